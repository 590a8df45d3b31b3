// Package why shows what led to an alert. It listens to a replay in which every
// node is tapped, and keeps each key's recent records until the alert comes.
package why

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Question picks an alert, and says how much to show.
type Question struct {
	// ID is any start of the alert's id. Key may be empty.
	ID, Key string
	// Severity asks for the rise to it, in place of the first firing.
	Severity string
	// Before is the stretch of event time that is summed up, and Last is how many records are spelt out.
	Before time.Duration
	Last   int
}

// Trace is an engine.Output for plans that went through [Trace.Tap].
type Trace struct {
	Question
	OnReject func(engine.Reject)

	recorder
	answers []*Answer // one for each alert that matches
}

// NewTrace returns a trace that has heard nothing.
func NewTrace(q Question) *Trace {
	return &Trace{Question: q, recorder: newRecorder(q.Before, q.Last)}
}

// Tap returns the plan with a tap on each alert node, and on all that feeds one.
func (t *Trace) Tap(plan *graph.Plan) *graph.Plan {
	var names []string
	for _, n := range plan.Nodes {
		if n.Alerts {
			names = append(names, n.Name)
		}
	}
	return t.tap(plan, names)
}

// Emit takes a sink's record.
func (t *Trace) Emit(sink *graph.Sink, r schemas.Record) {
	plan := t.plans[sink]
	if plan == nil || t.Key != "" && r.Key != t.Key {
		return
	}
	t.keep(sink, r)

	text := func(name string) string {
		if i := sink.Fields.Index(name); i >= 0 && r.Values[i].Kind() == schemas.String {
			return r.Values[i].Str()
		}
		return ""
	}
	id := text("id")
	if id == "" || !strings.HasPrefix(id, t.ID) || text("state") != "firing" || t.Severity != "" && text("severity") != t.Severity {
		return
	}
	// Taps are served in the order of flow, so the first node to give an id is the one that raised it.
	if n := plan.Node(sink.From); n == nil || !n.Alerts || slices.ContainsFunc(t.answers, func(a *Answer) bool { return a.ID == id }) {
		return
	}
	a := &Answer{
		ID: id, Key: r.Key, Kind: text("kind"), Severity: text("severity"), Message: text("message"), Time: time.Unix(0, r.Time).UTC(),
		Pipeline: plan.Name, Version: plan.Version, Node: sink.From, Before: schemas.Duration(t.Before), plan: plan, last: t.Last,
	}
	a.Steps = t.steps(plan, []string{a.Node}, r.Key, r.Time)
	t.answers = append(t.answers, a)
}

// Reject passes a reject on, if anybody listens.
func (t *Trace) Reject(r engine.Reject) {
	if t.OnReject != nil {
		t.OnReject(r)
	}
}

// Answer returns the one alert that matched, or nil if none did.
func (t *Trace) Answer() (*Answer, error) {
	switch found := t.answers; len(found) {
	case 0:
		return nil, nil
	case 1:
		return found[0], nil
	default:
		return nil, fmt.Errorf("%q starts the ids of %d alerts, such as %s and %s; give more of it", t.ID, len(found), found[0].ID, found[1].ID)
	}
}
