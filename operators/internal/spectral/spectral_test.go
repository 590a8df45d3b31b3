package spectral

import (
	"testing"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func TestSpectraAgreeWithSciPy(t *testing.T) {
	var cases []struct {
		X, Amplitude, Welch, STFT []float64
		Segment, Step             int
		Taper                     string
	}
	golden.Read(t, &cases)
	for _, c := range cases {
		a := Analyzer{Taper: map[string]Taper{"hann": Hann, "hamming": Hamming, "boxcar": Rectangular}[c.Taper]}
		golden.Near(t, c.Taper+" Welch", a.Welch(c.X, 50, c.Segment, c.Step), c.Welch, 1e-12)
		golden.Near(t, c.Taper+" amplitude", a.Amplitude(c.X), c.Amplitude, 1e-12)
		_, _, stft := a.STFT(c.X, 50, c.Segment, c.Step)
		golden.Near(t, c.Taper+" STFT", stft, c.STFT, 1e-12)
	}
}
