package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("fft", newFFT) }

func newFFT(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field, Taper string
		Rate         float64
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	t := newTransform(s, p.Field, "field", "a spectrum", 2)
	bins, frequency := t.addFrequency(p.Rate, t.channel.typ.Cols)
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Unit: t.channel.typ.Unit, Cols: bins}.Field(p.Field + "_amplitude"))
	analyzer := spectral.Analyzer{Taper: tapers[p.Taper]}
	t.apply = func(x []float64, out []schemas.Value) {
		frequency(out, len(x))
		out[slot] = schemas.VectorValue(analyzer.Amplitude(x))
	}
	return t, t.out.Fields
}
