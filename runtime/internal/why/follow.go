package why

import (
	"slices"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// mostOthers keeps the list of a crossing's other keys readable.
const mostOthers = 10

// Crossing says where the records of a rekey node came from.
type Crossing struct {
	// Key is the key that the last record had before. It is empty if the record was not followed.
	Key string `json:"key,omitempty"`
	// Others are some other keys from which records came in the stretch before it.
	Others []string `json:"others,omitempty"`

	node *graph.Node
	to   string
	last record
}

// Follow takes the path on across its rekey nodes. A record does not say which key it had,
// so play must run the plan that it is given over the same input again, with every key,
// once for each rekey node in a row.
func (a *Answer) Follow(play func(*graph.Plan, engine.Output) error) error {
	for done := 0; done < len(a.Steps); {
		f := &follower{recorder: newRecorder(time.Duration(a.Before), a.last)}
		var names []string
		for _, s := range a.Steps[done:] {
			// A rekey node with state cannot be asked apart from its engine.
			if c := s.Crossing; c != nil && !c.node.Stateful {
				op, _ := c.node.Build()
				f.searches, names = append(f.searches, search{c, op}), append(names, s.From...)
			}
		}
		if done = len(a.Steps); len(names) == 0 {
			break
		}
		if err := play(f.tap(a.plan, names), f); err != nil {
			return err
		}
		for _, s := range f.found {
			if !slices.ContainsFunc(a.Steps, func(had Step) bool { return had.Name == s.Name && had.Key == s.Key }) {
				a.Steps = append(a.Steps, s)
			}
		}
	}
	slices.SortStableFunc(a.Steps, func(s, t Step) int { return s.place - t.place })
	return nil
}

// Stops returns the rekey nodes across which the path has not been followed.
func (a *Answer) Stops() []Step {
	return slices.DeleteFunc(slices.Clone(a.Steps), func(s Step) bool { return s.Crossing == nil || s.Crossing.Key != "" })
}

// follower is an engine.Output that finds the records that went into rekey nodes.
type follower struct {
	recorder
	searches []search
	found    []Step
}

// A search has its own instance of the node's operator, to learn where a record goes.
type search struct {
	*Crossing
	op operators.Operator
}

func (f *follower) Reject(engine.Reject) {} // the first replay has reported them

func (f *follower) Emit(sink *graph.Sink, r schemas.Record) {
	plan := f.plans[sink]
	if plan == nil {
		return
	}
	f.keep(sink, r)
	for _, s := range f.searches {
		input := slices.IndexFunc(s.node.From, func(e graph.Edge) bool { return e.Name == sink.From })
		if s.Key != "" || input < 0 || r.Time > s.last.time || s.last.time-r.Time > int64(f.before) {
			continue
		}
		switch arrives, isLast := s.try(input, r); {
		case isLast:
			s.Key, s.Others = r.Key, slices.DeleteFunc(s.Others, func(key string) bool { return key == r.Key })
			f.found = append(f.found, f.steps(plan, inputs(s.node), r.Key, r.Time)...)
		case arrives && len(s.Others) < mostOthers && !slices.Contains(s.Others, r.Key):
			s.Others = append(s.Others, r.Key)
		}
	}
}

// try reports whether the node sends a record to the crossing's key, and whether that gives the last record.
func (s search) try(input int, r schemas.Record) (arrives, isLast bool) {
	c := operators.Context{Key: r.Key, Now: r.Time, Out: func(out schemas.Record) {
		if out.Key == s.to {
			arrives, isLast = true, isLast || out.Time == s.last.time && slices.EqualFunc(out.Values, s.last.values, schemas.Value.Equal)
		}
	}}
	_ = s.op.Process(&c, input, r) // a record that fails goes nowhere
	return arrives, isLast
}
