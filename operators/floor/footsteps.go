package floor

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("footsteps", newFootsteps) }

type footsteps struct {
	slot, x, y int
	foot       *operators.Expr
	reach      float64
	gap        int64
	feet       []plane.Point
	values     []schemas.Value
}

// footfall is where and when a foot came down.
type footfall struct {
	at   plane.Point
	time int64
}

// walk is a run of footfalls, of which the last two are kept.
type walk struct {
	before, last footfall
	steps        int64
}

type footstepsState struct {
	// planted holds where each foot that is down landed, and when it was last seen.
	planted []footfall
	walks   []walk
}

const (
	// A contour within sameFoot cm of where a foot landed, if that was seen in the last lifted
	// ns, is that foot: heel and forefoot can be contours of their own.
	sameFoot, lifted = 22, 300e6
	mostWalks        = 16
)

func newFootsteps(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field, Foot string
		Reach       float64
		Gap         schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	out := schemas.Fields{
		number("x", "m"), number("y", "m"), schemas.Int.Field("steps"),
		number("step", "m"), number("stride", "m"), number("cadence", "1/min"), number("speed", "m/s"),
	}
	slot, item := findList(s, s.Inputs[0], p.Field)
	if slot < 0 {
		return nil, out
	}
	xy := findNumbers(s, item, "m", "x", "y")
	return &footsteps{slot: slot, x: xy[0], y: xy[1], foot: s.Condition("foot", p.Foot, item), reach: p.Reach, gap: int64(p.Gap)}, out
}

func (f *footsteps) NewState() operators.State { return &footstepsState{} }

func (st *footstepsState) Code(c *operators.Codec) {
	fall := func(f *footfall) {
		codePoint(c, &f.at)
		c.Int64(&f.time)
	}
	operators.CodeSlice(c, &st.planted, fall)
	operators.CodeSlice(c, &st.walks, func(w *walk) {
		fall(&w.before)
		fall(&w.last)
		c.Int64(&w.steps)
	})
}

func (f *footsteps) Process(c *operators.Context, _ int, r schemas.Record) error {
	f.feet = f.feet[:0]
	for _, item := range r.Values[f.slot].Items() {
		is, err := f.foot.Eval(schemas.Record{Key: r.Key, Time: r.Time, Values: item.Items()})
		if err != nil {
			return err
		}
		if is.Bool() {
			f.feet = append(f.feet, place(item.Items(), f.x, f.y))
		}
	}
	st := c.State.(*footstepsState)
	for _, at := range f.feet {
		now := footfall{at, c.Now}
		if i := slices.IndexFunc(st.planted, func(p footfall) bool { return p.at.Sub(at).Norm() <= sameFoot }); i >= 0 {
			st.planted[i].time = c.Now
		} else {
			st.planted = append(st.planted, now)
			f.step(c, st, now)
		}
	}
	st.planted = slices.DeleteFunc(st.planted, func(p footfall) bool { return c.Now-p.time > lifted })
	return nil
}

// step adds a footfall to the nearest walk that it continues, or starts one.
func (f *footsteps) step(c *operators.Context, st *footstepsState, now footfall) {
	st.walks = slices.DeleteFunc(st.walks, func(w walk) bool { return now.time-w.last.time > f.gap })
	var nearest *walk
	least := f.reach
	for i := range st.walks {
		w := &st.walks[i]
		move := now.at.Sub(w.last.at)
		onward := w.steps < 2 || move.Dot(w.last.at.Sub(w.before.at)) > 0
		if d := move.Norm(); onward && d <= least && now.time > w.last.time {
			nearest, least = w, d
		}
	}
	if nearest == nil {
		st.walks = append(st.walks[max(0, len(st.walks)+1-mostWalks):], walk{last: now, steps: 1})
		return
	}
	before, last := nearest.before, nearest.last
	*nearest = walk{last, now, nearest.steps + 1}
	span := now.at.Sub(before.at)
	if stride := span.Norm(); nearest.steps >= 3 {
		seconds := nanos.Seconds(now.time - before.time)
		f.values = append(f.values[:0], schemas.FloatValue(now.at.X/cm), schemas.FloatValue(now.at.Y/cm), schemas.IntValue(nearest.steps),
			schemas.FloatValue(now.at.Sub(last.at).Dot(span)/stride/cm), schemas.FloatValue(stride/cm),
			schemas.FloatValue(2*60/seconds), schemas.FloatValue(stride/cm/seconds))
		c.Emit(c.Now, f.values)
	}
}
