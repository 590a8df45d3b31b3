package classifier

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Subset cross-validates a classifier on a set of features that changes one
// feature at a time, as in sequential selection. It starts empty.
type Subset interface {
	// Toggle adds a feature to the set, or removes it.
	Toggle(feature int)
	// NewProbe returns a function, for one goroutine, that gives the loss of the set
	// with one feature toggled. Once the loss passes limit, it may stop there.
	//
	// The loss is the number of misclassified samples, plus a fraction that
	// settles ties: half the mean score given to wrong classes.
	NewProbe() func(feature int, limit float64) float64
}

// fold is one division of the samples.
type fold struct{ train, test []int }

// divide makes the folds from each sample's fold number.
func divide(numbers []int) []fold {
	folds := make([]fold, slices.Max(numbers)+1)
	for f := range folds {
		for sample, number := range numbers {
			if number == f {
				folds[f].test = append(folds[f].test, sample)
			} else {
				folds[f].train = append(folds[f].train, sample)
			}
		}
	}
	return slices.DeleteFunc(folds, func(f fold) bool { return len(f.train) == 0 || len(f.test) == 0 })
}

func (d Data) loss(sample int, scores []float64) float64 {
	loss := (1 - scores[d.Y[sample]]) / float64(2*len(d.Y))
	if floats.MaxIdx(scores) != d.Y[sample] {
		loss++
	}
	return loss
}

// gram holds x·y or |x − y|² for every two samples. Both are sums over the
// features, so a change of one feature costs one pass, whatever the set's size.
type gram struct {
	Data
	distances bool
	sums      []float64
	in        []bool
	size      int
}

func newGram(d Data, distances bool) gram {
	return gram{Data: d, distances: distances, sums: make([]float64, len(d.X)*len(d.X)), in: make([]bool, d.Width())}
}

// toggled writes the sums with one feature toggled, and returns the size of that set.
func (g *gram) toggled(dst []float64, feature int) int {
	n, sign := len(g.X), 1
	if g.in[feature] {
		sign = -1
	}
	column := make([]float64, n)
	for i, row := range g.X {
		column[i] = row[feature]
	}
	for i, a := range column {
		from, to := g.sums[i*n:][:n], dst[i*n:][:n]
		if !g.distances {
			floats.AddScaledTo(to, from, float64(sign)*a, column)
			continue
		}
		for j, b := range column {
			to[j] = from[j] + float64(sign)*(a-b)*(a-b)
		}
	}
	return g.size + sign
}

func (g *gram) Toggle(feature int) {
	g.size = g.toggled(g.sums, feature)
	g.in[feature] = !g.in[feature]
}

type knnSubset struct {
	gram
	folds []fold
	k     int
}

// KNNSubset judges features by k nearest neighbours. folds holds each sample's fold number.
func KNNSubset(d Data, folds []int, k int) Subset {
	return &knnSubset{newGram(d, true), divide(folds), k}
}

func (s *knnSubset) NewProbe() func(int, float64) float64 {
	var w Workspace
	distances, scores := make([]float64, len(s.sums)), make([]float64, s.Classes)
	return func(feature int, limit float64) (loss float64) {
		s.toggled(distances, feature)
		for _, f := range s.folds {
			for _, sample := range f.test {
				w.nearest = w.nearest[:0]
				for _, other := range f.train {
					w.offer(point{distances[sample*len(s.X)+other], s.Y[other]}, s.k)
				}
				w.poll(scores)
				if loss += s.loss(sample, scores); loss > limit {
					return loss
				}
			}
		}
		return loss
	}
}

type forestSubset struct {
	Data
	folds   []fold
	options ForestOptions
	in      []bool
}

// ForestSubset judges features by a forest, which it has to grow anew each time.
func ForestSubset(d Data, folds []int, o ForestOptions) Subset {
	return &forestSubset{d, divide(folds), o, make([]bool, d.Width())}
}

func (s *forestSubset) Toggle(feature int) { s.in[feature] = !s.in[feature] }

func (s *forestSubset) NewProbe() func(int, float64) float64 {
	scores := make([]float64, s.Classes)
	return func(feature int, limit float64) (loss float64) {
		var columns []int
		for f, in := range s.in {
			if in != (f == feature) {
				columns = append(columns, f)
			}
		}
		d := s.Columns(columns)
		for _, f := range s.folds {
			forest := TrainForest(d.Rows(f.train), s.options)
			for _, sample := range f.test {
				forest.Score(scores, d.X[sample], nil)
				if loss += s.loss(sample, scores); loss > limit {
					return loss
				}
			}
		}
		return loss
	}
}
