package signal

import (
	"cmp"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("spectrum", newSpectrum) }

type spectrumParams struct {
	Field, Method, Taper string
	Rate                 float64
	Segment              int
	Overlap              *float64
}

var tapers = map[string]spectral.Taper{"hann": spectral.Hann, "hamming": spectral.Hamming, "rectangular": spectral.Rectangular}

func newSpectrum(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p spectrumParams
	if !s.Decode(&p) {
		return nil, nil
	}
	var t *transform
	switch {
	case p.Method == "welch":
		t = p.welch(s)
	case p.Method == "stft" && p.Segment == 0:
		s.Errorf("method", `"stft" needs the samples in a segment, such as segment: 64`)
		return nil, nil
	case p.Method == "stft":
		t = p.stft(s)
	case p.Segment != 0 || p.Overlap != nil:
		s.Errorf("method", `"fft" takes the whole window; for a segment and an overlap, set method to "welch" or "stft"`)
		return nil, nil
	default:
		t = p.fft(s)
	}
	return t, t.out.Fields
}

func (p spectrumParams) fft(s *operators.Spec) *transform {
	t := newTransform(s, p.Field, "field", "a spectrum", 2)
	bins, frequency := t.addFrequency(p.Rate, t.channel.typ.Cols)
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Unit: t.channel.typ.Unit, Cols: bins}.Field(p.Field + "_amplitude"))
	analyzer := spectral.Analyzer{Taper: tapers[cmp.Or(p.Taper, "rectangular")]}
	t.apply = func(x []float64, out []schemas.Value) {
		frequency(out, len(x))
		out[slot] = schemas.VectorValue(analyzer.Amplitude(x))
	}
	return t
}

func (p spectrumParams) welch(s *operators.Spec) *transform {
	t := newTransform(s, p.Field, "field", "Welch's method", cmp.Or(p.Segment, 4))
	bins, frequency := t.addFrequency(p.Rate, cmp.Or(p.Segment, t.channel.typ.Cols/2))
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Cols: bins}.Field(p.Field + "_density"))
	analyzer := spectral.Analyzer{Taper: tapers[cmp.Or(p.Taper, "hann")]}
	t.apply = func(x []float64, out []schemas.Value) {
		n := cmp.Or(p.Segment, len(x)/2)
		frequency(out, n)
		out[slot] = schemas.VectorValue(analyzer.Welch(x, p.Rate, n, p.hop(n)))
	}
	return t
}

func (p spectrumParams) stft(s *operators.Spec) *transform {
	t, hop := newTransform(s, p.Field, "segment", "one segment", p.Segment), p.hop(p.Segment)
	bins, frequency := t.addFrequency(p.Rate, p.Segment)
	typ := schemas.Matrix.Type()
	if n := t.channel.typ.Cols; n >= p.Segment {
		typ.Rows, typ.Cols = (n-p.Segment)/hop+1, bins
	}
	slot := t.out.Add(typ.Field(p.Field + "_spectrogram"))
	analyzer := spectral.Analyzer{Taper: tapers[cmp.Or(p.Taper, "hann")]}
	t.apply = func(x []float64, out []schemas.Value) {
		frequency(out, p.Segment)
		out[slot] = schemas.MatrixValue(analyzer.STFT(x, p.Rate, p.Segment, hop))
	}
	return t
}

func (p spectrumParams) hop(segment int) int {
	if p.Overlap == nil {
		return step(segment, 0.5)
	}
	return step(segment, *p.Overlap)
}

// addFrequency adds the field frequency, for transforms of size samples (0 if that
// varies). It returns the number of bins, and the function that fills the field.
func (t *transform) addFrequency(rate float64, size int) (bins int, fill func(out []schemas.Value, size int)) {
	if size > 0 {
		bins = size/2 + 1
	}
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Unit: "Hz", Cols: bins}.Field("frequency"))
	var hz []float64
	return bins, func(out []schemas.Value, size int) {
		hz = spectral.Resize(hz, size/2+1)
		for k := range hz {
			hz[k] = float64(k) * rate / float64(size)
		}
		out[slot] = schemas.VectorValue(hz)
	}
}

// step is the distance between segments. The overlap is rounded down, but not for
// the error in a product such as 0.95 × 200.
func step(segment int, overlap float64) int {
	return max(1, segment-int(overlap*float64(segment)+1e-9))
}
