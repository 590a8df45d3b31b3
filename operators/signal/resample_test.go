package signal_test

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestARampStaysARampOnAnExactGrid(t *testing.T) {
	plan := pipetest.Plan(t, pipeline(`x: number`, `op: "resample", rate: 30`))
	rapid.Check(t, func(t *rapid.T) {
		r := pipetest.Files(t, plan)
		start := time.Duration(rapid.Int64Range(-1000, 1_800_000_000).Draw(t, "start")) * time.Second
		for at := time.Duration(0); at < 2*time.Second; at += time.Duration(rapid.IntRange(0, 90).Draw(t, "step")) * ms {
			r.Send("s", "k", start+at, pipetest.Fields{"x": at.Seconds()})
			at += time.Duration(rapid.IntRange(1, 1e7).Draw(t, "jitter"))
		}
		r.Send("s", "k", start+2*time.Second, pipetest.Fields{"x": 2})
		r.Finish()
		if len(r.Results) != 61 {
			t.Fatalf("%d samples, want 61", len(r.Results))
		}
		for i, res := range r.Results {
			if at := time.Duration(i) * time.Second / 30; res.Time != start+at || math.Abs(res.Fields["x"].(float64)-at.Seconds()) > 1e-9 {
				t.Fatalf("sample %d is %v", i, res)
			}
		}
	})
}

func TestResamplingMethods(t *testing.T) {
	// A spike between two outputs is lost to all but the mean.
	spike := []sample{x(0, 0), x(5*ms, 0), x(10*ms, 8), x(15*ms, 0), x(30*ms, 0), x(50*ms, 4)}
	for method, want := range map[string][]float64{"linear": {0, 0, 2}, "hold": {0, 0, 0}, "mean": {0, 2, 0.5}} {
		r := run(t, `x: number`, `op: "resample", rate: 50, method: "`+method+`"`, spike...)
		golden.Near(t, method, column(r, "x"), want, 1e-12)
	}
}

func TestOnlyPausesUpToGapAreBridged(t *testing.T) {
	r := run(t, `x: number`, `op: "resample", rate: 10, gap: "200ms"`, x(0, 0), x(200*ms, 2), x(401*ms, 9), x(500*ms, 5))
	golden.Near(t, "x", column(r, "x"), []float64{0, 1, 2, 5}, 1e-12)
}

func TestARepeatedTimeGivesOneSample(t *testing.T) {
	r := run(t, `x: number`, `op: "resample", rate: 10`, x(0, 0), x(0, 2), x(200*ms, 4))
	golden.Near(t, "x", column(r, "x"), []float64{0, 3, 4}, 1e-12)
}

func TestResamplingAndSmoothingAgreeWithSciPy(t *testing.T) {
	var g struct {
		Times               []time.Duration
		X                   []float64
		Resampled, Smoothed map[string][]float64
	}
	golden.Read(t, &g)
	var samples []sample
	for i, at := range g.Times {
		samples = append(samples, x(at*ms, g.X[i]))
	}
	for _, method := range []string{"linear", "hold", "mean"} {
		r := run(t, `x: number`, `op: "resample", rate: 50, method: "`+method+`"`, samples...)
		golden.Near(t, method, column(r, "x"), g.Resampled[method], 1e-9)
	}
	for _, method := range []string{"mean", "median"} {
		r := run(t, `x: number`, `op: "smooth", count: 5, method: "`+method+`"`, samples...)
		golden.Near(t, "moving "+method, column(r, "x")[4:], g.Smoothed[method], 1e-9)
	}
}
