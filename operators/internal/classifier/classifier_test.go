package classifier

import (
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

// reference is written by scripts/learn/golden.py, from scikit-learn.
type reference struct {
	X, Test, Scaled         [][]float64
	Y                       []int
	SVM                     map[Kernel][][]float64
	KNN, Tree, Best, Random [][]float64
}

func load(t *testing.T) (reference, Data) {
	var r reference
	golden.Read(t, &r)
	return r, Data{X: r.X, Y: r.Y, Classes: 4}
}

func scoreAll(c Classifier, x [][]float64, classes int) (all []float64) {
	var w Workspace
	for _, row := range x {
		scores := make([]float64, classes)
		c.Score(scores, row, &w)
		all = append(all, scores...)
	}
	return all
}

func TestScalingAgreesWithScikitLearn(t *testing.T) {
	r, d := load(t)
	got := FitScaler(d.X).Scaled(Data{X: r.Test}).X
	golden.Near(t, "scaled", slices.Concat(got...), slices.Concat(r.Scaled...), 1e-9)
}

func TestMissingConstantAndHugeValuesScaleToFiniteOnes(t *testing.T) {
	nan := math.NaN()
	s := FitScaler([][]float64{{1, 0.1, nan, 1e300}, {3, 0.1, nan, 0}, {nan, 0.1, nan, 2}})
	for _, c := range [][2][]float64{
		{{3, 7, 7, 0}, {1, 0, 0, -1}},
		{{nan, nan, nan, math.Inf(1)}, {0, 0, 0, 0}},
		{{1e100, 0, 0, 1}, {largestScaled, 0, 0, 0}},
	} {
		if s.Apply(c[0], c[0]); !slices.Equal(c[0], c[1]) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}

func TestSVMDecisionsAgreeWithScikitLearn(t *testing.T) {
	r, d := load(t)
	for _, kernel := range []Kernel{Linear, Quadratic, RBF} {
		m := TrainSVM(d, SVMOptions{Kernel: kernel, Cost: 2})
		var got []float64
		for _, x := range r.Test {
			got = append(got, m.decisions(x, new(Workspace))...)
		}
		golden.Near(t, string(kernel), got, slices.Concat(r.SVM[kernel]...), 5e-3)
	}
}

func TestNeighboursAgreeWithScikitLearn(t *testing.T) {
	r, d := load(t)
	golden.Near(t, "shares", scoreAll(TrainKNN(d, 10), r.Test, 4), slices.Concat(r.KNN...), 1e-9)
}

func TestOneTreeAgreesWithScikitLearn(t *testing.T) {
	r, d := load(t)
	g := newGrower(d, ForestOptions{Leaf: 10}, 0)
	g.tries = d.Width()
	g.grow(g.rng.Perm(len(d.X)))
	golden.Near(t, "shares", scoreAll(&Forest{Trees: []Tree{g.tree}}, r.Test, 4), slices.Concat(r.Tree...), 1e-6)
}

// The draws differ, so the forests agree only in the mean over many trees.
func TestForestsAgreeWithScikitLearn(t *testing.T) {
	r, d := load(t)
	for random, want := range map[bool][][]float64{false: r.Best, true: r.Random} {
		f := TrainForest(d, ForestOptions{Trees: 1000, Leaf: 1, Random: random})
		golden.Near(t, "shares", scoreAll(f, r.Test, 4), slices.Concat(want...), 0.04)
	}
}

func trainAll(d Data) []Classifier {
	return []Classifier{
		TrainSVM(d, SVMOptions{Kernel: Quadratic, Cost: 1}), TrainSVM(d, SVMOptions{Kernel: RBF, Cost: 1}), TrainKNN(d, 10),
		TrainForest(d, ForestOptions{Trees: 5, Leaf: 1, Seed: 7}), TrainForest(d, ForestOptions{Trees: 5, Leaf: 1, Random: true}),
	}
}

func TestTrainingDoesNotDependOnTheCores(t *testing.T) {
	_, d := load(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := trainAll(d)
	runtime.GOMAXPROCS(5)
	if !reflect.DeepEqual(one, trainAll(d)) {
		t.Error("the classifiers differ")
	}
}

func TestContradictorySamplesAndAnEmptyClassGiveShares(t *testing.T) {
	d := Data{X: [][]float64{{1}, {1}, {1}, {1}}, Y: []int{0, 2, 0, 2}, Classes: 3}
	for _, c := range trainAll(d) {
		scores := scoreAll(c, [][]float64{{largestScaled}}, 3)
		if err := c.Check(1, 3); err != nil || scores[1] != 0 || !(math.Abs(floats.Sum(scores)-1) < 1e-6) {
			t.Errorf("%T: scores %v, error %v", c, scores, err)
		}
	}
}

// A probe starts from the last solution and reuses sums; training afresh must give the same loss.
func TestProbesEqualTrainingFromScratch(t *testing.T) {
	_, d := load(t)
	numbers := make([]int, len(d.Y))
	for i := range numbers {
		numbers[i] = i % 3
	}
	svm, forest := SVMOptions{Kernel: Quadratic, Cost: 1}, ForestOptions{Trees: 1, Leaf: 20}
	for _, c := range []struct {
		subset Subset
		train  func(Data) Classifier
	}{
		{SVMSubset(d, numbers, svm), func(d Data) Classifier { return TrainSVM(d, svm) }},
		{KNNSubset(d, numbers, 5), func(d Data) Classifier { return TrainKNN(d, 5) }},
		{ForestSubset(d, numbers, forest), func(d Data) Classifier { return TrainForest(d, forest) }},
	} {
		for _, f := range []int{0, 2, 5, 2, 6} {
			c.subset.Toggle(f)
		}
		for feature, columns := range map[int][]int{3: {0, 3, 5, 6}, 5: {0, 6}} {
			var want float64
			part := d.Columns(columns)
			for _, f := range divide(numbers) {
				m := c.train(part.Rows(f.train))
				for _, s := range f.test {
					want += d.loss(s, scoreAll(m, part.X[s:s+1], 4))
				}
			}
			if got := c.subset.NewProbe()(feature, math.Inf(1)); math.Abs(got-want) > 1e-3 {
				t.Errorf("%T, features %v: loss %v, want %v", c.subset, columns, got, want)
			}
		}
	}
}
