package iir

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func TestFiltersAgreeWithSciPy(t *testing.T) {
	var g struct {
		X     []float64
		Cases []struct {
			Order       int
			Attenuation float64
			Band        Band
			Y           []float64
		}
	}
	golden.Read(t, &g)
	for _, c := range g.Cases {
		f := Butterworth(c.Order, c.Band)
		if c.Attenuation > 0 {
			f = Chebyshev2(c.Order, c.Attenuation, c.Band)
		}
		state := make([]float64, f.StateSize())
		f.Settle(state, g.X[0])
		var y []float64
		for _, x := range g.X {
			y = append(y, f.Step(state, x))
		}
		golden.Near(t, fmt.Sprintf("order %d, %v dB, %+v", c.Order, c.Attenuation, c.Band), y, c.Y, 1e-9)
	}
}

func TestAnyDesignIsStableAndHasItsGainAtTheEdges(t *testing.T) {
	edge := rapid.OneOf(rapid.Just(0), rapid.IntRange(1, 4999))
	rapid.Check(t, func(t *rapid.T) {
		b := Band{float64(edge.Draw(t, "above")) / 1e4, float64(edge.Draw(t, "below")) / 1e4}
		if b.Above == b.Below {
			t.Skip()
		}
		order, dB := rapid.IntRange(1, 12).Draw(t, "order"), rapid.Float64Range(10, 120).Draw(t, "dB")
		for want, f := range map[float64]Filter{math.Sqrt(0.5): Butterworth(order, b), math.Pow(10, -dB/20): Chebyshev2(order, dB, b)} {
			for _, s := range f {
				if !(math.Abs(s.A2) < 1 && math.Abs(s.A1) < 1+s.A2) {
					t.Fatalf("unstable section %+v", s)
				}
			}
			for _, e := range []float64{b.Above, b.Below} {
				if got := cmplx.Abs(f.response(cmplx.Rect(1, 2*math.Pi*e))); e > 0 && !(math.Abs(got/want-1) < 1e-2) {
					t.Fatalf("gain at %v is %v, want %v", e, got, want)
				}
			}
		}
	})
}
