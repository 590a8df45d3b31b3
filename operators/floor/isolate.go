package floor

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/raster"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("isolate", newIsolate) }

type isolate struct {
	frame          frame
	out            family.Extension
	disc           []int
	hard, contrast float64
	cells          []float64
}

func newIsolate(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field                        string
		Pitch, Hard, Reach, Contrast float64
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	o := &isolate{frame: findFrame(s, in, p.Field, pressureUnit), disc: raster.Disc(min(p.Reach/p.Pitch, 32)), hard: p.Hard, contrast: p.Contrast}
	o.out, o.cells = family.Extend(in.Fields, o.frame.field(pressureUnit)), o.frame.buffer()
	return o, o.out.Fields
}

func (o *isolate) Process(c *operators.Context, _ int, r schemas.Record) error {
	raster.Isolate(o.cells, o.frame.cells(r), o.frame.cols, o.disc, o.hard, o.contrast)
	c.Emit(r.Time, o.out.With(r.Values, o.frame.value(o.cells)))
	return nil
}
