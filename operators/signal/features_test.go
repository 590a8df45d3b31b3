package signal_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestGroupsTakeTheirOwnFieldsAndSamples(t *testing.T) {
	r := run(t, vectors+`, id: int`,
		`op: "features", rate: 1, keep: ["id"], groups: [{features: ["max", "correlation"]}, {fields: ["y"], features: ["mean"], last: 2}]`,
		sample{0, pipetest.Fields{"x": []float64{1, 2, 3}, "y": []float64{6, 4, 2}, "id": 7}})
	names := r.Plan().Sinks[0].Fields.Names()
	if want := []string{"x_max", "x_y_correlation", "y_max", "y_mean", "id"}; !slices.Equal(names, want) {
		t.Fatalf("fields %v, want %v", names, want)
	}
	for i, want := range []float64{3, -1, 6, 3} {
		golden.Near(t, names[i], column(r, names[i]), []float64{want}, 1e-12)
	}
	if id := r.Results[0].Fields["id"]; id != 7 {
		t.Errorf("id is %v", id)
	}
}

func TestAShortWindowIsSkippedNotRejected(t *testing.T) {
	for _, node := range []string{
		`op: "features", groups: [{features: ["welch"]}], rate: 50`, `op: "spectrum", method: "welch", field: "x", rate: 50`,
		`op: "spectrum", method: "stft", field: "x", rate: 50, segment: 4`, `op: "wavelet", field: "x", levels: 2`,
	} {
		r := run(t, `x: [...number]`, node, x(0, []float64{}), x(ms, []float64{1, 2, 3}), x(2*ms, make([]float64, 8)))
		if len(r.Results) != 1 || r.Results[0].Time != 2*ms || len(r.Rejects) > 0 {
			t.Errorf("%s: results %v, rejects %v", node, r.Results, r.Rejects)
		}
	}
}

func TestWindowsOfUnequalLengthCannotBeCompared(t *testing.T) {
	r := run(t, vectors, `op: "features", rate: 1, groups: [{features: ["correlation"]}]`,
		sample{0, pipetest.Fields{"x": []float64{1, 2, 3}, "y": []float64{1, 2}}})
	if len(r.Rejects) != 1 || !strings.Contains(r.Rejects[0].Reason, `"x" holds 3 samples and "y" 2`) {
		t.Errorf("rejects %v", r.Rejects)
	}
}

// receding gives the sweeps at a target that recedes at 1 m/s, so many to a record.
func receding(from, to, block int) []sample {
	var samples []sample
	for ; from < to; from += block {
		rows := make([][]float64, block)
		for i := range rows {
			for j := range 16 {
				distance := 1.5 + float64(from+i)/1000
				rows[i] = append(rows[i], math.Cos(4*math.Pi*distance*(5.8e9+4e8*(float64(j)/16-0.5))/3e8))
			}
		}
		samples = append(samples, sample{time.Duration(from+block-1) * ms, pipetest.Fields{"sweeps": rows}})
	}
	return samples
}

func TestFramesDoNotDependOnHowSweepsAreBatched(t *testing.T) {
	single := run(t, sweeps, `op: "fmcw", samples: 16`, receding(0, 300, 1)...)
	batched := run(t, sweeps, `op: "fmcw", samples: 16`, receding(0, 300, 75)...)
	if len(batched.Results) != 11 {
		t.Fatalf("%d frames, want 11", len(batched.Results))
	}
	for i, got := range batched.Results {
		if want := time.Duration(199+10*i) * ms; got.Time != want {
			t.Errorf("frame %d is at %v, want %v", i, got.Time, want)
		}
		golden.Near(t, "doppler", got.Fields["doppler"].([]float64), single.Results[i].Fields["doppler"].([]float64), 0)
	}
}

func TestNoFrameSpansAGapOrTakesASweepOfTheWrongLength(t *testing.T) {
	wrong := sample{200 * ms, pipetest.Fields{"sweeps": [][]float64{{1, 2, 3}}}}
	r := run(t, sweeps, `op: "fmcw", samples: 16`, slices.Concat(receding(0, 150, 50), []sample{wrong}, receding(500, 700, 50))...)
	if len(r.Results) != 1 || r.Results[0].Time != 699*ms || len(r.Rejects) != 1 {
		t.Errorf("%d frames and %d rejects, want one of each", len(r.Results), len(r.Rejects))
	}
}
