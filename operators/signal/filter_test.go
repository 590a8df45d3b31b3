package signal_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestEachBandPassesItsOwnTones(t *testing.T) {
	for band, want := range map[string][]float64{
		`below: 3`: {1, 0, 0}, `above: 18`: {0, 0, 1},
		`above: 3, below: 18`: {0, 1, 0}, `above: 3, below: 18, stop: true`: {1, 0, 1},
		`above: 2, below: 20, design: "chebyshev2"`: {0, 1, 0},
	} {
		var gains []float64
		for _, hz := range []float64{1, 8, 37} {
			tone := make([]float64, 500)
			for i := range tone {
				tone[i] = math.Sin(2 * math.Pi * hz * float64(i) / 100)
			}
			r := run(t, scalars, `op: "iir", rate: 100, order: 6, `+band, every(10*ms, tone...)...)
			gains = append(gains, floats.Max(column(r, "x")[400:]))
		}
		golden.Near(t, band, gains, want, 0.02)
	}
}

func TestAFilterStartsAfreshAfterAGap(t *testing.T) {
	r := run(t, scalars, `op: "iir", rate: 50, below: 1, suffix: "_slow"`,
		x(0, 1), x(2*time.Second, 5), x(4*time.Second+1, 9))
	golden.Near(t, "filtered", column(r, "x_slow"), []float64{1, 1, 9}, 1e-3)
	golden.Near(t, "original", column(r, "x"), []float64{1, 5, 9}, 0)
}

func TestSmoothingPassesOverAMissingValue(t *testing.T) {
	both := func(at time.Duration, v float64) sample { return sample{at, pipetest.Fields{"x": v, "y": v}} }
	r := run(t, scalars, `op: "smooth", count: 2`, both(0, 2), x(ms, 4), both(2*ms, 8))
	golden.Near(t, "x", column(r, "x"), []float64{2, 3, 6}, 0)
	if y1, y2 := r.Results[1].Fields["y"], r.Results[2].Fields["y"]; y1 != nil || y2 != 5.0 {
		t.Errorf("y is %v then %v, want missing then 5", y1, y2)
	}
}

func TestCUSUMFindsASmallShiftThatAThresholdMisses(t *testing.T) {
	shift := every(ms, slices.Concat(slices.Repeat([]float64{10}, 100), slices.Repeat([]float64{9}, 30))...)
	for settings, want := range map[string][]time.Duration{
		`threshold: 3`:   nil,
		`threshold: 0.5`: {100 * ms},
		`threshold: 3, method: "cusum", drift: 0.5`:      {106 * ms},
		`threshold: 3, method: "cusum", direction: "up"`: nil,
	} {
		var got []time.Duration
		for _, res := range run(t, scalars, `op: "changepoint", field: "x", `+settings, shift...).Results {
			if res.Fields["changed"].(bool) {
				got = append(got, res.Time)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: changes at %v, want %v", settings, got, want)
		}
	}
}

func TestCalibrationScalesAndNamesTheUnit(t *testing.T) {
	r := run(t, `x: int @unit(counts)`, `op: "calibrate", set: x: {zero: 10, gain: 0.25, unit: "g"}`, x(0, 14))
	if got := r.Plan().Sinks[0].Fields.String(); got != "{x: float (g)}" {
		t.Error(got)
	}
	golden.Near(t, "x", column(r, "x"), []float64{1}, 0)
}
