package engine

import (
	"reflect"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
)

// Swap changes the plan between two records. A node keeps its state if
// [graph.Node.Keeps] says so. An open alert whose node is gone passes to a node
// with alerts of its kind, and is resolved if there is none.
//
// Warm may be an engine that has run the new plan over the recent input, up to the
// same record and clock. The other nodes then take their state from it, and its
// open alerts are raised unless the key has one of that kind open. It is used up.
func (e *Engine) Swap(plan *graph.Plan, warm *Engine) {
	s := &swap{e: e, old: e.wiring, next: e.wire(plan, e.wiring), warm: warm}
	s.match()
	s.drainChanged()
	if warm != nil {
		for k := range warm.keys.Values() {
			e.ensure(k.name)
		}
	}
	keys := e.sortedKeys()
	slots := make([][]slot, len(keys))
	var raised []raise
	for i, k := range keys {
		slots[i] = s.carry(k)
		s.handOver(k, slots[i])
		if warm != nil && warm.keys.Get(k.name) != nil {
			raised = s.fill(k, slots[i], raised)
		}
	}
	s.flushLoopback()
	e.wiring = s.next
	for i, k := range keys {
		k.slots = slots[i]
		s.moveLanes(k)
		e.reschedule(k)
	}
	for k := range e.keys.Values() {
		if len(k.lanes) != len(e.streams) || len(k.slots) != len(e.stateful) { // a retired alert was rekeyed to it
			k.slots = slices.Repeat([]slot{emptySlot}, len(e.stateful))
			s.moveLanes(k)
		}
	}
	for _, r := range raised {
		e.key, e.cause, e.proof = r.key, nil, dawn
		r.node.alerter.Announce(e.enter(r.key, r.node, dawn))
	}
	e.runLoopback(e.clock)
}

type swap struct {
	e         *Engine
	old, next *wiring
	warm      *Engine
	kept      []*node // by new slot: the old node whose state it keeps
	cold      []bool  // by new slot: it, or a node upstream, starts afresh
	lanes     []int   // by new stream: the old one, or -1
	changed   []bool  // by old stream: its records would not fit the new plan
}

type raise struct {
	key  *key
	node *node
}

func (s *swap) match() {
	cold := map[string]bool{}
	for _, n := range s.next.nodes {
		old := s.old.node(n.Name)
		keeps := old != nil && n.Keeps(old.Node) && old.Stateful
		if keeps && n.alerter != nil {
			keeps = n.alerter.Kind() == old.alerter.Kind()
		}
		cold[n.Name] = n.Stateful && !keeps || slices.ContainsFunc(n.From, func(from graph.Edge) bool { return cold[from.Name] })
		if n.Stateful {
			if !keeps {
				old = nil
			}
			s.kept, s.cold = append(s.kept, old), append(s.cold, cold[n.Name])
		}
	}
	s.changed = slices.Repeat([]bool{true}, len(s.old.streams))
	for _, next := range s.next.streams {
		i := slices.IndexFunc(s.old.streams, func(old *stream) bool { return old.name == next.name })
		if s.lanes = append(s.lanes, i); i >= 0 {
			s.changed[i] = !reflect.DeepEqual(s.old.streams[i].fields, next.fields)
		}
	}
}

// drainChanged ends the wait of records that only the old plan can process. The
// warm engine does likewise, so that the two have processed the same.
func (s *swap) drainChanged() {
	s.e.drainStreams(func(i int) bool { return s.changed[i] })
	if s.warm != nil {
		s.warm.drainStreams(func(i int) bool { return s.lanes[i] < 0 || s.changed[s.lanes[i]] })
	}
}

func (e *Engine) drainStreams(picked func(stream int) bool) {
	for range e.stages + 1 {
		for i := range e.streams {
			if !picked(i) {
				continue
			}
			for _, k := range e.sortedKeys() {
				for k.lanes[i].head != nil {
					first, due := k.oldest()
					e.release(k, first, due)
				}
			}
		}
		e.runLoopback(e.clock)
	}
}

// flushLoopback sees retired alerts through the rekey nodes of the old plan.
func (s *swap) flushLoopback() {
	if len(s.e.loopback) > 0 {
		s.e.runLoopback(s.e.clock)
		s.e.drainStreams(func(i int) bool { return s.changed[i] })
	}
}

