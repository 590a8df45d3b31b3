package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// triggerWindow collects the samples around the records for which a condition holds.
type triggerWindow struct {
	*collector
	trigger, peak          *operators.Expr
	before, after, holdoff int64
}

// capture is a window that is still open.
type capture struct {
	at   int64
	peak float64
	kept []schemas.Value
}

type triggerWindowState struct {
	samples
	keep int
	open []capture
	last int64 // the latest trigger that was taken
}

func (st *triggerWindowState) Code(c *operators.Codec) {
	st.code(c)
	c.Int64(&st.last)
	operators.CodeSlice(c, &st.open, func(x *capture) {
		c.Int64(&x.at)
		c.Float(&x.peak)
		if c.Values(&x.kept); len(x.kept) != st.keep {
			c.Corrupt()
		}
	})
}

func newTriggerWindow(s *operators.Spec, p *windowParams, base *collector) *triggerWindow {
	in := s.Inputs[0]
	w := &triggerWindow{collector: base, trigger: s.Condition("trigger", *p.Trigger, in)}
	if p.Before == nil && p.After == nil {
		s.Errorf("trigger", "say how much to collect around the trigger, with before or after")
	}
	if p.Before != nil {
		w.before = int64(*p.Before)
	}
	if p.After != nil {
		w.after = int64(*p.After)
	}
	if w.holdoff = w.after; p.Holdoff != nil {
		w.holdoff = int64(*p.Holdoff)
	}
	if p.Peak != nil {
		w.peak = s.Number("peak", *p.Peak, in)
	}
	return w
}

func (w *triggerWindow) NewState() operators.State {
	return &triggerWindowState{samples: samples{width: w.width}, keep: len(w.keep), last: longAgo}
}

func (w *triggerWindow) Process(c *operators.Context, _ int, r schemas.Record) error {
	if ok, err := w.read(r); !ok {
		return err
	}
	triggered, err := holds(w.trigger, r)
	var peak schemas.Value
	if triggered && w.peak != nil {
		peak, err = w.peak.Eval(r)
	}
	if err != nil {
		return err
	}
	st := c.State.(*triggerWindowState)
	oldest := c.Now
	if len(st.open) > 0 {
		oldest = st.open[0].at
	}
	if st.dropBefore(oldest - w.before); st.len() >= w.max {
		return w.errFull()
	}
	st.add(r.Time, w.sample)
	if triggered {
		w.take(st, r, c.Now, peak.Float())
	}
	if triggered && w.after == 0 {
		return fireAll(w, c)
	}
	return nil
}

// take opens a window, or within the holdoff moves the last one to a higher peak.
func (w *triggerWindow) take(st *triggerWindowState, r schemas.Record, now int64, peak float64) {
	if now >= st.last+w.holdoff {
		st.open = append(st.open, capture{kept: make([]schemas.Value, len(w.keep))})
	} else if len(st.open) == 0 || peak <= st.open[len(st.open)-1].peak {
		return
	}
	x := &st.open[len(st.open)-1]
	x.at, x.peak, st.last = now, peak, now
	w.remember(x.kept, r)
}

func (w *triggerWindow) Due(s operators.State) (timer, deadline int64) {
	if st := s.(*triggerWindowState); len(st.open) > 0 {
		return st.open[0].at + w.after, schemas.Never
	}
	return schemas.Never, schemas.Never
}

func (w *triggerWindow) Fire(c *operators.Context, end int64) error {
	st := c.State.(*triggerWindowState)
	x := st.open[0]
	st.open = slices.Delete(st.open, 0, 1)
	start := x.at - w.before
	i, j := st.before(start), st.before(max(end, x.at+1))
	w.emit(c, &st.samples, i, j, start, end, x.kept, schemas.IntValue(int64(min(st.before(x.at), j-1)-i)))
	return nil
}

func (w *triggerWindow) Flush(c *operators.Context) error { return fireAll(w, c) }
