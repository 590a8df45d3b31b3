package care

import (
	"fmt"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("baseline", newBaseline) }

const (
	maxHistory = 10_000
	// maxFigure leaves room to sum a history and widen its band without overflow.
	maxFigure = 1e150
)

type baselineParams struct {
	Fields []string
	Period schemas.Duration
	Min    int
	Width  float64
	Factor [2]float64
	Learn  *string
}

type baseline struct {
	baselineParams
	slots            []int
	learn            *operators.Expr
	sorted           []float64
	usual, low, high []schemas.Value
	out              family.Extension
}

// history is the past of one figure. It goes by name, so that a swap which changes the others keeps it.
type history struct {
	name   string
	times  []int64
	values []float64
}

type baselineState struct{ figures []history }

func (st *baselineState) Code(c *operators.Codec) {
	operators.CodeSlice(c, &st.figures, func(h *history) {
		c.String(&h.name)
		c.Times(&h.times)
		if c.Floats(&h.values); len(h.times) != len(h.values) {
			c.Corrupt()
		}
	})
}

func newBaseline(s *operators.Spec) (operators.Operator, schemas.Fields) {
	o := &baseline{}
	if !s.Decode(&o.baselineParams) {
		return nil, nil
	}
	in := s.Inputs[0]
	var members schemas.Fields
	for i, name := range o.Fields {
		param := family.Item("fields", i)
		if members.Index(name) >= 0 {
			s.Errorf(param, "%q is listed twice; remove one", name)
		}
		slot, t := s.Slot(param, in, name, schemas.Float.Type().OrMissing())
		o.slots, members = append(o.slots, slot), append(members, schemas.Float.Type().In(t.Unit).OrMissing().Field(name))
	}
	if o.Factor[0] > o.Factor[1] || o.Factor[1] > maxFigure {
		s.Errorf("factor", "give the least factor and then the greatest, such as [1.5, 3]")
	}
	if o.Period <= 0 {
		s.Errorf("period", "the duration must be longer than 0")
	}
	if o.Learn != nil {
		o.learn = s.Condition("learn", *o.Learn, in)
	}
	n, band := len(members), schemas.StructOf(members...)
	o.usual, o.low, o.high = make([]schemas.Value, n), make([]schemas.Value, n), make([]schemas.Value, n)
	o.out = family.Extend(in.Fields, schemas.Int.Field("learned"), band.Field("usual"), band.Field("low"), band.Field("high"))
	return o, o.out.Fields
}

func (*baseline) NewState() operators.State { return &baselineState{} }

func (o *baseline) Process(c *operators.Context, _ int, r schemas.Record) error {
	learn := true
	if o.learn != nil {
		v, err := o.learn.Eval(r)
		if err != nil {
			return err
		}
		learn = v.Bool()
	}
	for i, slot := range o.slots {
		if v := r.Values[slot]; !v.IsNull() && math.Abs(v.Float()) > maxFigure {
			return fmt.Errorf("field %q: %g is too large for a baseline", o.Fields[i], v.Float())
		}
	}
	st := c.State.(*baselineState)
	learned := 0
	for i, name := range o.Fields {
		h := st.figure(name)
		learned = max(learned, len(h.values))
		o.usual[i], o.low[i], o.high[i] = o.band(h.values)
		if v := r.Values[o.slots[i]]; learn && !v.IsNull() {
			h.drop(len(h.times) - maxHistory + 1)
			h.times, h.values = append(h.times, c.Now), append(h.values, v.Float())
		}
	}
	c.Emit(r.Time, o.out.With(r.Values, schemas.IntValue(int64(learned)), schemas.StructValue(o.usual), schemas.StructValue(o.low), schemas.StructValue(o.high)))
	return nil
}

func (o *baseline) band(past []float64) (usual, low, high schemas.Value) {
	n := len(past)
	if n < o.Min {
		return usual, low, high
	}
	o.sorted = append(o.sorted[:0], past...)
	slices.Sort(o.sorted)
	median, scatter := (o.sorted[(n-1)/2]+o.sorted[n/2])/2, 0.0
	for _, x := range past {
		scatter += math.Abs(x-median) / float64(n)
	}
	f := o.Factor[1]
	if median > 0 {
		f = min(f, max(o.Factor[0], 1+o.Width*scatter/median))
	}
	return schemas.FloatValue(median), schemas.FloatValue(median / f), schemas.FloatValue(median * f)
}

// Due is when the oldest value leaves the period. While there is one, the key does not expire.
func (o *baseline) Due(s operators.State) (timer, deadline int64) {
	deadline = schemas.Never
	for _, h := range s.(*baselineState).figures {
		if len(h.times) > 0 {
			deadline = min(deadline, h.times[0]+int64(o.Period)+1)
		}
	}
	return schemas.Never, deadline
}

func (o *baseline) Fire(c *operators.Context, due int64) error {
	st := c.State.(*baselineState)
	for i := range st.figures {
		h := &st.figures[i]
		n, _ := slices.BinarySearch(h.times, due-int64(o.Period))
		h.drop(n)
	}
	st.figures = slices.DeleteFunc(st.figures, func(h history) bool { return len(h.times) == 0 })
	return nil
}

func (st *baselineState) figure(name string) *history {
	i := slices.IndexFunc(st.figures, func(h history) bool { return h.name == name })
	if i < 0 {
		i, st.figures = len(st.figures), append(st.figures, history{name: name})
	}
	return &st.figures[i]
}

// drop forgets the n oldest values.
func (h *history) drop(n int) {
	if n > 0 {
		h.times, h.values = slices.Delete(h.times, 0, n), slices.Delete(h.values, 0, n)
	}
}
