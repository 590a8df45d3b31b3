// Package radar turns the sweeps of an FMCW radar into a Doppler spectrogram, and
// describes spectrograms by features.
package radar

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/fuseline/fuseline/operators/internal/feature"
	"github.com/fuseline/fuseline/operators/internal/iir"
	"github.com/fuseline/fuseline/operators/internal/spectral"
)

const lightSpeed = 299_792_458 // m/s

// Config describes a radar and what to take from it.
type Config struct {
	// Carrier and Bandwidth are those of a rising sweep, and Rate counts sweeps, all in Hz.
	Carrier, Bandwidth, Rate float64
	// Samples is the number of real samples of the beat signal in a sweep.
	Samples int
	// Near and Far bound the ranges of interest, in m.
	Near, Far float64
	// Clutter is the Doppler shift in Hz below which an echo counts as static.
	Clutter float64
	// Segment and Step are the length of a frame and the distance between two, in sweeps.
	Segment, Step int
	// Speed is the highest radial speed to keep, in m/s.
	Speed float64
}

// RangeStep is the width of a range bin in m.
func (c Config) RangeStep() float64 { return lightSpeed / (2 * c.Bandwidth) }

// SpeedStep is the width of a Doppler bin in m/s.
func (c Config) SpeedStep() float64 {
	return c.Rate / float64(spectral.PowerOfTwo(c.Segment)) * lightSpeed / (2 * c.Carrier)
}

// Gate returns the first range bin of interest and their number, which may be none.
func (c Config) Gate() (first, n int) {
	limit := float64((c.Samples - 1) / 2)
	first = int(min(max(1, math.Ceil(c.Near/c.RangeStep())), limit+1))
	return first, int(min(c.Far/c.RangeStep(), limit)) - first + 1
}

// DopplerBins is the odd number of bins in a frame. The middle one is at rest.
func (c Config) DopplerBins() int {
	return 2*int(min(c.Speed/c.SpeedStep(), float64(spectral.PowerOfTwo(c.Segment)/2-1))) + 1
}

// Memory is what the chain remembers about one radar. The zero value starts afresh.
type Memory struct {
	// Filters holds the clutter filter's state for each part of each range bin.
	Filters []float64
	// Echoes holds echoSize numbers for each sweep of the unfinished frame.
	Echoes []float64
}

// echoSize counts what is kept of a sweep: the two parts of the sum of its range
// bins, and the sums of their power p, of p·range and of p·range².
const echoSize = 5

// Frame is one row of a spectrogram.
type Frame struct {
	// Doppler is the power at each speed, from approaching to receding.
	Doppler []float64
	// Range and Spread are the mean and the deviation, weighted by power, of the
	// distance to what moves, in m.
	Range, Spread float64
}

// Chain is the range FFT, the moving-target filter and the short-time Fourier
// transform. It is a workspace that serves many radars, one at a time.
type Chain struct {
	Config
	clutter              iir.Filter
	first, gated         int
	rangeFFT             spectral.FFT
	dopplerFFT           *fourier.CmplxFFT
	fastTaper, slowTaper []float64
	tapered, doppler     []float64
	profile, slow        []complex128
}

// NewChain returns the chain for a configuration whose gate holds a bin or more.
func NewChain(c Config) *Chain {
	size := spectral.PowerOfTwo(c.Segment)
	ch := &Chain{
		Config:     c,
		clutter:    iir.Butterworth(4, iir.Band{Above: c.Clutter / c.Rate}),
		dopplerFFT: fourier.NewCmplxFFT(size),
		fastTaper:  spectral.Hann.Weights(nil, c.Samples),
		slowTaper:  spectral.Hamming.Weights(nil, c.Segment),
		tapered:    make([]float64, c.Samples),
		doppler:    make([]float64, c.DopplerBins()),
		slow:       make([]complex128, size),
	}
	ch.first, ch.gated = c.Gate()
	return ch
}

func (ch *Chain) filterSize() int { return 2 * ch.gated * ch.clutter.StateSize() }

// Fits reports whether the chain could have left a memory of these sizes.
func (ch *Chain) Fits(m Memory) bool {
	return (len(m.Filters) == 0 || len(m.Filters) == ch.filterSize()) &&
		len(m.Echoes)%echoSize == 0 && len(m.Echoes) < ch.Segment*echoSize
}

// Add takes one sweep, and returns a frame if that completes one. The frame is
// valid until the next call.
func (ch *Chain) Add(m *Memory, sweep []float64) (Frame, bool) {
	for i, v := range sweep {
		ch.tapered[i] = v * ch.fastTaper[i]
	}
	ch.profile = ch.rangeFFT.Transform(ch.profile, ch.tapered, 0, ch.Samples)
	fresh, size := len(m.Filters) == 0, ch.clutter.StateSize()
	if fresh {
		m.Filters = spectral.Resize(m.Filters, ch.filterSize())
	}
	var echo [echoSize]float64
	for i, c := range ch.profile[ch.first:][:ch.gated] {
		k := ch.first + i
		if k%2 == 1 {
			c = -c // refers the phase to mid-sweep; otherwise neighbouring bins cancel in the sum
		}
		power := 0.0
		for part, v := range [2]float64{real(c), imag(c)} {
			state := m.Filters[(2*i+part)*size:][:size]
			if fresh {
				ch.clutter.Settle(state, v)
			}
			v = ch.clutter.Step(state, v)
			echo[part] += v
			power += v * v
		}
		r := float64(k) * ch.RangeStep()
		echo[2], echo[3], echo[4] = echo[2]+power, echo[3]+power*r, echo[4]+power*r*r
	}
	if m.Echoes = append(m.Echoes, echo[:]...); len(m.Echoes) < ch.Segment*echoSize {
		return Frame{}, false
	}
	frame := ch.frame(m.Echoes)
	m.Echoes = append(m.Echoes[:0], m.Echoes[ch.Step*echoSize:]...)
	return frame, true
}

func (ch *Chain) frame(echoes []float64) Frame {
	var gain, power, first, second float64
	for i, w := range ch.slowTaper {
		e := echoes[i*echoSize:][:echoSize]
		ch.slow[i] = complex(w*e[0], w*e[1])
		gain, power, first, second = gain+w, power+e[2], first+e[3], second+e[4]
	}
	clear(ch.slow[ch.Segment:])
	ch.dopplerFFT.Coefficients(ch.slow, ch.slow)
	// With this scale a beat of amplitude A reads A².
	gain *= float64(ch.Samples) / 2
	for i := range ch.doppler {
		ch.doppler[i] = spectral.Power(ch.slow[(i-len(ch.doppler)/2+len(ch.slow))%len(ch.slow)]) / (gain * gain)
	}
	mean := feature.Ratio(first, power)
	return Frame{ch.doppler, mean, math.Sqrt(max(0, feature.Ratio(second, power)-mean*mean))}
}
