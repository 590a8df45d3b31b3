package why

import (
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// recorder keeps each key's recent records from tapped sources and nodes.
type recorder struct {
	before time.Duration
	last   int
	plans  map[*graph.Sink]*graph.Plan // by tap
	recent map[edge][]record
}

// edge is one key's records from a source or node.
type edge struct{ name, key string }

type record struct {
	time   int64
	fields schemas.Fields // a swap may change them
	values []schemas.Value
}

func newRecorder(before time.Duration, last int) recorder {
	return recorder{before, last, map[*graph.Sink]*graph.Plan{}, map[edge][]record{}}
}

// tap returns the plan with a tap on each of the named nodes, and on all that feeds one.
func (rec *recorder) tap(plan *graph.Plan, names []string) *graph.Plan {
	tapped := plan
	for name := range upstream(plan, names) {
		tapped, _ = tapped.Tap(name) // the name is the plan's own
		rec.plans[tapped.Sinks[len(tapped.Sinks)-1]] = plan
	}
	return tapped
}

// upstream returns the named nodes and all that feeds them. It stops at a rekey node, before which records have other keys.
func upstream(plan *graph.Plan, names []string) map[string]bool {
	set := map[string]bool{}
	var add func(names []string)
	add = func(names []string) {
		for _, name := range names {
			seen := set[name]
			set[name] = true
			if n := plan.Node(name); !seen && n != nil && !n.Rekeys {
				add(inputs(n))
			}
		}
	}
	add(names)
	return set
}

func inputs(n *graph.Node) (names []string) {
	for _, e := range n.From {
		names = append(names, e.Name)
	}
	return names
}

func (rec *recorder) keep(tap *graph.Sink, r schemas.Record) {
	at := edge{tap.From, r.Key}
	recent := rec.recent[at]
	recent = append(recent, record{r.Time, tap.Fields, schemas.AppendClones(nil, r.Values)})
	for len(recent) > max(rec.last, 1) && r.Time-recent[0].time > int64(rec.before) {
		recent = recent[1:]
	}
	rec.recent[at] = recent
}

// steps sums up what the named nodes, and all that feeds them, have given for a key until now.
func (rec *recorder) steps(plan *graph.Plan, names []string, key string, now int64) (steps []Step) {
	wanted := upstream(plan, names)
	for _, s := range plan.Sources {
		if wanted[s.Name] {
			steps = append(steps, Step{Name: s.Name, Op: "source", fields: s.Fields, place: -1})
		}
	}
	for i, n := range plan.Nodes {
		if wanted[n.Name] {
			steps = append(steps, Step{Name: n.Name, Op: n.Op, From: inputs(n), Params: n.Params, fields: n.Fields, place: i})
		}
	}
	for i := range steps {
		s, recent := &steps[i], rec.recent[edge{steps[i].Name, key}]
		s.Key, s.Until = key, time.Unix(0, now).UTC()
		s.sumUp(recent, s.Until.Add(-rec.before), rec.last)
		if n := plan.Node(s.Name); n != nil && n.Rekeys && len(recent) > 0 {
			s.Crossing = &Crossing{node: n, to: key, last: recent[len(recent)-1]}
		}
	}
	return steps
}
