package radar

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/operators/internal/feature"
	"github.com/fuseline/fuseline/operators/internal/spectral"
)

// Names lists the features in the order in which [Describer.Describe] returns them.
var Names = []string{
	"entropy", "skewness",
	"centroid_mean", "centroid_variance", "bandwidth_mean", "bandwidth_variance",
	"energy_mean", "energy_variance", "energy_peak",
	"velocity", "displacement", "dispersion",
	"step_frequency", "step_peak", "step_harmonic",
	"svd_share",
	"u1_mean", "u1_variance", "v1_mean", "v1_variance",
	"u2_mean", "u2_variance", "v2_mean", "v2_variance",
	"u3_mean", "u3_variance", "v3_mean", "v3_variance",
}

// Least is the number of frames, and of Doppler bins, that the features need.
const Least = 8

const (
	greyLevels   = 64
	dynamicRange = 40.0 // dB from black to white
	slowestStep  = 0.5  // Hz
	fastestStep  = 5.0
)

// Spectrogram is a run of frames, as columns.
type Spectrogram struct {
	// Doppler holds the frames' powers one after the other, Bins for each.
	Doppler       []float64
	Bins          int
	Range, Spread []float64
}

// Describer computes the features of spectrograms. It is a workspace, and not safe to share.
type Describer struct {
	// Rate counts frames a second, and SpeedStep is the width of a Doppler bin in m/s.
	Rate, SpeedStep float64

	out, image, column, cadence         []float64
	energy, centroid, bandwidth, levels []float64 // by frame
	histogram                           [greyLevels]float64
	fft                                 spectral.FFT
	bins                                []complex128
	svd                                 svd
}

// Describe returns the features that [Names] lists, valid until the next call.
// Power that is negative counts as none.
func (d *Describer) Describe(s Spectrogram) []float64 {
	d.out = d.out[:0]
	d.texture(s)
	d.curves(s)
	d.motion(s)
	d.steps(s)
	d.out = d.svd.describe(d.out, d.image, s.Bins)
	return d.out
}

func summary(x []float64) (w feature.Window) {
	w.Set(x)
	return w
}

// texture makes the image, the power in dB from 0 (dynamicRange under the peak)
// to 1, and adds the entropy of its histogram and its skewness.
func (d *Describer) texture(s Spectrogram) {
	d.image = spectral.Resize(d.image, len(s.Doppler))
	peak := floats.Max(s.Doppler)
	black := max(0, peak*math.Pow(10, -dynamicRange/10))
	clear(d.histogram[:])
	for i, p := range s.Doppler {
		grey := 0.0
		if p > black {
			grey = max(0, 1+10*math.Log10(p/peak)/dynamicRange)
		}
		d.image[i] = grey
		d.histogram[min(int(grey*greyLevels), greyLevels-1)]++
	}
	image := summary(d.image)
	d.out = append(d.out, feature.Entropy(d.histogram[:]), image.Skewness())
}

// curves adds the moments over time of each frame's mean speed, of the deviation
// about it, and of its energy as 10·log10(1 + power).
func (d *Describer) curves(s Spectrogram) {
	d.energy, d.centroid, d.bandwidth, d.levels = d.energy[:0], d.centroid[:0], d.bandwidth[:0], d.levels[:0]
	for t := range s.Range {
		var power, first, second float64
		for k, p := range s.Doppler[t*s.Bins:][:s.Bins] {
			p, v := max(0, p), (float64(k)-float64(s.Bins-1)/2)*d.SpeedStep
			power, first, second = power+p, first+p*v, second+p*v*v
		}
		mean := feature.Ratio(first, power)
		d.energy, d.centroid = append(d.energy, power), append(d.centroid, mean)
		d.bandwidth = append(d.bandwidth, math.Sqrt(max(0, feature.Ratio(second, power)-mean*mean)))
		d.levels = append(d.levels, 10*math.Log10(1+power))
	}
	for _, curve := range [...][]float64{d.centroid, d.bandwidth, d.levels} {
		w := summary(curve)
		d.out = append(d.out, w.Mean(), w.Variance())
	}
	d.out = append(d.out, floats.Max(d.levels))
}

// motion adds the mean speed, the shift in range from the first half of the energy
// to the second, and the deviation of range, all weighted by energy.
func (d *Describer) motion(s Spectrogram) {
	total := floats.Sum(d.energy)
	mean := feature.Ratio(floats.Dot(d.energy, s.Range), total)
	var before, shift, squares float64
	for t, e := range d.energy {
		early := min(e, max(0, total/2-before))
		before += e
		off := s.Range[t] - mean
		shift += (e - 2*early) * off
		squares += e * (off*off + s.Spread[t]*s.Spread[t])
	}
	d.out = append(d.out, feature.Ratio(floats.Dot(d.energy, d.centroid), total),
		feature.Ratio(2*shift, total), math.Sqrt(feature.Ratio(squares, total)))
}

// steps sums the cadence-velocity diagram, the transform over time of each speed
// in the image, over the speeds. It adds the strongest cadence at which people
// step, and the share of the whole sum there and at twice that.
func (d *Describer) steps(s Spectrogram) {
	frames := len(s.Range)
	size := spectral.PowerOfTwo(frames)
	d.column, d.cadence = spectral.Resize(d.column, frames), spectral.Resize(d.cadence, size/2+1)
	clear(d.cadence)
	for k := range s.Bins {
		for t := range d.column {
			d.column[t] = d.image[t*s.Bins+k]
		}
		d.bins = d.fft.Transform(d.bins, d.column, spectral.Mean(d.column), size)
		for i, c := range d.bins {
			d.cadence[i] += math.Sqrt(spectral.Power(c))
		}
	}
	width := d.Rate / float64(size)
	best, peak, harmonic := 0, 0.0, 0.0
	for i, c := range d.cadence {
		if hz := float64(i) * width; hz >= slowestStep && hz <= fastestStep && c > peak {
			best, peak = i, c
		}
	}
	if best > 0 && 2*best < len(d.cadence) {
		harmonic = d.cadence[2*best]
	}
	total := floats.Sum(d.cadence)
	d.out = append(d.out, float64(best)*width, feature.Ratio(peak, total), feature.Ratio(harmonic, total))
}
