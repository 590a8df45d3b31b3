package floor

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/raster"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("dilate", newDilate) }

type dilate struct {
	frame frame
	out   family.Extension
	disc  []int
	cells []float64
}

func newDilate(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field  string
		Radius float64
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	d := &dilate{frame: findFrame(s, in, p.Field, ""), disc: raster.Disc(p.Radius)}
	if !s.Failed() {
		d.out, d.cells = family.Extend(in.Fields, in.Fields[d.frame.slot]), d.frame.buffer()
	}
	return d, in.Fields
}

func (d *dilate) Process(c *operators.Context, _ int, r schemas.Record) error {
	raster.Dilate(d.cells, d.frame.cells(r), d.frame.cols, d.disc)
	c.Emit(r.Time, d.out.With(r.Values, d.frame.value(d.cells)))
	return nil
}