// carry returns the key's slots under the new plan.
func (s *swap) carry(k *key) []slot {
	slots := slices.Repeat([]slot{emptySlot}, len(s.next.stateful))
	lost := 0
	for i := range k.slots {
		if k.slots[i].state != nil {
			lost++
		}
	}
	for i, old := range s.kept {
		if old != nil && k.slots[old.slot].state != nil {
			if slots[i] = convert(k.slots[old.slot], old, s.next.stateful[i]); slots[i].state != nil {
				lost--
			}
		}
	}
	if lost > 0 {
		s.e.touch(k) // or a later version with the same node would find the stale state
	}
	return slots
}

// convert gives a slot to another instance of its operator, through the codec since
// state may point into the instance that made it.
func convert(from slot, old, next *node) slot {
	to := emptySlot
	to.clock, to.state = from.clock, from.state
	if old.op == next.op {
		return to
	}
	to.state = next.op.(operators.Stateful).NewState()
	data, _ := operators.Encode(nil, from.state, old.StateVersion()) // NaN is for Checkpoint to report
	if operators.Decode(data, to.state, old.StateVersion()) != nil {
		return emptySlot
	}
	return to
}

// handOver moves or resolves the key's open alerts whose nodes are gone.
func (s *swap) handOver(k *key, slots []slot) {
	for _, old := range s.old.stateful {
		from := k.slots[old.slot]
		if !isOpen(old, from) || slices.Contains(s.kept, old) {
			continue
		}
		heir := slices.IndexFunc(s.next.stateful, func(n *node) bool {
			return n.Op == old.Op && n.Shape == old.Shape && n.alerter.Kind() == old.alerter.Kind() && s.kept[n.slot] == nil && !isOpen(n, slots[n.slot])
		})
		if heir >= 0 {
			slots[heir] = convert(from, old, s.next.stateful[heir])
			continue
		}
		s.e.key, s.e.cause, s.e.proof = k, nil, dawn
		old.alerter.Retire(s.e.enter(k, old, k.eventTime(old)))
	}
}

// eventTime is the latest time that the node's streams have reached.
func (k *key) eventTime(n *node) int64 {
	now := int64(dawn)
	for _, i := range n.streams {
		if l := &k.lanes[i]; l.spoke {
			now = max(now, l.last)
		}
	}
	return now
}

func isOpen(n *node, s slot) bool {
	return n.alerter != nil && s.state != nil && n.alerter.Open(s.state)
}

// fill takes the state of new nodes from the warm engine, and adds the alerts that it found to raised.
func (s *swap) fill(k *key, slots []slot, raised []raise) []raise {
	s.e.touch(k)
	for _, n := range s.next.stateful {
		twin := s.warm.stateful[n.slot]
		from := s.warm.keys.Get(k.name).slots[n.slot]
		switch {
		case from.state == nil || !s.cold[n.slot]:
		case isOpen(twin, from):
			if !slices.ContainsFunc(s.next.stateful, func(other *node) bool {
				return isOpen(other, slots[other.slot]) && other.alerter.Kind() == n.alerter.Kind()
			}) {
				slots[n.slot], raised = convert(from, twin, n), append(raised, raise{k, n})
			}
		case s.kept[n.slot] == nil && slots[n.slot].state == nil:
			slots[n.slot] = convert(from, twin, n)
		}
	}
	return raised
}

func (s *swap) moveLanes(k *key) {
	lanes := make([]lane, len(s.lanes))
	var twin *key
	if s.warm != nil {
		twin = s.warm.keys.Get(k.name)
	}
	for i, old := range s.lanes {
		if old >= 0 {
			lanes[i] = k.lanes[old]
		} else if twin != nil {
			lanes[i], k.active = twin.lanes[i], max(k.active, twin.active)
		}
		for w := lanes[i].head; w != nil; w = w.next {
			w.stream = s.next.streams[i]
		}
	}
	for i := range k.lanes {
		if s.changed[i] && k.lanes[i].known {
			s.e.touch(k)
		}
	}
	k.lanes = lanes
}
