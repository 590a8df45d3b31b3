// Package feature describes a window of samples by numbers that a classifier can use.
//
// Every feature of finite samples is defined. Where its formula would divide by
// zero, as for the skewness of a constant, it is 0.
package feature

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/operators/internal/wavelet"
)

// Settings are what features depend on besides the samples.
type Settings struct {
	// Rate is the sample rate in Hz.
	Rate float64
	// Bands are the edges, in Hz, of the three bands whose power is measured.
	Bands [4]float64
	// Wavelet is one of [wavelet.Names].
	Wavelet string
}

// Workspace holds the scratch space that windows share. Like them, it allocates
// only until it has seen the largest size, and is not safe for concurrent use.
type Workspace struct {
	Settings
	fft      spectral.FFT
	analyzer spectral.Analyzer
	wavelet  *wavelet.Transform
	sorter   sorter
	bins     []complex128
	box      []complex128 // the transform of boxLen ones
	boxLen   int
	scratch  []float64
}

// NewWorkspace returns a workspace for these settings.
func NewWorkspace(s Settings) *Workspace {
	return &Workspace{Settings: s, analyzer: spectral.Analyzer{Taper: spectral.Hann}, wavelet: wavelet.New(s.Wavelet)}
}

// NewWindow returns an empty window.
func (ws *Workspace) NewWindow() *Window { return &Window{ws: ws} }

// Window is one signal. What several features need, such as the sorted samples
// or the spectrum, is worked out when the first one asks.
type Window struct {
	ws   *Workspace
	x    []float64
	done stage

	mean, min, max float64
	m2, m3, m4     float64 // central moments
	sorted         []float64
	rawPower       []float64 // |X|² of the samples, padded to twice their length or more
	power          []float64 // one-sided, without the mean; sums to the variance
	magnitudeSum   float64
	density        []float64 // Welch's
	detailVariance [waveletLevels]float64
}

type stage uint8

const (
	sortStage stage = 1 << iota
	fftStage
	welchStage
	waveletStage
)

// begin reports whether the stage is still to do, and marks it done.
func (w *Window) begin(s stage) bool {
	todo := w.done&s == 0
	w.done |= s
	return todo
}

// Set gives the window new samples, at least one. It borrows them.
func (w *Window) Set(x []float64) {
	mean := spectral.Mean(x)
	var m2, m3, m4 float64
	lo, hi := x[0], x[0]
	for _, v := range x {
		d := v - mean
		dd := d * d
		m2, m3, m4 = m2+dd, m3+dd*d, m4+dd*dd
		// The built-in min and max are slower, for their care of NaN.
		if v < lo {
			lo = v
		}
		if v > hi {
			hi = v
		}
	}
	n := float64(len(x))
	w.x, w.done, w.mean, w.min, w.max = x, 0, mean, lo, hi
	w.m2, w.m3, w.m4 = m2/n, m3/n, m4/n
}

// Mean returns the mean.
func (w *Window) Mean() float64 { return w.mean }

// Variance returns the population variance.
func (w *Window) Variance() float64 { return w.m2 }

// Skewness returns m3 / m2^1.5.
func (w *Window) Skewness() float64 { return Ratio(w.m3, w.m2*w.std()) }

func (w *Window) std() float64 { return math.Sqrt(w.m2) }

func (w *Window) rms() float64 { return math.Sqrt(w.m2 + w.mean*w.mean) }

func (w *Window) kurtosis() float64 { return Ratio(w.m4-3*w.m2*w.m2, w.m2*w.m2) }

func (w *Window) jerk() float64 {
	sum := 0.0
	for i, v := range w.x[1:] {
		sum += math.Abs(v - w.x[i])
	}
	return sum * w.ws.Rate / float64(len(w.x)-1)
}

func correlation(a, b *Window) float64 {
	sum := 0.0
	for i, v := range a.x {
		sum += (v - a.mean) * (b.x[i] - b.mean)
	}
	return Ratio(sum/float64(len(a.x)), a.std()*b.std())
}

// Ratio returns a/b, or 0 if b is 0.
func Ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}
