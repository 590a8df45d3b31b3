package signal_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestEachMethodGivesItsSpectrum(t *testing.T) {
	tone, twoTones := []float64{0, 2, 0, -2, 0, 2, 0, -2}, []float64{0, 2, 0, -2, 1, -1, 1, -1}
	for _, c := range []struct {
		params string
		x      []float64
		field  string
		want   any
	}{
		{`method: "fft"`, tone, "x_amplitude", []float64{0, 0, 2, 0, 0}},
		{`taper: "hann"`, tone, "x_amplitude", []float64{0, 1, 2, 1, 0}},
		{`method: "welch", taper: "rectangular"`, tone, "x_density", []float64{0, 2, 0}},
		{`method: "welch"`, tone, "frequency", []float64{0, 1, 2}},
		{`method: "stft", segment: 4, overlap: 0, taper: "rectangular"`, twoTones, "x_spectrogram", [][]float64{{0, 2, 0}, {0, 0, 1}}},
		// The defaults: Hann's taper, and segments that start every two samples.
		{`method: "stft", segment: 4`, tone, "x_spectrogram", [][]float64{{0, 4.0 / 3, 0}, {0, 4.0 / 3, 0}, {0, 4.0 / 3, 0}}},
	} {
		r := run(t, `x: [...number]`, `op: "spectrum", field: "x", rate: 4, `+c.params, x(0, c.x))
		if diff := cmp.Diff(c.want, r.Results[0].Fields[c.field], cmpopts.EquateApprox(0, 1e-12)); diff != "" {
			t.Errorf("%s: %s (-want +got):\n%s", c.params, c.field, diff)
		}
	}
}
