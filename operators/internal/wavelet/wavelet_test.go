package wavelet

import (
	"fmt"
	"testing"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func TestEveryWaveletAgreesWithPyWavelets(t *testing.T) {
	var g struct {
		X        []float64
		Wavelets map[string][4][]float64
	}
	golden.Read(t, &g)
	for _, name := range Names() {
		approximation, details := New(name).Decompose(g.X, 3)
		want := g.Wavelets[name]
		golden.Near(t, name+" approximation", approximation, want[0], 1e-12)
		for i, d := range details {
			golden.Near(t, fmt.Sprint(name, " level ", i+1), d, want[3-i], 1e-12)
		}
	}
}
