package iir

import "math"

// Section is (B0 + B1/z + B2/z²) / (1 + A1/z + A2/z²).
type Section struct{ B0, B1, B2, A1, A2 float64 }

// Filter is a cascade of sections. It holds no state, so one serves many signals.
type Filter []Section

// StateSize is how many numbers the filter remembers about a signal.
func (f Filter) StateSize() int { return 2 * len(f) }

// Step filters one sample, in transposed direct form II.
func (f Filter) Step(state []float64, x float64) float64 {
	for i := range f {
		s, z := &f[i], state[2*i:2*i+2]
		y := s.B0*x + z[0]
		z[0] = s.B1*x - s.A1*y + z[1]
		z[1] = s.B2*x - s.A2*y
		// A decay towards zero would end in subnormal numbers, which are very slow.
		if math.Abs(z[0])+math.Abs(z[1]) < 1e-200 {
			z[0], z[1] = 0, 0
		}
		x = y
	}
	return x
}

// Settle sets the state to that after an endless run of x, so that an offset such
// as gravity causes no transient.
func (f Filter) Settle(state []float64, x float64) {
	for i, s := range f {
		y := x * (s.B0 + s.B1 + s.B2) / (1 + s.A1 + s.A2)
		state[2*i], state[2*i+1] = y-s.B0*x, s.B2*x-s.A2*y
		x = y
	}
}

func (f Filter) response(z complex128) complex128 {
	h := complex(1, 0)
	for _, s := range f {
		h *= (complex(s.B0, 0)*z*z + complex(s.B1, 0)*z + complex(s.B2, 0)) / (z*z + complex(s.A1, 0)*z + complex(s.A2, 0))
	}
	return h
}
