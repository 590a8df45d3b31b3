package engine

import (
	"fmt"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

const (
	// sampleEvery is how rarely a record is timed. It is prime, so as not to fall
	// into step with a sensor's period.
	sampleEvery = 251
	// maxFirings is how often one timer may fire at one time before it counts as stuck.
	maxFirings = 1000
)

// release processes a waiting record at an instant of arrival time: first what
// silence had brought before it, then the timers that it passes, then itself.
func (e *Engine) release(k *key, w *waiting, instant int64) {
	if until := min(instant, e.horizon); k.firstQuiet <= until {
		e.settle(k, until)
	}
	s := w.stream
	l := &k.lanes[s.index]
	l.remove(w)
	e.stats.Waiting--
	e.touch(k)
	if !l.spoke || w.time > l.last {
		l.last = w.time
	}
	k.active = max(k.active, instant)
	l.seen, l.spoke, l.known = k.active, true, true
	e.expectQuiet(k, k.active+int64(min(e.plan.Idle, e.plan.Expire)))

	e.key, e.cause, e.proof = k, w, w.time
	if k.firstDue <= w.time {
		e.fireUpTo(k, s.prompt, w.time)
	}
	e.push(s, schemas.Record{Key: k.name, Time: w.time, Values: w.values})
	if k.firstDue <= w.time && len(s.prompt) < len(s.timed) {
		e.fireUpTo(k, s.timed, w.time)
	}
	e.cause = nil
	e.spare.put(w)
}

// passThrough processes a record that needs no key's time or state.
func (e *Engine) passThrough(s *stream, in *Input) {
	w := e.spare.get()
	w.fill(s, in)
	e.key, e.cause = nil, w
	e.push(s, in.Record)
	e.cause = nil
	e.spare.put(w)
}

func (e *Engine) push(s *stream, r schemas.Record) {
	e.released++
	e.sampling = e.opts.Stopwatch != nil && e.released%sampleEvery == 0
	e.emit(&s.outlet, r)
	e.sampling = false
}

func (e *Engine) emit(o *outlet, r schemas.Record) {
	for _, sink := range o.sinks {
		e.stats.Emitted++
		e.out.Emit(sink, r)
	}
	for _, ed := range o.edges {
		if e.sampling {
			e.deliverTimed(ed.to, ed.input, r)
		} else {
			e.deliver(ed.to, ed.input, r)
		}
	}
}

func (e *Engine) deliver(n *node, input int, r schemas.Record) {
	defer e.contain(n, r.Key)
	n.stats.In++
	if n.slot < 0 {
		n.ctx.Key, n.ctx.Now = r.Key, r.Time
		if err := n.op.Process(&n.ctx, input, r); err != nil {
			e.fail(n, r.Key, err)
		}
		return
	}
	k := e.key
	s := &k.slots[n.slot]
	// A record that an earlier node made from a timer can be past this node's own.
	for stuck := 0; s.deadline <= r.Time || s.timer <= min(r.Time, e.proof); {
		due := s.deadline
		if s.timer <= e.proof {
			due = min(due, s.timer)
		}
		e.fire(k, n, due, &stuck)
	}
	if r.Time < s.clock {
		n.stats.Behind++
	}
	if err := n.op.Process(e.enter(k, n, r.Time), input, r); err != nil {
		e.fail(n, r.Key, err)
	}
	if n.timer != nil {
		e.rearm(k, n)
	}
}

func (e *Engine) deliverTimed(n *node, input int, r schemas.Record) {
	siblings, start := e.children, e.opts.Stopwatch()
	e.children = 0
	e.deliver(n, input, r)
	took := e.opts.Stopwatch() - start
	n.stats.Nanos += (took - e.children) * sampleEvery
	e.children = siblings + took
}

// enter readies a stateful node for a key, and moves its clock up to now.
func (e *Engine) enter(k *key, n *node, now int64) *operators.Context {
	s := &k.slots[n.slot]
	if s.state == nil {
		s.state = n.op.(operators.Stateful).NewState()
	}
	s.clock = max(s.clock, now)
	n.ctx.Key, n.ctx.Now, n.ctx.State = k.name, s.clock, s.state
	return &n.ctx
}

// rearm asks a timed node when it is next due.
func (e *Engine) rearm(k *key, n *node) {
	s := &k.slots[n.slot]
	before := s.deadline
	s.timer, s.deadline = n.timer.Due(s.state)
	k.firstDue = min(k.firstDue, s.timer, s.deadline)
	if s.deadline < before && (len(n.streams) > 1 || e.cause == nil) {
		e.expectQuiet(k, e.quietAt(k, n)) // one of its streams may have been quiet for long
	}
}

// fireUpTo fires the nodes' timers and deadlines up to a time, in order of time and then of the graph.
func (e *Engine) fireUpTo(k *key, nodes []*node, until int64) {
	for stuck := 0; ; {
		var first *node
		due := until + 1
		for _, n := range nodes {
			s := &k.slots[n.slot]
			at := s.deadline
			if s.timer <= e.proof {
				at = min(at, s.timer)
			}
			if at < due {
				first, due = n, at
			}
		}
		if first == nil {
			break
		}
		e.fire(k, first, due, &stuck)
	}
	k.firstDue = never
	for _, n := range e.timed {
		k.firstDue = min(k.firstDue, k.slots[n.slot].timer, k.slots[n.slot].deadline)
	}
}

// fire runs one timer. Stuck counts firings that did not move their node on.
func (e *Engine) fire(k *key, n *node, due int64, stuck *int) {
	defer e.contain(n, k.name)
	s := &k.slots[n.slot]
	s.timer, s.deadline = never, never // and so they stay if the node panics
	e.touch(k)
	if err := n.timer.Fire(e.enter(k, n, due), due); err != nil {
		e.fail(n, k.name, err)
	}
	e.rearm(k, n)
	if min(s.timer, s.deadline) <= due {
		if *stuck++; *stuck > maxFirings {
			s.timer, s.deadline, *stuck = never, never, 0
			e.fail(n, k.name, fmt.Errorf("its timer at %s keeps firing", stamp(due)))
		}
	}
}

// contain turns an operator's panic into a reject, so that one record cannot stop a site.
func (e *Engine) contain(n *node, key string) {
	if cause := recover(); cause != nil {
		e.fail(n, key, fmt.Errorf("operator %s panicked: %v", n.Op, cause))
	}
}

func (e *Engine) fail(n *node, key string, err error) {
	r := Reject{Key: key, Cause: Failed, Reason: fmt.Sprintf("node %q: %v", n.Name, err)}
	if w := e.cause; w != nil {
		r.Source, r.Origin, r.Raw = w.stream.name, w.origin, w.raw
	}
	e.reject(r)
}

// forward sends a rekey node's record on to its new key.
func (e *Engine) forward(s *stream, r schemas.Record) {
	s.rekey.stats.Out++
	if e.opts.Forward != nil {
		e.opts.Forward(s.rekey.Node, r)
		return
	}
	r.Values = schemas.AppendClones(nil, r.Values)
	in := Input{Record: r, Source: s.index}
	if w := e.cause; w != nil {
		in.Origin, in.Raw = w.origin, append([]byte(nil), w.raw...)
	}
	e.loopback = append(e.loopback, in)
}
