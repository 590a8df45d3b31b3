package core

import (
	"encoding/json"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// runWindow collects consecutive records, until there are enough or they pause.
// A window by gap is one by count whose count is the most allowed.
type runWindow struct {
	*collector
	count, step int
	gap         int64 // 0 if pauses do not matter
}

type runWindowState struct {
	samples
	kept  []schemas.Value
	last  int64 // the node's clock at the latest record
	skip  int   // records to pass over before the next window starts
	fresh bool  // some sample has not been emitted
}

func (st *runWindowState) Code(c *operators.Codec) {
	st.code(c)
	codeRow(c, st.kept)
	c.Int64(&st.last)
	c.Int(&st.skip)
	if c.Bool(&st.fresh); st.fresh && st.len() == 0 {
		c.Corrupt()
	}
}

func newRunWindow(s *operators.Spec, p *windowParams, base *collector) *runWindow {
	w := &runWindow{collector: base, count: p.Count}
	if w.count == 0 {
		w.count = w.max
	}
	if w.step = w.count; p.Step != nil && json.Unmarshal(p.Step, &w.step) != nil {
		s.Errorf("step", "the step of a window by count is a number of records")
	}
	if p.Gap != nil {
		w.gap = positive(s, "gap", *p.Gap)
	}
	s.DeclareShape(p.Count)
	return w
}

func (w *runWindow) NewState() operators.State {
	return &runWindowState{samples: samples{width: w.width}, kept: make([]schemas.Value, len(w.keep))}
}

// Holds keeps an idle key until its pause has been noticed.
func (w *runWindow) Holds(s operators.State) bool {
	_, deadline := w.Due(s)
	return deadline != schemas.Never
}

func (w *runWindow) Process(c *operators.Context, _ int, r schemas.Record) error {
	if ok, err := w.read(r); !ok {
		return err
	}
	st := c.State.(*runWindowState)
	if w.gap > 0 && c.Now >= st.last+w.gap {
		w.restart(st)
	}
	if st.last = c.Now; st.skip > 0 {
		st.skip--
		return nil
	}
	st.add(r.Time, w.sample)
	w.remember(st.kept, r)
	if st.fresh = true; st.len() >= w.count {
		w.close(c, st, st.last)
		st.skip = max(0, w.step-st.len())
		st.drop(w.step)
	}
	return nil
}

func (w *runWindow) close(c *operators.Context, st *runWindowState, end int64) {
	if st.fresh {
		st.fresh = false
		w.emit(c, &st.samples, 0, st.len(), st.live()[0], end, st.kept)
	}
}

func (*runWindow) restart(st *runWindowState) {
	st.drop(st.len())
	st.skip = 0
}

// Due does not give up on a window that is too short in silence, because a backlog may yet complete it.
func (w *runWindow) Due(s operators.State) (timer, deadline int64) {
	st := s.(*runWindowState)
	switch {
	case w.gap == 0 || !st.fresh:
		return schemas.Never, schemas.Never
	case st.len() < w.min:
		return st.last + w.gap, schemas.Never
	}
	return schemas.Never, st.last + w.gap
}

func (w *runWindow) Fire(c *operators.Context, due int64) error {
	st := c.State.(*runWindowState)
	w.close(c, st, due)
	w.restart(st)
	return nil
}

func (w *runWindow) Flush(c *operators.Context) error {
	return w.Fire(c, c.State.(*runWindowState).last+w.gap)
}
