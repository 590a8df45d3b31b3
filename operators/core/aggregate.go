package core

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("aggregate", newAggregate) }

type aggregateParams struct {
	Size, Step *schemas.Duration
	Days       int
	DayStart   string
	Set, Units operators.Ordered[string]
}

type aggregate struct {
	layout
	results []*expression.Program
	// row holds the results, the window's start, and the value of each reducer.
	row     []schemas.Value
	samples []cell
	missed  *operators.Counter
}

func newAggregate(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p aggregateParams
	if !s.Decode(&p) {
		return nil, nil
	}
	a := &aggregate{missed: s.Counter("missed_window")}
	switch {
	case p.Size != nil && p.Days == 0:
		a.grid = fixedGrid(s, *p.Size, p.Step)
	case p.Days > 0 && p.Size == nil && p.Step == nil:
		a.grid = calendarGrid(s, p.Days, p.DayStart)
	default:
		s.Errorf("", `give the window's length: either size, such as "1s", with an optional step, or days`)
	}
	visible := append(make(schemas.Fields, len(p.Set)), instant.Field("start"))
	var out schemas.Fields
	for i, e := range p.Set {
		t := a.compile(s, "set."+e.Name, e.Value, visible)
		visible[i] = t.Field(e.Name)
		out = addField(s, "set."+e.Name, out, visible[i])
	}
	applyUnits(s, p.Units, out)
	a.row = make([]schemas.Value, len(visible)+len(a.reducers))
	a.samples = make([]cell, len(a.reducers))
	return a, out
}

// compile adds one result. Each call of a reducer in it becomes a slot after the visible ones.
func (a *aggregate) compile(s *operators.Spec, param, text string, visible schemas.Fields) schemas.Type {
	in := s.Inputs[0]
	program, err := expression.Compile(text, expression.Scope{
		Fields: visible,
		Zone:   s.Zone,
		Hint: func(name string) string {
			if in.Fields.Index(name) >= 0 {
				return fmt.Sprintf("; a window has many values of it, so write something like mean(%s) or last(%[1]s)", name)
			}
			return suggest.Hint(name, append(visible.Names(), in.Fields.Names()...))
		},
		Claim: func(name string, args []string) (int, schemas.Type, bool) {
			if !isReducer(name, len(args)) {
				return 0, schemas.Type{}, false
			}
			i := slices.IndexFunc(a.reducers, func(r *reducer) bool { return r.name == name && slices.Equal(r.args, args) })
			if i < 0 {
				i, a.reducers = len(a.reducers), append(a.reducers, newReducer(s, param, name, args))
			}
			return len(visible) + i, a.reducers[i].typ, true
		},
	})
	if err != nil {
		if errors.Is(err, expression.ErrFollows) {
			s.Errorf(param, "")
		} else {
			s.Errorf(param, "%v", err)
		}
		return schemas.Type{}
	}
	a.results = append(a.results, program)
	return program.Type()
}

func (a *aggregate) NewState() operators.State {
	return &panes{layout: &a.layout, back: a.newCells(), closed: longAgo, due: schemas.Never}
}

// Holds keeps an idle key until its last window has closed.
func (*aggregate) Holds(s operators.State) bool { return len(s.(*panes).list) > 0 }

func (a *aggregate) Process(c *operators.Context, _ int, r schemas.Record) (err error) {
	for i, red := range a.reducers {
		if err = red.sample(r, &a.samples[i]); err != nil {
			return err
		}
	}
	st := c.State.(*panes)
	st.closed = max(st.closed, c.Now)
	i := len(st.list) - 1
	if i < 0 || r.Time < st.list[i].from || max(r.Time, st.closed) >= st.list[i].to {
		open, missed := a.grid.place(r.Time, st.closed)
		if missed {
			a.missed.N++
		}
		if !open {
			return nil
		}
		i = st.find(a.grid.pane(r.Time))
		st.schedule()
	}
	st.add(i, a.samples)
	return nil
}

func (*aggregate) Due(s operators.State) (timer, deadline int64) {
	return schemas.Never, s.(*panes).due
}

func (a *aggregate) Fire(c *operators.Context, end int64) error {
	st := c.State.(*panes)
	n := len(a.results)
	a.row[n] = schemas.IntValue(a.grid.start(end))
	err := st.reduce(a.row[n+1:])
	st.closed = max(st.closed, end)
	st.schedule()
	for i := 0; i < n && err == nil; i++ {
		a.row[i], err = a.results[i].Eval(schemas.Record{Key: c.Key, Time: end, Values: a.row})
	}
	if err == nil {
		c.Emit(end, a.row[:n])
	}
	return err
}

func (a *aggregate) Flush(c *operators.Context) error { return fireAll(a, c) }

// fireAll runs an operator's timers and deadlines until none is left.
func fireAll(op operators.Timed, c *operators.Context) (first error) {
	for {
		timer, deadline := op.Due(c.State)
		if min(timer, deadline) == schemas.Never {
			return first
		}
		if err := op.Fire(c, min(timer, deadline)); first == nil {
			first = err
		}
	}
}
