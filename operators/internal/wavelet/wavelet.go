// Package wavelet is the discrete wavelet transform with orthogonal wavelets.
package wavelet

import (
	"maps"
	"slices"
)

// Names lists the wavelets in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(lowPass)) }

// Transform decomposes signals, mirroring them at their ends (PyWavelets' mode
// "symmetric"). It is a workspace, and not safe to share.
type Transform struct {
	low, high      []float64
	padded, smooth []float64
	details        [][]float64
}

// New returns the transform with the named wavelet, or nil if there is none.
func New(name string) *Transform {
	low, ok := lowPass[name]
	if !ok {
		return nil
	}
	high := slices.Clone(low)
	slices.Reverse(high)
	for i := 0; i < len(high); i += 2 {
		high[i] = -high[i]
	}
	return &Transform{low: low, high: high}
}

// Len is the number of coefficients that one level makes from n samples.
func (t *Transform) Len(n int) int { return (n + len(t.low) - 1) / 2 }

// Decompose returns the approximation at the last level, and the details from
// level 1, the finest. They are valid until the next call.
func (t *Transform) Decompose(x []float64, levels int) (approximation []float64, details [][]float64) {
	for len(t.details) < levels {
		t.details = append(t.details, nil)
	}
	taps := len(t.low)
	for level := range levels {
		t.mirror(x, taps-1)
		smooth, detail := t.smooth[:0], t.details[level][:0]
		for i := range t.Len(len(x)) {
			var a, d float64
			for j, v := range t.padded[2*i+1:][:taps] {
				a += v * t.low[taps-1-j]
				d += v * t.high[taps-1-j]
			}
			smooth, detail = append(smooth, a), append(detail, d)
		}
		x, t.smooth, t.details[level] = smooth, smooth, detail
	}
	return x, t.details[:levels]
}

// mirror extends x by margin samples at each end: … x1 x0 | x0 x1 … xn | xn xn−1 …
func (t *Transform) mirror(x []float64, margin int) {
	t.padded = t.padded[:0]
	period := 2 * len(x)
	for i := -margin; i < len(x)+margin; i++ {
		j := i
		if j < 0 || j >= len(x) {
			j = (i%period + period) % period
			j = min(j, period-1-j)
		}
		t.padded = append(t.padded, x[j])
	}
}
