// Package spectral estimates spectra. Its types are workspaces: they allocate only
// when a size changes, their results are valid until the next call, and they are
// not safe to share.
package spectral

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// Taper is the window a − (1−a)·cos(2πi/n), given by a. It is periodic, as in SciPy's spectra.
type Taper float64

// The tapers.
const (
	Rectangular Taper = 1
	Hann        Taper = 0.5
	Hamming     Taper = 0.54
)

// Weights returns the taper's n weights, in dst if it has room.
func (a Taper) Weights(dst []float64, n int) []float64 {
	dst = Resize(dst, n)
	for i := range dst {
		dst[i] = float64(a) - float64(1-a)*math.Cos(2*math.Pi*float64(i)/float64(n))
	}
	return dst
}

// Resize returns a slice of n elements of any value, reusing s if it has room.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// PowerOfTwo returns the least power of two that is n or more.
func PowerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }

// Power returns |c|².
func Power(c complex128) float64 { return real(c)*real(c) + imag(c)*imag(c) }

// FFT transforms real signals. The zero value is ready for use.
type FFT struct {
	plan   fourier.FFT
	padded []float64
}

// Transform returns bins 0 to size/2 of the unnormalised transform of x − offset,
// padded with zeros to size.
func (f *FFT) Transform(dst []complex128, x []float64, offset float64, size int) []complex128 {
	if len(f.padded) != size {
		f.plan.Reset(size)
		f.padded = Resize(f.padded, size)
	}
	for i, v := range x {
		f.padded[i] = v - offset
	}
	clear(f.padded[len(x):])
	return f.plan.Coefficients(Resize(dst, size/2+1), f.padded)
}

// Fold doubles the bins of a one-sided spectrum that also stand for a negative
// frequency in a transform of this size.
func Fold(bins []float64, size int) { floats.Scale(2, bins[1:(size+1)/2]) }

// Analyzer takes the spectra of tapered segments, of two samples or more.
type Analyzer struct {
	Taper Taper

	fft                   FFT
	weights, tapered, out []float64
	bins                  []complex128
}

func (a *Analyzer) transform(x []float64, offset float64) []complex128 {
	if len(a.weights) != len(x) {
		a.weights, a.tapered = a.Taper.Weights(a.weights, len(x)), Resize(a.tapered, len(x))
	}
	for i, v := range x {
		a.tapered[i] = (v - offset) * a.weights[i]
	}
	a.bins = a.fft.Transform(a.bins, a.tapered, 0, len(x))
	return a.bins
}

// Amplitude returns the one-sided amplitude spectrum: a sine of amplitude A at
// k·rate/len(x) reads A in bin k.
func (a *Analyzer) Amplitude(x []float64) []float64 {
	bins := a.transform(x, 0)
	a.out = Resize(a.out, len(bins))
	gain := floats.Sum(a.weights)
	for k, c := range bins {
		a.out[k] = cmplx.Abs(c) / gain
	}
	Fold(a.out, len(x))
	return a.out
}

// STFT returns the one-sided power spectral density of each whole segment of x, a
// row for each, after taking away the segment's mean. Bin k is at k·rate/segment.
func (a *Analyzer) STFT(x []float64, rate float64, segment, step int) (rows, cols int, density []float64) {
	rows, cols = (len(x)-segment)/step+1, segment/2+1
	a.out = Resize(a.out, rows*cols)
	for r := range rows {
		part, row := x[r*step:][:segment], a.out[r*cols:][:cols]
		bins := a.transform(part, Mean(part))
		scale := 1 / (rate * floats.Dot(a.weights, a.weights))
		for k, c := range bins {
			row[k] = Power(c) * scale
		}
		Fold(row, segment)
	}
	return rows, cols, a.out
}

// Welch returns the mean of the rows of [Analyzer.STFT].
func (a *Analyzer) Welch(x []float64, rate float64, segment, step int) []float64 {
	rows, cols, density := a.STFT(x, rate, segment, step)
	mean := density[:cols]
	for r := 1; r < rows; r++ {
		floats.Add(mean, density[r*cols:][:cols])
	}
	floats.Scale(1/float64(rows), mean)
	return mean
}

// Mean returns the mean of x. It is exact for a constant, whose spectrum is then
// zero and not that of rounding errors.
func Mean(x []float64) float64 {
	sum, first := 0.0, x[0]
	for _, v := range x {
		sum += v - first
	}
	return first + sum/float64(len(x))
}
