// Package opinion pools classifiers' scores. An opinion is one score for each
// class; each rule takes one or more, and fills dst with shares that sum to 1.
package opinion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// floor is the least that a score counts for. Neighbours and forests give exact
// zeros, with which two opinions could rule out every class between them.
const floor = 1e-9

// LOGP is the logarithmic opinion pool: each class's geometric mean.
func LOGP(dst []float64, opinions [][]float64) {
	for c := range dst {
		var sum float64
		for _, o := range opinions {
			sum += math.Log(clamp(o[c]))
		}
		dst[c] = math.Exp(sum / float64(len(opinions)))
	}
	normalise(dst)
}

// Fuzzy gives each class its worst score.
func Fuzzy(dst []float64, opinions [][]float64) {
	for c := range dst {
		dst[c] = 1
		for _, o := range opinions {
			dst[c] = min(dst[c], clamp(o[c]))
		}
	}
	normalise(dst)
}

// Vote gives each class its share of the opinions that rank it first. If the lead
// is tied, the result is the [LOGP] of the arbiters instead, and Vote says so.
func Vote(dst []float64, opinions, arbiters [][]float64) (tied bool) {
	clear(dst)
	for _, o := range opinions {
		dst[floats.MaxIdx(o)]++
	}
	most := floats.Max(dst)
	if floats.Count(func(votes float64) bool { return votes == most }, dst) > 1 {
		LOGP(dst, arbiters)
		return true
	}
	normalise(dst)
	return false
}

func clamp(score float64) float64 { return max(floor, min(1, score)) }

func normalise(scores []float64) {
	sum := floats.Sum(scores)
	for c := range scores {
		scores[c] /= sum
	}
}
