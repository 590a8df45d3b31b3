package selection

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/fuseline/fuseline/operators/internal/classifier"
	"github.com/fuseline/fuseline/operators/internal/golden"
)

// reference is written by scripts/learn/golden.py.
type reference struct {
	X                            [][]float64
	Y, Errors                    []int
	FScore, Relief, ReliefF, HCM []float64
	Forward, Backward            map[string][][]int
}

func load(t *testing.T) (reference, classifier.Data) {
	var r reference
	golden.Read(t, &r)
	return r, classifier.Data{X: r.X, Y: r.Y, Classes: 4}
}

func modulo(values []int, n int) []int {
	out := make([]int, len(values))
	for i, v := range values {
		out[i] = v % n
	}
	return out
}

func deal(samples, folds int) []int { return modulo(Top(make([]float64, samples), samples), folds) }

func TestFiltersAgreeWithTheReferences(t *testing.T) {
	r, d := load(t)
	golden.Near(t, "F-score (scikit-learn)", FScore(d), r.FScore, 1e-9)
	golden.Near(t, "HCM (SciPy)", HCM(d), r.HCM, 1e-9)
	golden.Near(t, "ReliefF (skrebate)", ReliefF(d, 10), r.ReliefF, 1e-9)
	golden.Near(t, "Relief (skrebate)", Relief(classifier.Data{X: d.X, Y: modulo(d.Y, 2), Classes: 2}), r.Relief, 1e-9)
}

func TestFiltersRankAPerfectFeatureFirstAndGiveAConstantZero(t *testing.T) {
	d := classifier.Data{X: [][]float64{{5, 0, 1}, {5, 0, 2}, {5, 0, 4}, {5, 1, 3}}, Y: []int{0, 0, 0, 2}, Classes: 3}
	for _, scores := range [][]float64{FScore(d), HCM(d), Relief(d), ReliefF(d, 10)} {
		if scores[0] != 0 || Top(scores, 1)[0] != 1 || slices.ContainsFunc(scores, math.IsNaN) {
			t.Errorf("scores %v", scores)
		}
	}
}

func TestSequentialSelectionAgreesWithScikitLearn(t *testing.T) {
	r, d := load(t)
	folds := deal(len(d.Y), 5)
	search := func(name string) Search {
		if name == "knn" {
			return Search{Subset: classifier.KNNSubset(d, folds, 5), Width: d.Width()}
		}
		return Search{Subset: classifier.SVMSubset(d, folds, classifier.SVMOptions{Kernel: classifier.Kernel(name), Cost: 2}), Width: d.Width()}
	}
	for _, name := range []string{"quadratic", "rbf", "knn"} {
		for count := 1; count < d.Width(); count++ {
			forward, _ := search(name).Forward(t.Context(), count)
			if slices.Sort(forward); !slices.Equal(forward, r.Forward[name][count-1]) {
				t.Errorf("%s forward: got %v, want %v", name, forward, r.Forward[name][count-1])
			}
			if backward, _ := search(name).Backward(t.Context(), count); !slices.Equal(backward, r.Backward[name][count-1]) {
				t.Errorf("%s backward: got %v, want %v", name, backward, r.Backward[name][count-1])
			}
		}
	}
	probe := search("knn").Subset.NewProbe()
	for f := range d.Width() {
		if got := int(probe(f, math.Inf(1))); got != r.Errors[f] {
			t.Errorf("feature %d alone makes %d errors, want %d", f, got, r.Errors[f])
		}
	}
}

func TestSearchStopsWhenCancelled(t *testing.T) {
	_, d := load(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := Search{classifier.KNNSubset(d, deal(len(d.Y), 5), 5), d.Width(), func(int, int) { cancel() }}
	if _, err := s.Forward(ctx, 5); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkForwardSVM has the size of Li's search: 270 samples of ten classes, 177
// features, ten folds, to 35 features. Each class's mean differs by 0.6 of the noise
// in each feature, which leaves errors to the end, as real recordings do.
func BenchmarkForwardSVM(b *testing.B) {
	const classes, each, width = 10, 27, 177
	rng := rand.New(rand.NewPCG(1, 1))
	d := classifier.Data{Classes: classes}
	for c := range classes {
		for range each {
			d.X, d.Y = append(d.X, make([]float64, width)), append(d.Y, c)
		}
		for f := range width {
			mean := 0.6 * rng.NormFloat64()
			for _, row := range d.X[c*each:] {
				row[f] = mean + rng.NormFloat64()
			}
		}
	}
	d = classifier.FitScaler(d.X).Scaled(d)
	for b.Loop() {
		subset := classifier.SVMSubset(d, deal(len(d.Y), 10), classifier.SVMOptions{Kernel: classifier.Quadratic, Cost: 1})
		chosen, err := Search{Subset: subset, Width: width}.Forward(b.Context(), 35)
		if err != nil {
			b.Fatal(err)
		}
		subset.Toggle(chosen[0])
		b.ReportMetric(math.Floor(subset.NewProbe()(chosen[0], math.Inf(1))), "errors")
	}
}
