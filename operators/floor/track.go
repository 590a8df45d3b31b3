package floor

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("track", newTrack) }

type track struct {
	slot, x, y, weight int
	out, item          family.Extension
	tracker            patch.Tracker
	sightings          []patch.Sighting
	list               list
}

type trackState struct{ patch.Tracks }

func newTrack(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field  string
		Reach  float64
		Missed int
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	slot, item := findList(s, in, p.Field)
	if slot < 0 {
		return nil, nil
	}
	xy := findNumbers(s, item, "m", "x", "y")
	t := &track{
		slot: slot, x: xy[0], y: xy[1], weight: findNumbers(s, item, "kg", "weight")[0],
		tracker: patch.Tracker{Reach: p.Reach, Patience: p.Missed},
	}
	t.item = family.Extend(item.Fields, schemas.Int.Field("id"), number("age", "s"), number("speed", "m/s"), number("travel", "m"), number("still", "s"))
	t.out = family.Extend(in.Fields, listOf(p.Field, t.item.Fields))
	s.DeclareShape(p.Field)
	return t, t.out.Fields
}

func (t *track) NewState() operators.State { return &trackState{} }

func (st *trackState) Code(c *operators.Codec) {
	c.Int64(&st.LastID)
	operators.CodeSlice(c, &st.Live, func(k *patch.Track) {
		c.Int64(&k.ID)
		codePoint(c, &k.At)
		codePoint(c, &k.Velocity)
		codePoint(c, &k.Smooth)
		codePoint(c, &k.Anchor)
		c.Float(&k.Weight)
		c.Float(&k.Travel)
		c.Int64(&k.Born)
		c.Int64(&k.Seen)
		c.Int64(&k.Stirred)
		c.Int(&k.Missed)
	})
}

func (t *track) Process(c *operators.Context, _ int, r schemas.Record) error {
	st, items := c.State.(*trackState), r.Values[t.slot].Items()
	t.sightings = t.sightings[:0]
	for _, item := range items {
		v := item.Items()
		s := patch.Sighting{At: place(v, t.x, t.y), Weight: v[t.weight].Float()}
		if err := checkRange([]float64{s.At.X, s.At.Y, s.Weight}); err != nil {
			return err
		}
		t.sightings = append(t.sightings, s)
	}
	t.list.reset()
	for i, index := range t.tracker.Update(&st.Tracks, c.Now, t.sightings) {
		k := &st.Live[index]
		t.list.put(t.item.With(items[i].Items(), schemas.IntValue(k.ID), schemas.FloatValue(nanos.Seconds(c.Now-k.Born)),
			schemas.FloatValue(k.Velocity.Norm()/cm), schemas.FloatValue(k.Travel/cm), schemas.FloatValue(nanos.Seconds(c.Now-k.Stirred)))...)
		t.list.endItem()
	}
	c.Emit(r.Time, t.out.With(r.Values, t.list.value()))
	return nil
}
