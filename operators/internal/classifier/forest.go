package classifier

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/internal/parallel"
)

// ForestOptions are the settings of [TrainForest].
type ForestOptions struct {
	Trees int
	// Leaf is the least number of samples in a leaf.
	Leaf int
	// Random draws each threshold at random and grows each tree on all samples
	// (extremely randomised trees; Geurts, Ernst and Wehenkel, 2006). Otherwise a tree
	// takes the best threshold on a bootstrap sample (Breiman's random forest).
	Random bool
	Seed   uint64
}

// Forest scores each class by its mean share of the leaves that a sample reaches.
type Forest struct {
	Trees []Tree `json:"trees"`
}

// Tree lists its nodes depth first, so that a split's left child follows it.
type Tree struct {
	// Feature is what a node tests, or -1 for a leaf.
	Feature []int32 `json:"feature"`
	// Threshold sends a value left if it is not above it.
	Threshold []float32 `json:"threshold"`
	// Next is a split's right child, or a leaf's row in Shares.
	Next []int32 `json:"next"`
	// Shares holds the distinct leaves' shares of each class.
	Shares [][]float32 `json:"shares"`
}

// TrainForest splits by Gini impurity, among √d features drawn for each node.
func TrainForest(d Data, o ForestOptions) *Forest {
	f := &Forest{Trees: make([]Tree, o.Trees)}
	parallel.For(o.Trees, func(i int) {
		g := newGrower(d, o, uint64(i))
		samples := make([]int, len(d.X))
		for s := range samples {
			if samples[s] = s; !o.Random {
				samples[s] = g.rng.IntN(len(samples))
			}
		}
		g.grow(samples)
		f.Trees[i] = g.tree
	})
	return f
}

type grower struct {
	Data
	options     ForestOptions
	rng         *rand.Rand
	tries       int
	features    []int
	total, left []float64 // samples of each class in the node, and left of a split
	column      []point
	tree        Tree
}

func newGrower(d Data, o ForestOptions, tree uint64) *grower {
	rng := rand.New(rand.NewPCG(o.Seed, tree))
	return &grower{
		Data: d, options: o, rng: rng, tries: int(math.Sqrt(float64(d.Width()))), features: rng.Perm(d.Width()),
		total: make([]float64, d.Classes), left: make([]float64, d.Classes),
	}
}

type split struct {
	feature   int
	threshold float32
	purity    float64 // 0 if there is no split
}

func (g *grower) grow(samples []int) {
	t := &g.tree
	node := len(t.Feature)
	t.Feature, t.Threshold, t.Next = append(t.Feature, -1), append(t.Threshold, 0), append(t.Next, 0)
	best := g.choose(samples)
	if best.purity == 0 {
		t.Next[node] = g.leaf(len(samples))
		return
	}
	cut := 0
	for i, s := range samples {
		if g.X[s][best.feature] <= float64(best.threshold) {
			samples[i], samples[cut] = samples[cut], s
			cut++
		}
	}
	t.Feature[node], t.Threshold[node] = int32(best.feature), best.threshold
	g.grow(samples[:cut])
	t.Next[node] = int32(len(t.Feature))
	g.grow(samples[cut:])
}

func (g *grower) leaf(size int) int32 {
	floats.Scale(1/float64(size), g.total)
	shares := narrow(g.total)
	row := slices.IndexFunc(g.tree.Shares, func(s []float32) bool { return slices.Equal(s, shares) })
	if row < 0 {
		row = len(g.tree.Shares)
		g.tree.Shares = append(g.tree.Shares, shares)
	}
	return int32(row)
}

// choose counts the node's classes and finds its split. It draws more features
// than tries if none so far can be split.
func (g *grower) choose(samples []int) (best split) {
	clear(g.total)
	for _, s := range samples {
		g.total[g.Y[s]]++
	}
	if len(samples) < 2*g.options.Leaf || floats.Max(g.total) == float64(len(samples)) {
		return best
	}
	for i := 0; i < len(g.features) && (i < g.tries || best.purity == 0); i++ {
		j := i + g.rng.IntN(len(g.features)-i)
		g.features[i], g.features[j] = g.features[j], g.features[i]
		g.column = g.column[:0]
		for _, s := range samples {
			g.column = append(g.column, point{g.X[s][g.features[i]], g.Y[s]})
		}
		clear(g.left)
		find := g.bestSplit
		if g.options.Random {
			find = g.randomSplit
		}
		if s := find(); s.purity > best.purity {
			best, best.feature = s, g.features[i]
		}
	}
	return best
}

func byValue(a, b point) int { return cmp.Compare(a.value, b.value) }

func (g *grower) bestSplit() (best split) {
	slices.SortFunc(g.column, byValue)
	for i, below := range g.column[:len(g.column)-1] {
		g.left[below.class]++
		above := g.column[i+1].value
		threshold := float32((below.value + above) / 2)
		if below.value <= float64(threshold) && float64(threshold) < above {
			if purity := g.purity(i + 1); purity > best.purity {
				best = split{threshold: threshold, purity: purity}
			}
		}
	}
	return best
}

func (g *grower) randomSplit() split {
	low, high := slices.MinFunc(g.column, byValue).value, slices.MaxFunc(g.column, byValue).value
	// A thousandth of the range is precise enough for a draw, and is short in a file.
	grain := math.Pow(10, math.Floor(math.Log10(high-low))-3)
	if grain == 0 {
		return split{}
	}
	threshold := float32(math.Round((low+g.rng.Float64()*(high-low))/grain) * grain)
	left := 0
	for _, s := range g.column {
		if s.value <= float64(threshold) {
			g.left[s.class]++
			left++
		}
	}
	return split{threshold: threshold, purity: g.purity(left)}
}

// purity is Σ n²/N over the classes of both sides, which rises as their weighted
// Gini impurity falls. It is 0 if a side is too small.
func (g *grower) purity(left int) float64 {
	right := len(g.column) - left
	if min(left, right) < g.options.Leaf {
		return 0
	}
	var l, r float64
	for c, n := range g.left {
		l += n * n
		r += (g.total[c] - n) * (g.total[c] - n)
	}
	return l/float64(left) + r/float64(right)
}

// Score implements [Classifier].
func (f *Forest) Score(scores, x []float64, _ *Workspace) {
	clear(scores)
	for i := range f.Trees {
		t := &f.Trees[i]
		var node int32
		for t.Feature[node] >= 0 {
			if x[t.Feature[node]] <= float64(t.Threshold[node]) {
				node++
			} else {
				node = t.Next[node]
			}
		}
		for c, share := range t.Shares[t.Next[node]] {
			scores[c] += float64(share)
		}
	}
	for c := range scores {
		scores[c] /= float64(len(f.Trees))
	}
}

// Check implements [Classifier].
func (f *Forest) Check(features, classes int) error {
	if len(f.Trees) == 0 {
		return errors.New("the forest has no trees")
	}
	for i, t := range f.Trees {
		if !t.sound(features) || checkWidth(t.Shares, classes) != nil {
			return fmt.Errorf("tree %d does not fit the features and classes", i)
		}
	}
	return nil
}

// sound reports whether every path moves forward and ends in a leaf.
func (t Tree) sound(features int) bool {
	n := len(t.Feature)
	if n == 0 || len(t.Threshold) != n || len(t.Next) != n {
		return false
	}
	for node, feature := range t.Feature {
		next := int(t.Next[node])
		if feature < 0 && !within(len(t.Shares), next) || feature >= 0 && (int(feature) >= features || next <= node || next >= n) {
			return false
		}
	}
	return true
}
