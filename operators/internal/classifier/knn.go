package classifier

import (
	"errors"
	"slices"
)

// KNN scores each class by its share of the K nearest samples, by Euclidean
// distance. Of equally near samples, the earlier counts.
type KNN struct {
	K       int         `json:"k"`
	Vectors [][]float32 `json:"vectors"`
	Labels  []int       `json:"labels"`
}

// TrainKNN stores scaled data. With fewer than k samples, all of them vote.
func TrainKNN(d Data, k int) *KNN {
	m := &KNN{K: k, Labels: slices.Clone(d.Y)}
	for _, row := range d.X {
		m.Vectors = append(m.Vectors, narrow(row))
	}
	return m
}

// Score implements [Classifier].
func (m *KNN) Score(scores, x []float64, w *Workspace) {
	w.nearest = w.nearest[:0]
	for i, v := range m.Vectors {
		w.offer(point{squaredDistance(v, x), m.Labels[i]}, m.K)
	}
	w.poll(scores)
}

// Check implements [Classifier].
func (m *KNN) Check(features, classes int) error {
	if m.K < 1 || len(m.Vectors) == 0 || len(m.Labels) != len(m.Vectors) || !within(classes, m.Labels...) {
		return errors.New("the neighbours and their labels do not fit the classes")
	}
	return checkWidth(m.Vectors, features)
}

// point is a sample seen along one line: its distance, or one of its features.
type point struct {
	value float64
	class int
}

// offer keeps the k nearest, in order.
func (w *Workspace) offer(n point, k int) {
	if len(w.nearest) < k {
		w.nearest = append(w.nearest, n)
	} else if n.value >= w.nearest[k-1].value {
		return
	}
	i := len(w.nearest) - 1
	for ; i > 0 && w.nearest[i-1].value > n.value; i-- {
		w.nearest[i] = w.nearest[i-1]
	}
	w.nearest[i] = n
}

func (w *Workspace) poll(scores []float64) {
	clear(scores)
	for _, n := range w.nearest {
		scores[n.class]++
	}
	for c := range scores {
		scores[c] /= float64(len(w.nearest))
	}
}
