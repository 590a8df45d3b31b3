package engine

import (
	"hash/fnv"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// wiring is a plan with its operators built and connected.
type wiring struct {
	plan     *graph.Plan
	streams  []*stream // the sources, then the rekey nodes
	nodes    []*node
	stateful []*node // by slot
	timed    []*node
	listed   map[string]bool // the keys that are watched even if they never speak
	stages   int             // the most rekey nodes on any path
}

// outlet is where the records of a stream or node go.
type outlet struct {
	edges []edge
	sinks []*graph.Sink
}

type edge struct {
	to    *node
	input int
}

// stream is a source, or the far side of a rekey node. Time is kept per key and stream.
type stream struct {
	outlet
	index  int
	name   string
	tag    int64 // names it in stored state
	fields schemas.Fields
	rekey  *node
	flat   bool    // its fields are all scalars or strings
	direct bool    // its records need neither order nor a key's state
	timed  []*node // the timed nodes that it feeds
	prompt []*node // those of them that no backdating node comes before
}

type node struct {
	*graph.Node
	outlet
	op      operators.Operator
	timer   operators.Timed
	alerter operators.Alerter
	ctx     operators.Context
	slot    int   // in key.slots; -1 without state
	tag     int64 // names its state in a checkpoint
	streams []int // those upstream of it
	stage   int   // the most rekey nodes upstream of it
	lagging bool  // a node upstream of it backdates

	counters []*operators.Counter
	stats    NodeStats
}

// wire builds a plan's operators. A node that is the same in old keeps its instance.
func (e *Engine) wire(plan *graph.Plan, old *wiring) *wiring {
	w := &wiring{plan: plan, listed: map[string]bool{}}
	type upstream struct {
		*outlet
		streams []int
		stage   int
		lagging bool
	}
	byName := map[string]upstream{}
	for _, source := range plan.Sources {
		s := w.addStream(source.Name, source.Fields, nil)
		byName[s.name] = upstream{&s.outlet, []int{s.index}, 0, false}
	}
	for _, planned := range plan.Nodes {
		n := newNode(planned, old.node(planned.Name))
		for i, from := range n.From {
			up := byName[from.Name]
			up.edges = append(up.edges, edge{n, i})
			n.streams, n.stage = append(n.streams, up.streams...), max(n.stage, up.stage)
			n.lagging = n.lagging || up.lagging
		}
		slices.Sort(n.streams)
		n.streams = slices.Compact(n.streams)
		w.addNode(n)
		if n.Rekeys {
			s := w.addStream(n.Name, n.Fields, n)
			n.ctx.Out = func(r schemas.Record) { e.forward(s, r) }
			byName[n.Name] = upstream{&s.outlet, []int{s.index}, n.stage + 1, false}
			w.stages = max(w.stages, n.stage+1)
			continue
		}
		n.ctx.Out = func(r schemas.Record) {
			n.stats.Out++
			e.emit(&n.outlet, r)
		}
		_, backdates := n.op.(operators.Backdater)
		byName[n.Name] = upstream{&n.outlet, n.streams, n.stage, n.lagging || backdates}
	}
	for _, sink := range plan.Sinks {
		up := byName[sink.From]
		up.sinks = append(up.sinks, sink)
	}
	for _, s := range w.streams {
		s.direct = s.rekey == nil && len(s.edges) > 0 && s.onlyRekeys()
	}
	return w
}

func newNode(planned *graph.Node, old *node) *node {
	n := &node{Node: planned, slot: -1, tag: tagOf(planned.Name + "\x00" + planned.Op + "\x00" + planned.Shape)}
	if old != nil {
		n.stats = old.stats
	}
	if old != nil && old.Identity == n.Identity {
		n.op, n.counters = old.op, old.counters
	} else {
		n.op, n.counters = planned.Build()
	}
	n.timer, _ = n.op.(operators.Timed)
	n.alerter, _ = n.op.(operators.Alerter)
	return n
}

func (w *wiring) addStream(name string, fields schemas.Fields, rekey *node) *stream {
	s := &stream{index: len(w.streams), name: name, tag: tagOf(name), fields: fields, rekey: rekey}
	s.flat = !slices.ContainsFunc(fields, func(f schemas.Field) bool { return f.Type.Kind > schemas.String })
	w.streams = append(w.streams, s)
	return s
}

func (w *wiring) addNode(n *node) {
	w.nodes = append(w.nodes, n)
	if n.Stateful {
		n.slot = len(w.stateful)
		w.stateful = append(w.stateful, n)
	}
	if n.timer != nil {
		w.timed = append(w.timed, n)
		for _, i := range n.streams {
			s := w.streams[i]
			if s.timed = append(s.timed, n); !n.lagging {
				s.prompt = append(s.prompt, n)
			}
		}
	}
	if watcher, ok := n.op.(operators.Watcher); ok {
		for _, name := range watcher.Keys() {
			w.listed[name] = true
		}
	}
}

// node finds a node by name. The wiring may be nil.
func (w *wiring) node(name string) *node {
	if w == nil {
		return nil
	}
	if i := slices.IndexFunc(w.nodes, func(n *node) bool { return n.Name == name }); i >= 0 {
		return w.nodes[i]
	}
	return nil
}

// onlyRekeys reports whether every path from the outlet reaches a rekey node
// before it reaches a stateful node or a sink.
func (o *outlet) onlyRekeys() bool {
	return len(o.sinks) == 0 && !slices.ContainsFunc(o.edges, func(ed edge) bool {
		return ed.to.Stateful || !ed.to.Rekeys && (len(ed.to.edges) == 0 || !ed.to.onlyRekeys())
	})
}

func tagOf(name string) int64 {
	h := fnv.New64a()
	h.Write([]byte(name))
	return int64(h.Sum64() >> 16) // 48 bits keep a varint short
}
