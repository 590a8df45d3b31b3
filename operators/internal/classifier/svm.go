package classifier

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/internal/parallel"
)

// Kernel names an SVM's measure of similarity.
type Kernel string

// The kernels.
const (
	Linear    Kernel = "linear"    // x·y
	Quadratic Kernel = "quadratic" // (1 + γ x·y)²
	RBF       Kernel = "rbf"       // exp(−γ |x − y|²)
)

// of finishes the kernel from its sum over the features: |x − y|² for RBF, else x·y.
func (k Kernel) of(sum, gamma float64) float64 {
	switch k {
	case Quadratic:
		return (1 + gamma*sum) * (1 + gamma*sum)
	case RBF:
		return math.Exp(-gamma * sum)
	}
	return sum
}

func similarity[T float32 | float64](k Kernel, gamma float64, a []T, b []float64) float64 {
	if k == RBF {
		return k.of(squaredDistance(a, b), gamma)
	}
	return k.of(dot(a, b), gamma)
}

// SVMOptions are the settings of [TrainSVM].
type SVMOptions struct {
	Kernel Kernel
	// Cost is C, the price of a sample on the wrong side of the margin.
	Cost float64
	// Gamma is γ. Zero means one over the number of features.
	Gamma float64
}

func (o SVMOptions) gamma(features int) float64 {
	if o.Gamma > 0 {
		return o.Gamma
	}
	return 1 / float64(max(features, 1))
}

// SVM is a support vector machine for each pair of classes. A class's loss is the
// sum of the hinge losses, max(0, 1 ∓ f), of the machines that it is part of, and
// its score is proportional to exp(−loss).
type SVM struct {
	Kernel Kernel  `json:"kernel"`
	Gamma  float64 `json:"gamma"`
	// Vectors are the support vectors, which the machines share.
	Vectors  [][]float32 `json:"vectors"`
	Machines []Machine   `json:"machines"`
}

// Machine decides between two classes by f(x) = Σ Weights[i]·K(Support[i], x) + Bias.
type Machine struct {
	Positive int       `json:"positive"`
	Negative int       `json:"negative"`
	Support  []int     `json:"support"`
	Weights  []float32 `json:"weights"`
	Bias     float64   `json:"bias"`
}

// duel is the training set of one machine, with the positive class first.
type duel struct {
	positive, negative int
	samples            []int
	positives          int
}

// duels pairs the classes that have samples.
func duels(members [][]int) []duel {
	var all []duel
	for a := range members {
		for b := a + 1; b < len(members); b++ {
			if len(members[a]) > 0 && len(members[b]) > 0 {
				all = append(all, duel{a, b, slices.Concat(members[a], members[b]), len(members[a])})
			}
		}
	}
	return all
}

// TrainSVM trains on scaled data with samples of two classes or more.
func TrainSVM(d Data, o SVMOptions) *SVM {
	pairs := duels(d.ByClass())
	m := &SVM{Kernel: o.Kernel, Gamma: o.gamma(d.Width()), Machines: make([]Machine, len(pairs))}
	parallel.With(len(pairs), func() func(int) {
		var s solver
		return func(i int) { m.Machines[i] = m.train(&s, d, pairs[i], o.Cost) }
	})
	place := map[int]int{}
	for _, machine := range m.Machines {
		for i, sample := range machine.Support {
			if _, stored := place[sample]; !stored {
				place[sample] = len(m.Vectors)
				m.Vectors = append(m.Vectors, narrow(d.X[sample]))
			}
			machine.Support[i] = place[sample]
		}
	}
	return m
}

// train returns a machine whose Support still indexes the data.
func (m *SVM) train(s *solver, d Data, pair duel, cost float64) Machine {
	x := Pick(d.X, pair.samples)
	alpha := make([]float64, len(x))
	machine := Machine{Positive: pair.positive, Negative: pair.negative}
	machine.Bias = s.solve(problem{
		size: len(x), positives: pair.positives, cost: cost,
		self: func(i int) float64 { return similarity(m.Kernel, m.Gamma, x[i], x[i]) },
		fill: func(row []float64, i int) {
			for j := range row {
				row[j] = similarity(m.Kernel, m.Gamma, x[i], x[j])
			}
		},
	}, alpha)
	for i, a := range alpha {
		if a != 0 {
			machine.Support = append(machine.Support, pair.samples[i])
			machine.Weights = append(machine.Weights, float32(a))
		}
	}
	return machine
}

// decisions returns each machine's f(x), in the workspace.
func (m *SVM) decisions(x []float64, w *Workspace) []float64 {
	w.floats = resize(w.floats, len(m.Vectors)+len(m.Machines))
	k, f := w.floats[:len(m.Vectors)], w.floats[len(m.Vectors):]
	for i, v := range m.Vectors {
		k[i] = similarity(m.Kernel, m.Gamma, v, x)
	}
	for i := range m.Machines {
		machine := &m.Machines[i]
		sum := machine.Bias
		for j, v := range machine.Support {
			sum += float64(machine.Weights[j]) * k[v]
		}
		f[i] = sum
	}
	return f
}

// Score implements [Classifier]. A class that had no samples scores 0.
func (m *SVM) Score(scores, x []float64, w *Workspace) {
	for c := range scores {
		scores[c] = math.Inf(1)
	}
	for i := range m.Machines {
		scores[m.Machines[i].Positive], scores[m.Machines[i].Negative] = 0, 0
	}
	for i, f := range m.decisions(x, w) {
		addHinge(scores, m.Machines[i].Positive, m.Machines[i].Negative, f)
	}
	lossesToScores(scores)
}

func addHinge(losses []float64, positive, negative int, f float64) {
	losses[positive] += max(0, 1-f)
	losses[negative] += max(0, 1+f)
}

func lossesToScores(losses []float64) {
	least := floats.Min(losses)
	for c, loss := range losses {
		losses[c] = math.Exp(least - loss)
	}
	floats.Scale(1/floats.Sum(losses), losses)
}

// Check implements [Classifier].
func (m *SVM) Check(features, classes int) error {
	if m.Kernel != Linear && m.Kernel != Quadratic && m.Kernel != RBF {
		return fmt.Errorf("unknown kernel %q", m.Kernel)
	}
	if len(m.Machines) == 0 || m.Gamma <= 0 || m.Gamma > math.MaxFloat32 {
		return errors.New("the SVM has no machines or no usable gamma")
	}
	for i, machine := range m.Machines {
		if !within(classes, machine.Positive, machine.Negative) || !within(len(m.Vectors), machine.Support...) ||
			len(machine.Weights) != len(machine.Support) || math.Abs(machine.Bias) > math.MaxFloat32 {
			return fmt.Errorf("machine %d does not fit the classes and vectors", i)
		}
	}
	return checkWidth(m.Vectors, features)
}

func within(n int, indexes ...int) bool {
	return !slices.ContainsFunc(indexes, func(i int) bool { return i < 0 || i >= n })
}

func checkWidth(vectors [][]float32, features int) error {
	for i, v := range vectors {
		if len(v) != features {
			return fmt.Errorf("vector %d has %d features, not %d", i, len(v), features)
		}
	}
	return nil
}
