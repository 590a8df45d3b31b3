package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/operators"
)

// stateFormat is the first byte of a key's state and of the clocks.
const stateFormat = 1

// storedClocks is a type apart so that Code does not become a method of Engine.
type storedClocks clocks

func (cs *storedClocks) Code(c *operators.Codec) {
	c.Int64(&cs.clock)
	c.Int64(&cs.arrived)
	c.Int64(&cs.horizon)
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
