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

	answers []*Answer                   // one for each alert that matches
	plans   map[*graph.Sink]*graph.Plan // by tap
	recent  map[edge][]record
}

// edge is one key's records from a source or node.
type edge struct{ name, key string }

type record struct {
	time   int64
	fields schemas.Fields // a swap may change them
	values []schemas.Value
}

// NewTrace returns a trace that has heard nothing.
func NewTrace(q Question) *Trace {
	return &Trace{Question: q, plans: map[*graph.Sink]*graph.Plan{}, recent: map[edge][]record{}}
}

// Tap returns the plan with a tap on each alert node, and on all that feeds one.
func (t *Trace) Tap(plan *graph.Plan) *graph.Plan {
	wanted := map[string]bool{}
	for _, n := range plan.Nodes {
		if n.Alerts {
			upstream(plan, n.Name, wanted)
		}
	}
	tapped := plan
	for name := range wanted {
		tapped, _ = tapped.Tap(name) // the name is the plan's own
		t.plans[tapped.Sinks[len(tapped.Sinks)-1]] = plan
	}
	return tapped
}

// upstream adds a node and all that feeds it to the set. It stops at a rekey node, before which records have other keys.
func upstream(plan *graph.Plan, name string, set map[string]bool) {
	if set[name] {
		return
	}
	set[name] = true
	if n := plan.Node(name); n != nil && !n.Rekeys {
		for _, e := range n.From {
			upstream(plan, e.Name, set)
		}
	}
}

// Emit takes a sink's record.
func (t *Trace) Emit(sink *graph.Sink, r schemas.Record) {
	plan := t.plans[sink]
	if plan == nil || t.Key != "" && r.Key != t.Key {
		return
	}
	at := edge{sink.From, r.Key}
	recent := t.recent[at]
	recent = append(recent, record{r.Time, sink.Fields, schemas.AppendClones(nil, r.Values)})
	for len(recent) > max(t.Last, 1) && r.Time-recent[0].time > int64(t.Before) {
		recent = recent[1:]
	}
	t.recent[at] = recent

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
		Pipeline: plan.Name, Version: plan.Version, Node: sink.From, Before: schemas.Duration(t.Before), zone: plan.Zone,
	}
	a.Steps = t.steps(plan, a)
	t.answers = append(t.answers, a)
}

// Reject passes a reject on, if anybody listens.
func (t *Trace) Reject(r engine.Reject) {
	if t.OnReject != nil {
		t.OnReject(r)
	}
}

// steps sums up the sources and nodes that lead to the alert, in the order of flow.
func (t *Trace) steps(plan *graph.Plan, a *Answer) (steps []Step) {
	wanted := map[string]bool{}
	upstream(plan, a.Node, wanted)
	for _, s := range plan.Sources {
		if wanted[s.Name] {
			steps = append(steps, Step{Name: s.Name, Op: "source", fields: s.Fields})
		}
	}
	for _, n := range plan.Nodes {
		if wanted[n.Name] {
			step := Step{Name: n.Name, Op: n.Op, Params: n.Params, fields: n.Fields, rekeys: n.Rekeys}
			for _, e := range n.From {
				step.From = append(step.From, e.Name)
			}
			steps = append(steps, step)
		}
	}
	for i := range steps {
		steps[i].sumUp(t.recent[edge{steps[i].Name, a.Key}], a.Time.Add(-t.Before), t.Last)
	}
	return steps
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
