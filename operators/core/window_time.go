package core

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// timeWindow collects the samples of each window of a grid.
type timeWindow struct {
	*collector
	grid   grid
	missed *operators.Counter
}

type timeWindowState struct {
	samples
	kept   []schemas.Value
	closed int64 // the windows that end by this time are over
	due    int64
}

func (st *timeWindowState) Code(c *operators.Codec) {
	st.code(c)
	codeRow(c, st.kept)
	c.Int64(&st.closed)
	c.Int64(&st.due)
}

func (w *timeWindow) NewState() operators.State {
	return &timeWindowState{samples: samples{width: w.width}, kept: make([]schemas.Value, len(w.keep)), closed: longAgo, due: schemas.Never}
}

// Holds keeps an idle key until its last window has closed.
func (*timeWindow) Holds(s operators.State) bool { return s.(*timeWindowState).len() > 0 }

func (w *timeWindow) Process(c *operators.Context, _ int, r schemas.Record) error {
	if ok, err := w.read(r); !ok {
		return err
	}
	st := c.State.(*timeWindowState)
	if st.len() >= w.max {
		return w.errFull()
	}
	st.closed = max(st.closed, c.Now)
	// The usual record is on time and in the window that closes next.
	if st.len() == 0 || r.Time < st.closed {
		open, missed := w.grid.place(r.Time, st.closed)
		if missed {
			w.missed.N++
		}
		if !open {
			return nil
		}
		st.due = w.grid.endAfter(st.closed)
	}
	if r.Time >= st.newest() {
		w.remember(st.kept, r)
	}
	st.add(r.Time, w.sample)
	return nil
}

func (*timeWindow) Due(s operators.State) (timer, deadline int64) {
	return schemas.Never, s.(*timeWindowState).due
}

func (w *timeWindow) Fire(c *operators.Context, end int64) error {
	st := c.State.(*timeWindowState)
	w.emit(c, &st.samples, 0, st.before(end), w.grid.start(end), end, st.kept)
	st.closed = max(st.closed, end)
	st.due = w.grid.endAfter(st.closed)
	if st.dropBefore(w.grid.start(st.due)); st.len() == 0 {
		st.due = schemas.Never
	}
	return nil
}

func (w *timeWindow) Flush(c *operators.Context) error { return fireAll(w, c) }
