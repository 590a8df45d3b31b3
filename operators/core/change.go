package core

import (
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("change", newChange) }

type change struct {
	of        []*operators.Expr
	tolerance float64
	initial   bool
	previous  bool
	now, row  []schemas.Value
}

// changeState holds each expression's value when it last changed.
type changeState struct{ last []schemas.Value }

func (st *changeState) Code(c *operators.Codec) { codeRow(c, st.last) }

func newChange(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Of        oneOrMore
		Tolerance float64
		Initial   bool
		Previous  *string
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	ch := &change{tolerance: p.Tolerance, initial: p.Initial, previous: p.Previous != nil, now: make([]schemas.Value, len(p.Of))}
	for i, text := range p.Of {
		param := "of"
		if len(p.Of) > 1 {
			param = family.Item(param, i)
		}
		e := s.Expr(param, text, in)
		ch.of = append(ch.of, e)
		s.DeclareShape(withoutThresholds(text), e.Type())
	}
	out := in.Fields
	if ch.previous {
		out = addField(s, "previous", out, ch.of[0].Type().OrMissing().Field(*p.Previous))
	}
	return ch, out
}

func (ch *change) NewState() operators.State {
	return &changeState{last: make([]schemas.Value, len(ch.of))}
}

func (ch *change) Process(c *operators.Context, _ int, r schemas.Record) (err error) {
	for i, e := range ch.of {
		if ch.now[i], err = e.Eval(r); err != nil {
			return err
		}
	}
	last := c.State.(*changeState).last
	before, changed := last[0], false
	for i, v := range ch.now {
		if !v.IsNull() && ch.differs(v, last[i]) {
			changed = changed || ch.initial || !last[i].IsNull()
			last[i] = v.Clone()
		}
	}
	if !changed {
		return nil
	}
	if ch.previous {
		ch.row = append(append(ch.row[:0], r.Values...), before)
		r.Values = ch.row
	}
	c.Emit(r.Time, r.Values)
	return nil
}

func (ch *change) differs(v, last schemas.Value) bool {
	if k := last.Kind(); ch.tolerance > 0 && (k == schemas.Int || k == schemas.Float) {
		return math.Abs(v.Float()-last.Float()) > ch.tolerance
	}
	return !v.Equal(last)
}
