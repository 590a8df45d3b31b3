package floor

import (
	"cmp"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("contours", newContours) }

type contours struct {
	frame   frame
	out     family.Extension
	finder  patch.Finder
	max     int
	list    list
	dropped *operators.Counter
}

func newContours(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field                       string
		Pitch, Threshold, MinWeight float64
		Max                         int
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	f := &contours{
		frame: findFrame(s, in, p.Field, pressureUnit), out: family.Extend(in.Fields, listOf("contours", contourFields)),
		finder: patch.Finder{Pitch: p.Pitch, Threshold: p.Threshold, MinWeight: p.MinWeight},
		max:    p.Max, dropped: s.Counter("dropped"),
	}
	return f, f.out.Fields
}

func (f *contours) Process(c *operators.Context, _ int, r schemas.Record) error {
	found := f.finder.Find(f.frame.cells(r), f.frame.cols)
	if len(found) > f.max {
		slices.SortStableFunc(found, func(a, b patch.Contour) int { return cmp.Compare(b.Weight, a.Weight) })
		f.dropped.N += int64(len(found) - f.max)
		found = found[:f.max]
	}
	f.list.reset()
	for i := range found {
		if found[i].Peak > absurd {
			return checkRange(f.frame.cells(r))
		}
		f.list.putContour(&found[i])
	}
	c.Emit(r.Time, f.out.With(r.Values, f.list.value()))
	return nil
}
