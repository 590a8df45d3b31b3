package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/fuseline/fuseline/operators"
)

// stateFormat is the first byte of a key's state and of the clocks.
const stateFormat = 1

// Changed returns how many keys the next checkpoint would write.
func (e *Engine) Changed() int {
	if !e.tracking {
		return len(e.keys)
	}
	return len(e.dirty)
}

// Checkpoint calls save for each key that has changed since the last checkpoint
// or restore, with nil for one that has expired, and returns the engine's clocks.
// The state is valid only during the call. An error means that a node's state
// holds NaN; the checkpoint is complete all the same.
func (e *Engine) Checkpoint(save func(key string, state []byte)) (clocks []byte, err error) {
	if !e.tracking {
		e.tracking, e.dirty = true, e.sortedKeys()
	}
	for _, name := range slices.Sorted(maps.Keys(e.gone)) {
		save(name, nil)
	}
	clear(e.gone)
	stored := storedKey{e: e}
	var buf []byte
	for _, k := range e.dirty {
		if e.keys[k.name] != k {
			continue
		}
		stored.k = k
		buf, _ = operators.Encode(append(buf[:0], stateFormat), &stored, stateFormat) // waiting values were checked on entry
		save(k.name, buf)
		k.dirty, k.stored = false, true
	}
	clear(e.dirty)
	e.dirty = e.dirty[:0]
	clocks, _ = operators.Encode([]byte{stateFormat}, (*storedClocks)(&e.clocks), stateFormat)
	return clocks, stored.err
}

// storedClocks is a type apart so that Code does not become a method of Engine.
type storedClocks clocks

func (cs *storedClocks) Code(c *operators.Codec) {
	c.Int64(&cs.clock)
	c.Int64(&cs.arrived)
	c.Int64(&cs.horizon)
}

// Restore fills a new engine for topics from the latest checkpoint of each key, and the latest clocks.
func (e *Engine) Restore(clocks []byte, states map[string][]byte) error {
	if err := decodeVersioned(clocks, (*storedClocks)(&e.clocks)); err != nil {
		return fmt.Errorf("the clocks: %w", err)
	}
	e.tracking = true
	for name, state := range states {
		k := e.ensure(name)
		stored := storedKey{e: e, k: k}
		if err := cmp.Or(decodeVersioned(state, &stored), stored.err); err != nil {
			return fmt.Errorf("key %q: %w", name, err)
		}
		k.stored = true
	}
	var queue []arrival
	for _, k := range e.sortedKeys() {
		e.reschedule(k)
		for i := range k.lanes {
			for w := k.lanes[i].head; w != nil; w = w.next {
				queue = append(queue, arrival{k, w.due})
			}
		}
	}
	slices.SortStableFunc(queue, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
	for _, a := range queue {
		e.arrivals.push(a.key, a.at)
	}
	e.stats.Waiting = len(queue)
	return nil
}

// reschedule derives a key's timers from its state.
func (e *Engine) reschedule(k *key) {
	e.cause = nil
	for _, n := range e.timed {
		if s := &k.slots[n.slot]; s.state != nil {
			s.deadline = never
			e.rearm(k, n)
		}
	}
	if k.active != -timeLimit {
		e.expectQuiet(k, k.active+int64(e.plan.Expire))
	}
}

func decodeVersioned(data []byte, into operators.State) error {
	if len(data) == 0 || data[0] != stateFormat {
		return errors.New("the state is in a format that this Fuseline does not know; upgrade it")
	}
	return operators.Decode(data[1:], into, int(data[0]))
}

// storedKey codes a key. Lanes and slots go by tag and not by position, so a key
// that a swap did not touch need not be written again.
type storedKey struct {
	e       *Engine
	k       *key
	scratch []byte
	err     error
}

func (sk *storedKey) Code(c *operators.Codec) {
	k := sk.k
	c.Int64(&k.active)
	if c.Reading() {
		sk.read(c)
		return
	}
	for _, s := range sk.e.streams {
		if l := &k.lanes[s.index]; l.known || l.head != nil {
			c.Int64(&s.tag)
			codeLane(c, l, s)
		}
	}
	end := int64(-1)
	c.Int64(&end)
	for _, n := range sk.e.stateful {
		s := &k.slots[n.slot]
		if s.state == nil {
			continue
		}
		version := n.StateVersion()
		var err error
		if sk.scratch, err = operators.Encode(sk.scratch[:0], s.state, version); err != nil {
			sk.err = fmt.Errorf("key %q: node %q: %w", k.name, n.Name, err)
		}
		c.Int64(&n.tag)
		codeSlot(c, s, &version, &sk.scratch)
	}
	c.Int64(&end)
}

func (sk *storedKey) read(c *operators.Codec) {
	var tag int64
	for c.Int64(&tag); tag > 0; c.Int64(&tag) {
		if i := slices.IndexFunc(sk.e.streams, func(s *stream) bool { return s.tag == tag }); i >= 0 {
			codeLane(c, &sk.k.lanes[i], sk.e.streams[i])
		} else {
			codeLane(c, &lane{}, nil)
		}
	}
	for c.Int64(&tag); tag > 0; c.Int64(&tag) {
		s, version := emptySlot, 0
		codeSlot(c, &s, &version, &sk.scratch)
		i := slices.IndexFunc(sk.e.stateful, func(n *node) bool { return n.tag == tag })
		if i < 0 {
			continue
		}
		n := sk.e.stateful[i]
		s.state = n.op.(operators.Stateful).NewState()
		if version > n.StateVersion() {
			sk.err = fmt.Errorf("node %q: a newer Fuseline wrote this state; upgrade", n.Name)
		} else if err := operators.Decode(sk.scratch, s.state, version); err != nil {
			sk.err = fmt.Errorf("node %q: %w", n.Name, err)
		}
		sk.k.slots[i] = s
	}
}

func codeSlot(c *operators.Codec, s *slot, version *int, state *[]byte) {
	c.Int64(&s.clock)
	c.Int(version)
	c.Bytes(state)
}

func codeLane(c *operators.Codec, l *lane, s *stream) {
	c.Int64(&l.last)
	c.Int64(&l.seen)
	c.Bool(&l.spoke)
	c.Bool(&l.known)
	w, before := l.head, &waiting{time: l.last, due: l.seen}
	for range c.Len(l.length) {
		if c.Reading() {
			w = &waiting{stream: s, origin: before.origin}
		}
		codeWaiting(c, w, before)
		if c.Reading() {
			l.insert(w)
		}
		w, before = w.next, w
	}
}

// codeWaiting stores what it can as a difference from the record before, since waiting
// records are most of a busy key's state.
func codeWaiting(c *operators.Codec, w, before *waiting) {
	codeDifference(c, &w.time, before.time)
	codeDifference(c, &w.due, before.due)
	codeDifference(c, &w.origin.Offset, before.origin.Offset)
	moved := w.origin.Name != before.origin.Name
	if c.Bool(&moved); moved {
		c.String(&w.origin.Name)
	}
	c.Values(&w.values)
	c.Bytes(&w.raw)
}

func codeDifference(c *operators.Codec, p *int64, base int64) {
	difference := *p - base
	if c.Int64(&difference); c.Reading() {
		*p = base + difference
	}
}
