package feature

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/operators/internal/spectral"
)

// transform takes the one FFT that the periodogram and the correlations share.
// It is twice the periodogram's size, the next power of two, so that
// correlations do not wrap round; the periodogram is its even bins.
func (w *Window) transform() {
	if !w.begin(fftStage) {
		return
	}
	ws, n := w.ws, len(w.x)
	size := spectral.PowerOfTwo(n)
	if ws.boxLen != n {
		ws.scratch = spectral.Rectangular.Weights(ws.scratch, n)
		ws.box, ws.boxLen = ws.fft.Transform(ws.box, ws.scratch, 0, 2*size), n
	}
	ws.bins = ws.fft.Transform(ws.bins, w.x, w.mean, 2*size)

	w.rawPower = spectral.Resize(w.rawPower, size+1)
	for k, c := range ws.bins {
		box := ws.box[k]
		w.rawPower[k] = spectral.Power(c + complex(w.mean*real(box), w.mean*imag(box)))
	}
	w.power = spectral.Resize(w.power, size/2+1)
	sum, scale := 0.0, 1/float64(n*size)
	for k := range w.power {
		p := spectral.Power(ws.bins[2*k])
		w.power[k], sum = p*scale, sum+math.Sqrt(p)
	}
	w.magnitudeSum = sum / float64(n)
	spectral.Fold(w.power, size)
}

// bandPower is the part of the variance from edge i of the bands up to, but not at, the next.
func (w *Window) bandPower(i int) float64 {
	w.transform()
	bin := func(hz float64) int {
		return int(min(math.Ceil(hz*float64(2*len(w.power)-2)/w.ws.Rate), float64(len(w.power))))
	}
	return floats.Sum(w.power[bin(w.ws.Bands[i]):bin(w.ws.Bands[i+1])])
}

func (w *Window) coefficientSum() float64 {
	w.transform()
	return w.magnitudeSum
}

// spectralEntropy runs from 0 for one tone to 1 for a flat spectrum.
func (w *Window) spectralEntropy() float64 {
	w.transform()
	return Entropy(w.power) / math.Log2(float64(len(w.power)))
}

// Entropy returns the entropy, in bits, of the distribution with these weights.
func Entropy(weights []float64) float64 {
	total, sum := floats.Sum(weights), 0.0
	for _, p := range weights {
		if p = Ratio(p, total); p > 0 {
			sum -= p * math.Log(p)
		}
	}
	return sum / math.Ln2
}

// lagMean is the mean over all 2n−1 lags of r(k) = Σ a(i+k)·b(i) / (|a|·|b|).
// The sum over the lags is Σa·Σb / (|a|·|b|).
func lagMean(a, b *Window) float64 {
	n := float64(len(a.x))
	return Ratio(a.mean, a.rms()) * Ratio(b.mean, b.rms()) * n / (2*n - 1)
}

// lagStd is the standard deviation of that r(k). By Parseval's theorem the sum of
// its squares is the mean of |A|²·|B|², so no inverse transform is needed.
func lagStd(a, b *Window) float64 {
	a.transform()
	b.transform()
	p, q, last := a.rawPower, b.rawPower, len(a.rawPower)-1
	squares := (2*floats.Dot(p, q) - p[0]*q[0] - p[last]*q[last]) / float64(2*last)
	n, mean := float64(len(a.x)), lagMean(a, b)
	norm := n * a.rms() * b.rms()
	return math.Sqrt(max(0, Ratio(squares, norm*norm)/(2*n-1)-mean*mean))
}

// welch returns the density from Hann segments of half the window that overlap
// by half, and the width of a bin in Hz.
func (w *Window) welch() (density []float64, width float64) {
	segment := len(w.x) / 2
	if w.begin(welchStage) {
		w.density = append(w.density[:0], w.ws.analyzer.Welch(w.x, w.ws.Rate, segment, segment-segment/2)...)
	}
	return w.density, w.ws.Rate / float64(segment)
}

func (w *Window) meanFrequency() float64 {
	density, width := w.welch()
	moment := 0.0
	for k, p := range density {
		moment += float64(k) * p
	}
	return width * Ratio(moment, floats.Sum(density))
}

func (w *Window) peakFrequency() float64 {
	density, width := w.welch()
	return width * float64(floats.MaxIdx(density))
}

// decile is the frequency below which i tenths of the power lie. The running
// integral, by trapezoids, is interpolated: a short window has too few bins to
// tell nine deciles apart.
func (w *Window) decile(i int) float64 {
	density, width := w.welch()
	left := float64(i) / 10 * (floats.Sum(density) - (density[0]+density[len(density)-1])/2)
	for k, p := range density[1:] {
		area := (density[k] + p) / 2
		if left <= area {
			return width * (float64(k) + Ratio(left, area))
		}
		left -= area
	}
	return width * float64(len(density)-1)
}

const waveletLevels = 6

func (w *Window) waveletVariance(level int) float64 {
	if w.begin(waveletStage) {
		_, details := w.ws.wavelet.Decompose(w.x, waveletLevels)
		for i, d := range details {
			var coefficients Window
			coefficients.Set(d)
			w.detailVariance[i] = coefficients.m2
		}
	}
	return w.detailVariance[level-1]
}
