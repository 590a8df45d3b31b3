package change

import (
	"testing"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func TestCUSUMAgreesWithItsClosedFormInNumPy(t *testing.T) {
	var g struct {
		X, Sums []float64
		Drift   float64
	}
	golden.Read(t, &g)
	var c CUSUM
	var sums []float64
	for _, x := range g.X {
		sums = append(sums, c.Add(x, g.Drift))
	}
	golden.Near(t, "sums", sums, g.Sums, 1e-12)
}
