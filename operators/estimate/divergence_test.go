package estimate

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func divergencePipeline(params string) string {
	return `sources: in: schema: {a?: number, b?: number, room?: string}
		nodes: d: {op: "divergence", from: "in", ` + params + `}
		sinks: out: from: "d"`
}

// divergences gives each record's kld, with NaN for a missing one.
func divergences(t *testing.T, params string, records []pipetest.Fields) (klds []float64) {
	run := pipetest.Files(t, pipetest.Plan(t, divergencePipeline(params)))
	for i, fields := range records {
		run.Send("in", "k", time.Duration(i)*time.Second, fields)
	}
	run.Finish()
	for _, r := range run.Results {
		kld, ok := r.Fields["kld"].(float64)
		if !ok {
			kld = math.NaN()
		}
		klds = append(klds, kld)
	}
	return klds
}

// shifted gives 300 correlated pairs, of which those from the 150th on are higher.
func shifted() (*mat.Dense, []pipetest.Fields) {
	rng, rows := rand.New(rand.NewPCG(1, 1)), mat.NewDense(300, 2, nil)
	var records []pipetest.Fields
	for i := range 300 {
		a := 70 + 3*rng.NormFloat64() + float64(i/150*6)
		rows.SetRow(i, []float64{a, a/2 + rng.NormFloat64()})
		records = append(records, pipetest.Fields{"a": a, "b": rows.At(i, 1)})
	}
	return rows, records
}

func TestGaussianDivergenceAgreesWithGonum(t *testing.T) {
	rows, records := shifted()
	fit := func(from, to int) *distmv.Normal {
		part, n := rows.Slice(from, to, 0, 2), float64(to-from)
		var cov mat.SymDense
		stat.CovarianceMatrix(&cov, part, nil)
		cov.ScaleSym((n-1)/n, &cov)
		d, _ := distmv.NewNormal([]float64{stat.Mean(mat.Col(nil, 0, part), nil), stat.Mean(mat.Col(nil, 1, part), nil)}, &cov, nil)
		return d
	}
	got := divergences(t, `fields: ["a", "b"], count: 20, baseline: 100, resolution: 1e-9`, records)
	var want []float64
	for end := 120; end <= 300; end++ {
		want = append(want, distmv.KullbackLeibler{}.DistNormal(fit(end-20, end), fit(0, 100)))
	}
	if golden.Near(t, "kld", got[119:], want, 1e-9); !math.IsNaN(got[118]) {
		t.Errorf("before the baseline is learned, kld is %v", got[118])
	}
}

func TestHistogramDivergenceAgreesWithGonum(t *testing.T) {
	rows, records := shifted()
	shares := func(from, to int) []float64 {
		values := mat.Col(nil, 0, rows.Slice(from, to, 0, 2))
		stat.SortWeighted(values, nil)
		counts := stat.Histogram(nil, []float64{0, 68, 72, 76, 200}, values, nil)
		for i := range counts {
			counts[i] = (counts[i] + 0.5) / (float64(to-from) + 2)
		}
		return counts
	}
	var want []float64
	for end := 120; end <= 300; end++ {
		want = append(want, stat.KullbackLeibler(shares(end-20, end), shares(0, 100)))
	}
	golden.Near(t, "kld", divergences(t, `fields: ["a"], count: 20, baseline: 100, edges: [68, 72, 76]`, records)[119:], want, 1e-9)
}

func TestABaselineWithMemoryGetsUsedToAChange(t *testing.T) {
	_, records := shifted()
	const params = `fields: ["a"], count: 20, baseline: 50`
	fixed, learning := divergences(t, params, records), divergences(t, params+", memory: 30", records)
	if !(learning[169] > 1 && learning[299] < 0.2 && fixed[299] > 1) {
		t.Errorf("with memory kld goes from %v to %v, and without it ends at %v", learning[169], learning[299], fixed[299])
	}
}

func TestDivergenceOfCategoriesEqualValuesAndMissingOnes(t *testing.T) {
	bed, hall := pipetest.Fields{"room": "bed", "a": 5}, pipetest.Fields{"room": "hall", "a": 5}
	records := []pipetest.Fields{bed, bed, bed, bed, {}, hall, hall}
	// The baseline has 2.5 of 3 in the bed's bin, and the last window 0.5 of 3.
	rooms := divergences(t, `fields: ["room"], count: 2, baseline: 2, categories: ["bed"]`, records)
	golden.Near(t, "kld of rooms", []float64{rooms[3], rooms[6]}, []float64{0, 2.0 / 3 * math.Log(5)}, 1e-12)
	equal := divergences(t, `fields: ["a"], count: 2, baseline: 2`, records)
	if golden.Near(t, "kld of equal values", equal[5:], []float64{0, 0}, 1e-12); !math.IsNaN(rooms[4]) || !math.IsNaN(equal[4]) {
		t.Errorf("a record without the field gives %v and %v", rooms[4], equal[4])
	}
}

func TestDivergenceRefusesWrongParameters(t *testing.T) {
	for params, want := range map[string]string{
		`fields: ["a"], edges: [2, 2]`:                 "above the one before",
		`fields: ["a", "b"], edges: [2]`:               "of one field",
		`fields: ["a"], edges: [2], categories: ["x"]`: "keep one",
		`fields: ["a", "b"], count: 2`:                 "needs more records",
		`fields: ["room"]`:                             `field "room"`,
	} {
		if _, err := pipetest.Parse(divergencePipeline(params)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", params, err, want)
		}
	}
}
