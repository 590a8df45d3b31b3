package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("stft", newSTFT) }

func newSTFT(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p segmentParams
	if !s.Decode(&p) {
		return nil, nil
	}
	t, hop := newTransform(s, p.Field, "segment", "one segment", p.Segment), step(p.Segment, p.Overlap)
	bins, frequency := t.addFrequency(p.Rate, p.Segment)
	typ := schemas.Matrix.Type()
	if n := t.channel.typ.Cols; n >= p.Segment {
		typ.Rows, typ.Cols = (n-p.Segment)/hop+1, bins
	}
	slot := t.out.Add(typ.Field(p.Field + "_spectrogram"))
	analyzer := spectral.Analyzer{Taper: tapers[p.Taper]}
	t.apply = func(x []float64, out []schemas.Value) {
		frequency(out, p.Segment)
		out[slot] = schemas.MatrixValue(analyzer.STFT(x, p.Rate, p.Segment, hop))
	}
	return t, t.out.Fields
}
