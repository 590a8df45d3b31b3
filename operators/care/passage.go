package care

import (
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("passage", newPassage) }

// doorMemory is how long an unused door is remembered, and so how long a barrier is believed to stay blocked.
const doorMemory = int64(time.Hour)

type passage struct {
	door           int
	inner, blocked *operators.Expr
	within         int64
	out            family.Extension
}

type barrier struct {
	blocked bool
	// begun says that it was blocked last, and is no part of a passage yet.
	begun bool
	last  int64
}

type door struct {
	name         string
	outer, inner barrier
	// inside is the side on which whoever is at the door counts as being.
	inside bool
}

type passageState struct{ doors []door }

func (st *passageState) Code(c *operators.Codec) {
	operators.CodeSlice(c, &st.doors, func(d *door) {
		c.String(&d.name)
		c.Bool(&d.inside)
		for _, b := range []*barrier{&d.outer, &d.inner} {
			c.Bool(&b.blocked)
			c.Bool(&b.begun)
			c.Int64(&b.last)
		}
	})
}

func newPassage(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Door, Inner, Blocked string
		Within               schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	out := family.Extend(in.Fields, schemas.Bool.Field("inward"))
	return &passage{
		door: slotOf(s, "door", p.Door, schemas.String), inner: s.Condition("inner", p.Inner, in),
		blocked: s.Condition("blocked", p.Blocked, in), within: int64(p.Within), out: out,
	}, out.Fields
}

func (*passage) NewState() operators.State { return &passageState{} }

func (o *passage) Process(c *operators.Context, _ int, r schemas.Record) error {
	inner, err := o.inner.Eval(r)
	if err != nil {
		return err
	}
	blocked, err := o.blocked.Eval(r)
	name := r.Values[o.door]
	if err != nil || name.IsNull() || inner.IsNull() || blocked.IsNull() {
		return err
	}
	st := c.State.(*passageState)
	st.doors = slices.DeleteFunc(st.doors, func(d door) bool { return c.Now-max(d.outer.last, d.inner.last) > max(doorMemory, o.within) })
	i := slices.IndexFunc(st.doors, func(d door) bool { return d.name == name.Str() })
	if i < 0 {
		if i = len(st.doors); i >= maxNames {
			return tooMany("doors", "door")
		}
		st.doors = append(st.doors, door{name: strings.Clone(name.Str()), outer: barrier{last: c.Now}, inner: barrier{last: c.Now}})
	}
	if d := &st.doors[i]; d.report(inner.Bool(), blocked.Bool(), c.Now, o.within) {
		c.Emit(r.Time, o.out.With(r.Values, schemas.BoolValue(d.inside)))
	}
	return nil
}

// report takes the state of one barrier, and says whether it completes a passage.
func (d *door) report(inner, blocked bool, now, within int64) (passed bool) {
	this, other := &d.outer, &d.inner
	if inner {
		this, other = other, this
	}
	switch {
	case !blocked && !this.blocked:
		return false // a device may repeat that all is clear
	case blocked && other.begun && now-other.last <= within:
		d.inside, passed = inner, true
	case blocked && this.blocked && !this.begun && now-this.last <= within:
		// It repeats the block that completed a passage.
	case blocked:
		this.begun, other.begun = true, false
		if !other.blocked {
			d.inside = inner
		}
	case other.blocked && d.inside == inner:
		// Of two blocked barriers, the one that clears first is left behind. This finds
		// those who back out, and those who linger in the doorway before they go through.
		d.inside, passed = !inner, true
	}
	if this.blocked, this.last = blocked, now; passed {
		this.begun, other.begun = false, false
	}
	return passed
}
