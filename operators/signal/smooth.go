package signal

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("smooth", newSmooth) }

func newSmooth(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		filterParams
		Method string
		Count  int
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	average := spectral.Mean
	if p.Method == "median" {
		var sorted []float64
		average = func(x []float64) float64 {
			sorted = append(sorted[:0], x...)
			slices.Sort(sorted)
			return (sorted[(len(x)-1)/2] + sorted[len(x)/2]) / 2
		}
	}
	f := newFilter(s, p.filterParams)
	// The memory is the last samples, so it outlives a change of count or method.
	f.fits = func(int) bool { return true }
	f.step = func(memory *[]float64, x float64) float64 {
		*memory = append(slices.Delete(*memory, 0, max(0, len(*memory)-p.Count+1)), x)
		return average(*memory)
	}
	return f, f.out.Fields
}
