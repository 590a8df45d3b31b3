package floor

import (
	"errors"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("group", newGroup) }

type group struct {
	slot     int
	shape    []int // the slots of shapeFields in a contour
	out      family.Extension
	grouper  patch.Grouper
	contours []patch.Contour
	points   []plane.Point
	list     list
}

func newGroup(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field        string
		Pitch, Reach float64
		Separate     bool
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	slot, item := findList(s, in, p.Field)
	g := &group{
		slot: slot, out: family.Extend(in.Fields, listOf("groups", groupFields)),
		grouper: patch.Grouper{Pitch: p.Pitch, Reach: p.Reach, Separate: p.Separate},
	}
	for _, f := range shapeFields {
		if !s.Failed() {
			at, _ := required(s, "field", item, f.Name, f.Type)
			g.shape = append(g.shape, at)
		}
	}
	return g, g.out.Fields
}

func (g *group) Process(c *operators.Context, _ int, r schemas.Record) error {
	g.contours, g.points = g.contours[:0], g.points[:0]
	for _, item := range r.Values[g.slot].Items() {
		if err := g.read(item.Items()); err != nil {
			return err
		}
	}
	g.list.reset()
	groups := g.grouper.Group(g.contours)
	for i := range groups {
		found := &groups[i]
		g.list.putShape(&found.Shape)
		g.list.put(schemas.IntValue(int64(found.Count)))
		g.list.putNumbers(found.Longest, found.Extent, found.Support, found.Spread, found.Breadth)
		g.list.endItem()
	}
	c.Emit(r.Time, g.out.With(r.Values, g.list.value()))
	return nil
}

func (g *group) read(v []schemas.Value) error {
	get := func(field int) float64 { return v[g.shape[field]].Float() }
	start, hull := len(g.points), v[g.shape[shapeHull]].Floats()
	for i := 0; i+1 < len(hull); i += 2 {
		g.points = append(g.points, plane.Point{X: hull[i] * cm, Y: hull[i+1] * cm})
	}
	if len(g.points) == start || get(shapeWeight) <= 0 || get(shapeArea) <= 0 {
		return errors.New("a contour has no hull, weight or area")
	}
	g.contours = append(g.contours, patch.Contour{Shape: patch.Shape{
		Centre: place(v, g.shape[shapeX], g.shape[shapeY]), Weight: get(shapeWeight), Area: get(shapeArea),
		Peak: get(shapePeak), Bearing: get(shapeBearing), Length: get(shapeLength), Width: get(shapeWidth),
		Solid: get(shapeSolid), Rigid: v[g.shape[shapeRigid]].Bool(), Hull: g.points[start:],
	}})
	return nil
}
