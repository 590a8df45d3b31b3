package floor

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("furniture", newFurniture) }

type furniture struct {
	patch.Furnisher
	slot, tile, x, y, weight, area int
	out                            family.Extension
	list                           list
}

type furnitureState struct{ patch.Furnishing }

func newFurniture(s *operators.Spec) (operators.Operator, schemas.Fields) {
	f := &furniture{}
	if !s.Decode(&f.Furnisher) {
		return nil, nil
	}
	in := s.Inputs[0]
	slot, item := findList(s, in, "contours")
	if slot < 0 {
		return nil, nil
	}
	xy := findNumbers(s, item, "m", "x", "y")
	f.slot, f.x, f.y = slot, xy[0], xy[1]
	f.tile, _ = required(s, "from", item, "tile", schemas.Int.Type())
	f.weight, f.area = findNumbers(s, item, "kg", "weight")[0], findNumbers(s, item, "cm2", "area")[0]
	f.out = family.Extend(in.Fields, listOf("contours", loadFields), number("load", "kg"), number("furniture", "kg"), schemas.Bool.Field("pushed"))
	return f, f.out.Fields
}

func (f *furniture) NewState() operators.State { return &furnitureState{} }

func (st *furnitureState) Code(c *operators.Codec) {
	codeLoad := func(l *patch.Load) {
		c.Int64(&l.Tile)
		codePoint(c, &l.At)
		c.Float(&l.Weight)
	}
	operators.CodeSlice(c, (*[]patch.Load)(&st.Furniture), codeLoad)
	c.Int64(&st.Placed)
	operators.CodeSlice(c, &st.Recent, func(g *patch.Glimpse) {
		c.Int64(&g.Time)
		operators.CodeSlice(c, (*[]patch.Load)(&g.Loads), codeLoad)
	})
}

func (f *furniture) Process(c *operators.Context, _ int, r schemas.Record) error {
	var frame patch.Loads
	var area float64 // the same for every tile
	for _, item := range r.Values[f.slot].Items() {
		v := item.Items()
		l := patch.Load{Tile: v[f.tile].Int(), At: place(v, f.x, f.y), Weight: v[f.weight].Float()}
		if err := checkRange([]float64{l.At.X, l.At.Y, l.Weight}); err != nil {
			return err
		}
		if l.Weight > 0 {
			frame, area = append(frame, l), v[f.area].Float()
		}
	}
	st := c.State.(*furnitureState)
	rest, pushed := f.Update(&st.Furnishing, c.Now, frame)
	f.list.reset()
	for _, l := range rest {
		f.list.putLoad(l, area)
	}
	c.Emit(r.Time, f.out.With(r.Values, f.list.value(), schemas.FloatValue(rest.Total()), schemas.FloatValue(st.Furniture.Total()), schemas.BoolValue(pushed)))
	return nil
}
