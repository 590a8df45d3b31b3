package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("silence", newSilence) }

type silence struct {
	after  int64
	keys   []string // sorted
	resume bool
	row    [2]schemas.Value
}

type silenceState struct {
	last   int64 // of the newest record, or when the watch began
	silent bool  // this silence has been reported
	listed bool
}

func (st *silenceState) Code(c *operators.Codec) {
	c.Int64(&st.last)
	c.Bool(&st.silent)
	c.Bool(&st.listed)
}

func newSilence(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		After  schemas.Duration
		Keys   []string
		Resume bool
	}
	out := schemas.Fields{schemas.Bool.Field("silent"), instant.Field("since")}
	if !s.Decode(&p) {
		return nil, out
	}
	slices.Sort(p.Keys)
	return &silence{after: positive(s, "after", p.After), keys: slices.Compact(p.Keys), resume: p.Resume}, out
}

// positive returns a duration that must not be zero.
func positive(s *operators.Spec, param string, d schemas.Duration) int64 {
	if d <= 0 {
		s.Errorf(param, "the duration must be longer than 0")
	}
	return max(1, int64(d))
}

func (*silence) NewState() operators.State { return &silenceState{last: longAgo} }

func (w *silence) Keys() []string { return w.keys }

func (*silence) Watch(c *operators.Context, since int64) { c.State.(*silenceState).last = since }

// Holds keeps a listed key that is silent, or it would be watched afresh and reported twice.
func (*silence) Holds(s operators.State) bool {
	st := s.(*silenceState)
	return st.last != longAgo && (!st.silent || st.listed)
}

func (w *silence) Process(c *operators.Context, _ int, r schemas.Record) error {
	st := c.State.(*silenceState)
	if st.silent && r.Time+w.after <= c.Now {
		return nil // a backlog from before the silence does not end it
	}
	if st.silent && w.resume {
		w.emit(c, false, st.last)
	}
	// Only the start of a watch can be ahead of the clock. It would hide the silences of a device that is behind it.
	st.last, st.silent = min(max(st.last, r.Time), c.Now), false
	return nil
}

func (w *silence) Due(s operators.State) (timer, deadline int64) {
	if st := s.(*silenceState); !st.silent && st.last != longAgo {
		return schemas.Never, st.last + w.after
	}
	return schemas.Never, schemas.Never
}

func (w *silence) Fire(c *operators.Context, _ int64) error {
	st := c.State.(*silenceState)
	st.silent = true
	_, st.listed = slices.BinarySearch(w.keys, c.Key)
	w.emit(c, true, st.last)
	return nil
}

func (w *silence) emit(c *operators.Context, silent bool, since int64) {
	w.row = [...]schemas.Value{schemas.BoolValue(silent), schemas.IntValue(since)}
	c.Emit(c.Now, w.row[:])
}
