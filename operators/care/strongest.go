package care

import (
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("strongest", newStrongest) }

const (
	// maxPeaks bounds a receiver's levels. Only a signal that falls with every record reaches it.
	maxPeaks = 256
	// maxStep is the most that one record adds to the time for which a receiver has led.
	maxStep = int64(time.Second)
)

type strongestParams struct {
	By, Level        string
	Within, Patience schemas.Duration
	Margin, Unheard  float64
	Drop             *float64
	Names            []string
}

type strongest struct {
	strongestParams
	by, level  int
	levels     []float64
	levelsSlot int
	out        family.Extension
}

type peak struct {
	time  int64
	level float64
}

// receiver holds the levels that no later one has reached, so the first is the highest.
type receiver struct {
	name  string
	peaks []peak
}

type strongestState struct {
	receivers []receiver
	// The holder is the strongest, once held is set. Its level is that of when it last led.
	holder string
	level  float64
	held   bool
	// behind is for how long another has led, and last is the time of the latest record.
	behind, last int64
}

func (st *strongestState) Code(c *operators.Codec) {
	c.String(&st.holder)
	c.Float(&st.level)
	c.Bool(&st.held)
	c.Int64(&st.behind)
	c.Int64(&st.last)
	operators.CodeSlice(c, &st.receivers, func(r *receiver) {
		c.String(&r.name)
		operators.CodeSlice(c, &r.peaks, func(p *peak) {
			c.Int64(&p.time)
			c.Float(&p.level)
		})
	})
}

func newStrongest(s *operators.Spec) (operators.Operator, schemas.Fields) {
	o := &strongest{}
	if !s.Decode(&o.strongestParams) {
		return nil, nil
	}
	if o.Within <= 0 {
		s.Errorf("within", "the duration must be longer than 0")
	}
	o.by, o.level = slotOf(s, "by", o.By, schemas.String), slotOf(s, "level", o.Level, schemas.Float)
	o.out = family.Extend(s.Inputs[0].Fields, schemas.String.Field("strongest"), schemas.Float.Field("level"))
	if o.levels = make([]float64, len(o.Names)); len(o.Names) > 0 {
		o.levelsSlot = o.out.Add(schemas.Type{Kind: schemas.Vector, Cols: len(o.Names)}.Field("levels"))
	}
	return o, o.out.Fields
}

func (*strongest) NewState() operators.State { return &strongestState{} }

func (o *strongest) Process(c *operators.Context, _ int, r schemas.Record) error {
	name, level := r.Values[o.by], r.Values[o.level]
	if name.IsNull() || level.IsNull() {
		return nil
	}
	st := c.State.(*strongestState)
	st.forget(c.Now - int64(o.Within))
	if err := st.hear(name.Str(), peak{c.Now, level.Float()}); err != nil {
		return err
	}
	o.choose(st, c.Now)
	for i, name := range o.Names {
		o.levels[i] = o.Unheard
		if heard := st.find(name); heard != nil {
			o.levels[i] = heard.level()
		}
	}
	out := o.out.With(r.Values, schemas.StringValue(st.holder), schemas.FloatValue(st.level))
	if len(o.levels) > 0 {
		out[o.levelsSlot] = schemas.VectorValue(o.levels)
	}
	c.Emit(r.Time, out)
	return nil
}

// choose lets the best receiver take over, unless there is reason to wait.
func (o *strongest) choose(st *strongestState, now int64) {
	best := &st.receivers[0]
	for i := range st.receivers {
		if r := &st.receivers[i]; r.level() > best.level() {
			best = r
		}
	}
	// A pause in the records is no evidence, so it counts for little.
	st.behind, st.last = st.behind+min(now-st.last, maxStep), now
	switch holder := st.find(st.holder); {
	case holder != nil && holder.level() == best.level():
		best = holder
	case holder != nil && best.level()-holder.level() <= o.Margin && st.behind < int64(o.Patience):
		return
	case holder == nil && st.held && o.Drop != nil && best.level() < st.level-*o.Drop && st.behind <= int64(o.Within):
		return
	}
	st.holder, st.level, st.held, st.behind = best.name, best.level(), true, 0
}

func (r *receiver) level() float64 { return r.peaks[0].level }

func (st *strongestState) find(name string) *receiver {
	for i := range st.receivers {
		if st.receivers[i].name == name {
			return &st.receivers[i]
		}
	}
	return nil
}

// forget drops the levels up to a time, and the receivers that are left with none.
func (st *strongestState) forget(until int64) {
	for i := range st.receivers {
		r := &st.receivers[i]
		r.peaks = slices.DeleteFunc(r.peaks, func(p peak) bool { return p.time <= until })
	}
	st.receivers = slices.DeleteFunc(st.receivers, func(r receiver) bool { return len(r.peaks) == 0 })
}

func (st *strongestState) hear(name string, p peak) error {
	r := st.find(name)
	if r == nil {
		if len(st.receivers) >= maxNames {
			return tooMany("receivers", "by")
		}
		st.receivers = append(st.receivers, receiver{name: strings.Clone(name)})
		r = &st.receivers[len(st.receivers)-1]
	}
	n := min(len(r.peaks), maxPeaks-1)
	for n > 0 && r.peaks[n-1].level <= p.level {
		n--
	}
	r.peaks = append(r.peaks[:n], p)
	return nil
}
