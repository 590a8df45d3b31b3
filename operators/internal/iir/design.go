// Package iir designs and runs recursive filters as cascades of second-order sections.
package iir

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// Band is what a filter lets through, as fractions of the sample rate between 0
// and 0.5. A zero edge is absent: Below alone is a low-pass, Above alone a
// high-pass. With both, Above < Below is a band-pass and Below < Above a band-stop.
type Band struct{ Above, Below float64 }

// Butterworth designs a maximally flat filter that is 3 dB down at the band's
// edges. A band with two edges doubles the order.
func Butterworth(order int, b Band) Filter {
	return digital(roots{poles: butterworthPoles(order)}, b)
}

// Chebyshev2 designs a filter that is flat in the band and at least attenuation dB
// down from the band's edges outwards. A band with two edges doubles the order.
func Chebyshev2(order int, attenuation float64, b Band) Filter {
	mu := math.Asinh(math.Sqrt(math.Pow(10, attenuation/10)-1)) / float64(order)
	var r roots
	for _, p := range butterworthPoles(order) {
		r.poles = append(r.poles, 1/complex(math.Sinh(mu)*real(p), math.Cosh(mu)*imag(p)))
		if imag(p) != 0 {
			r.zeros = append(r.zeros, complex(0, 1/imag(p)))
		}
	}
	return digital(r, b)
}

// roots are the finite zeros and the poles of a transfer function.
type roots struct{ zeros, poles []complex128 }

func butterworthPoles(order int) []complex128 {
	var poles []complex128
	for m := 1 - order; m < order; m += 2 {
		poles = append(poles, -cmplx.Rect(1, math.Pi*float64(m)/float64(2*order)))
	}
	return poles
}

// digital moves an analogue low-pass prototype with its edge at 1 rad/s to the
// band, applies the bilinear transform z = (1+s)/(1−s), and sets the gain to 1
// where the prototype's zero frequency ends up.
func digital(r roots, b Band) Filter {
	above, below := complex(math.Tan(math.Pi*b.Above), 0), complex(math.Tan(math.Pi*b.Below), 0)
	centre, half := cmplx.Sqrt(above*below), (below-above)/2
	split := func(s complex128) []complex128 {
		d := cmplx.Sqrt(s*s - centre*centre)
		return []complex128{bilinear(s + d), bilinear(s - d)}
	}
	var move func(s complex128) []complex128
	var infinity []complex128 // where a zero at infinity goes
	unity := complex(1, 0)
	switch {
	case b.Above == 0:
		move = func(s complex128) []complex128 { return []complex128{bilinear(s * below)} }
		infinity = []complex128{-1}
	case b.Below == 0:
		move = func(s complex128) []complex128 { return []complex128{bilinear(above / s)} }
		infinity, unity = []complex128{1}, -1
	case b.Above < b.Below:
		move = func(s complex128) []complex128 { return split(s * half) }
		infinity, unity = []complex128{1, -1}, bilinear(1i*centre)
	default:
		move = func(s complex128) []complex128 { return split(-half / s) }
		infinity = split(0)
	}
	var moved roots
	for i, p := range r.poles {
		moved.poles = append(moved.poles, move(p)...)
		if i < len(r.zeros) {
			moved.zeros = append(moved.zeros, move(r.zeros[i])...)
		} else {
			moved.zeros = append(moved.zeros, infinity...)
		}
	}
	return sections(moved, unity)
}

func bilinear(s complex128) complex128 { return (1 + s) / (1 - s) }

// factor is 1 + c1/z + c2/z², with one of its roots.
type factor struct {
	c1, c2 float64
	root   complex128
}

// factors joins conjugate roots, and real roots two by two.
func factors(rs []complex128) []factor {
	const tiny = 1e-12
	var out []factor
	var reals []float64
	for _, r := range rs {
		if imag(r) > tiny {
			out = append(out, factor{-2 * real(r), real(r)*real(r) + imag(r)*imag(r), r})
		} else if imag(r) >= -tiny {
			reals = append(reals, real(r))
		}
	}
	for pair := range slices.Chunk(reals, 2) {
		f := factor{c1: -pair[0], root: complex(pair[0], 0)}
		if len(pair) == 2 {
			f.c1, f.c2 = -pair[0]-pair[1], pair[0]*pair[1]
		}
		out = append(out, f)
	}
	return out
}

// sections gives the sharpest poles the nearest zeros and runs them last, which
// keeps the signal between sections, and so the rounding error, small.
func sections(r roots, unity complex128) Filter {
	poles, zeros := factors(r.poles), factors(r.zeros)
	slices.SortStableFunc(poles, func(a, b factor) int { return cmp.Compare(cmplx.Abs(a.root), cmplx.Abs(b.root)) })
	f := make(Filter, len(poles))
	for i, p := range slices.Backward(poles) {
		slices.SortStableFunc(zeros, func(a, b factor) int {
			return cmp.Compare(cmplx.Abs(a.root-p.root), cmplx.Abs(b.root-p.root))
		})
		f[i] = Section{B0: 1, B1: zeros[0].c1, B2: zeros[0].c2, A1: p.c1, A2: p.c2}
		zeros = zeros[1:]
	}
	gain := real(1 / f.response(unity))
	f[0].B0, f[0].B1, f[0].B2 = gain, gain*f[0].B1, gain*f[0].B2
	return f
}
