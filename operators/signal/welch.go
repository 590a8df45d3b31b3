package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("welch", newWelch) }

func newWelch(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p segmentParams
	if !s.Decode(&p) {
		return nil, nil
	}
	least, segment := p.Segment, func(int) int { return p.Segment }
	if p.Segment == 0 {
		least, segment = 4, func(n int) int { return n / 2 }
	}
	t := newTransform(s, p.Field, "field", "Welch's method", least)
	bins, frequency := t.addFrequency(p.Rate, segment(t.channel.typ.Cols))
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Cols: bins}.Field(p.Field + "_density"))
	analyzer := spectral.Analyzer{Taper: tapers[p.Taper]}
	t.apply = func(x []float64, out []schemas.Value) {
		n := segment(len(x))
		frequency(out, n)
		out[slot] = schemas.VectorValue(analyzer.Welch(x, p.Rate, n, step(n, p.Overlap)))
	}
	return t, t.out.Fields
}
