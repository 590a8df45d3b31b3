// Package selection finds the features that tell classes apart. The filters
// score each feature; the sequential searches ask a classifier. Data must be finite.
package selection

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/internal/parallel"
	"github.com/fuseline/fuseline/operators/internal/classifier"
)

// Top returns the indexes of the count highest scores, best first. The earlier wins a tie.
func Top(scores []float64, count int) []int {
	order := make([]int, len(scores))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	return order[:min(count, len(order))]
}

// eachFeature scores every feature that is not constant from its values in each
// class that has samples. A constant one scores 0.
func eachFeature(d classifier.Data, score func(groups [][]float64, span float64) float64) []float64 {
	members := slices.DeleteFunc(d.ByClass(), func(m []int) bool { return len(m) == 0 })
	scores := make([]float64, d.Width())
	parallel.For(len(scores), func(f int) {
		groups := make([][]float64, len(members))
		for c, samples := range members {
			for _, s := range samples {
				groups[c] = append(groups[c], d.X[s][f])
			}
		}
		if span := spanOf(d, f); span > 0 {
			scores[f] = score(groups, span)
		}
	})
	return scores
}

func spanOf(d classifier.Data, feature int) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, row := range d.X {
		low, high = min(low, row[feature]), max(high, row[feature])
	}
	return high - low
}

// FScore is the F statistic of a one-way analysis of variance: the variance between
// the classes over that within them. It is infinite if there is none within.
func FScore(d classifier.Data) []float64 {
	return eachFeature(d, func(groups [][]float64, _ float64) float64 {
		mean := floats.Sum(slices.Concat(groups...)) / float64(len(d.X))
		var between, within float64
		for _, g := range groups {
			m := floats.Sum(g) / float64(len(g))
			between += float64(len(g)) * (m - mean) * (m - mean)
			for _, v := range g {
				within += (v - m) * (v - m)
			}
		}
		if within == 0 {
			return math.Inf(1)
		}
		return between / float64(len(groups)-1) / (within / float64(len(d.X)-len(groups)))
	})
}

// HCM is Daher's histogram comparison: as a threshold sweeps a feature's range, the
// mean difference between two classes' shares of samples above it. The sweep is
// exact rather than in steps, and several classes give the mean over their pairs.
func HCM(d classifier.Data) []float64 {
	return eachFeature(d, func(groups [][]float64, span float64) float64 {
		var sum, pairs float64
		for a := range groups {
			slices.Sort(groups[a])
			for b := range a {
				sum += areaBetween(groups[a], groups[b])
				pairs++
			}
		}
		return sum / pairs / span
	})
}

// areaBetween integrates the gap between the distribution functions of two sorted samples.
func areaBetween(a, b []float64) (area float64) {
	at := min(a[0], b[0])
	for i, j := 0, 0; i < len(a) || j < len(b); {
		gap := math.Abs(float64(i)/float64(len(a)) - float64(j)/float64(len(b)))
		from := at
		if j == len(b) || i < len(a) && a[i] <= b[j] {
			at = a[i]
			i++
		} else {
			at = b[j]
			j++
		}
		area += gap * (at - from)
	}
	return area
}

// Relief rewards a feature for differing between each sample and its nearest
// neighbour of any other class, and charges it for differing from the nearest of
// its own (Kira and Rendell, 1992). Differences are shares of the feature's range,
// and distance is their sum.
func Relief(d classifier.Data) []float64 {
	return relief(d, 1, func(own int, byClass [][]int, _ []float64) ([][]int, []float64) {
		others := slices.Concat(slices.Concat(byClass[:own]...), slices.Concat(byClass[own+1:]...))
		return [][]int{byClass[own], others}, []float64{-1, 1}
	})
}

// ReliefF is [Relief] with the k nearest of every class, each other class weighted
// by its share of the samples (Kononenko, 1994).
func ReliefF(d classifier.Data, k int) []float64 {
	return relief(d, k, func(own int, byClass [][]int, priors []float64) ([][]int, []float64) {
		weights := floats.ScaleTo(make([]float64, len(priors)), 1/(1-priors[own]), priors)
		weights[own] = -1
		return byClass, weights
	})
}

// rivals gives the groups in which a class's samples look for neighbours, and each group's weight.
type rivals func(own int, byClass [][]int, priors []float64) (groups [][]int, weights []float64)

func relief(d classifier.Data, k int, find rivals) []float64 {
	ranges := classifier.Scaler{Mean: d.X[0], Deviation: make([]float64, d.Width())}
	for f := range ranges.Deviation {
		ranges.Deviation[f] = spanOf(d, f)
	}
	x, byClass, priors := ranges.Scaled(d).X, d.ByClass(), make([]float64, d.Classes)
	for c, members := range byClass {
		priors[c] = float64(len(members)) / float64(len(x))
	}
	// Each sample's part is kept, so that the sum's order does not depend on the cores.
	parts := make([][]float64, len(x))
	parallel.For(len(x), func(i int) {
		parts[i] = make([]float64, d.Width())
		groups, weights := find(d.Y[i], byClass, priors)
		for g, group := range groups {
			near := nearest(x, i, group, k)
			for _, j := range near {
				for f, v := range x[j] {
					parts[i][f] += weights[g] * math.Abs(v-x[i][f]) / float64(len(near))
				}
			}
		}
	})
	scores := make([]float64, d.Width())
	for _, part := range parts {
		floats.AddScaled(scores, 1/float64(len(x)), part)
	}
	return scores
}

func nearest(x [][]float64, sample int, group []int, k int) []int {
	others := slices.DeleteFunc(slices.Clone(group), func(j int) bool { return j == sample })
	closeness := make([]float64, len(others))
	for i, j := range others {
		closeness[i] = -floats.Distance(x[sample], x[j], 1)
	}
	return classifier.Pick(others, Top(closeness, k))
}
