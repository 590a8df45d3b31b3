package engine

import (
	"cmp"
	"container/heap"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// key is all that the engine knows about one resident, room or device.
type key struct {
	name  string
	lanes []lane // by stream
	slots []slot // by stateful node

	// Lower bounds, which spare a search per record.
	firstDue   int64 // of any timer or deadline, in event time
	firstQuiet int64 // of the next deadline in silence, or of expiry, in arrival time

	active int64 // when its last record was released, in arrival time
	newest int64 // in files: its newest event time that is not in doubt

	wake  int64 // its order in Engine.wakeups
	place int   // its index there, or -1

	dirty, stored, swept, expired bool
}

// lane is one stream of one key.
type lane struct {
	head, tail *waiting
	length     int
	// last is the time of the newest record processed, and seen when that was. A
	// watched lane has them before it has spoken.
	last, seen   int64
	spoke, known bool
	// In files: a record far ahead of the key, and how many after it have disagreed.
	suspect *waiting
	dissent int
}

// slot is one stateful node of one key.
type slot struct {
	state           operators.State
	clock           int64
	timer, deadline int64
}

var emptySlot = slot{clock: dawn, timer: never, deadline: never}

func (w *wiring) newKey(name string) *key {
	return &key{
		name: strings.Clone(name), lanes: make([]lane, len(w.streams)), slots: slices.Repeat([]slot{emptySlot}, len(w.stateful)),
		firstDue: never, firstQuiet: never, active: -timeLimit, newest: -timeLimit, place: -1,
	}
}

// ensure returns a key, which it makes if need be.
func (e *Engine) ensure(name string) *key {
	k := e.keys.Get(name)
	if k == nil {
		k = e.newKey(name)
		k.stored = e.gone[name]
		delete(e.gone, name)
		e.keys.Set(k.name, k)
	}
	return k
}

// keyFor returns the key that can take the record, or rejects the record and returns nil.
func (e *Engine) keyFor(s *stream, in *Input) *key {
	k := e.keys.Get(in.Key)
	if k == nil {
		if e.awaited[in.Key] {
			return nil
		}
		if e.opts.Files {
			e.sweep(in.Time)
		}
		if e.keys.Len() >= e.plan.MaxKeys && !e.listed[in.Key] {
			e.crowded = true
			e.refuse(s, in, Overflow, fmt.Sprintf("key %q would pass the limit of %d keys; raise maxKeys or shorten expire", in.Key, e.plan.MaxKeys))
			return nil
		}
		k = e.ensure(in.Key)
	}
	// A rekeyed stream gathers several upstream keys, each with a time of its own, so none of it is late.
	if l := &k.lanes[s.index]; l.spoke && in.Time < l.last && s.rekey == nil {
		e.refuse(s, in, Late, fmt.Sprintf("late: time %s is %s before a record of key %q that has been processed", stamp(in.Time), span(l.last-in.Time), k.name))
		return nil
	}
	e.touch(k)
	return k
}

func (e *Engine) touch(k *key) {
	if !k.dirty {
		k.dirty = true
		if e.tracking {
			e.dirty = append(e.dirty, k)
		}
	}
}

func (k *key) idle() bool {
	return !slices.ContainsFunc(k.lanes, func(l lane) bool { return l.head != nil })
}

// held reports whether the key's state must outlast its expiry.
func (e *Engine) held(k *key) bool {
	return e.listed[k.name] || slices.ContainsFunc(e.stateful, func(n *node) bool {
		s := &k.slots[n.slot]
		if s.state == nil {
			return false
		}
		holder, ok := n.op.(operators.Holder)
		return s.deadline != never || n.alerter != nil && n.alerter.Open(s.state) || ok && holder.Holds(s.state)
	})
}

// expire forgets a key's state, and the key too unless records of it are waiting.
func (e *Engine) expire(k *key) {
	e.stats.Expired++
	e.touch(k)
	for i := range k.slots {
		k.slots[i] = emptySlot
	}
	for i := range k.lanes {
		k.lanes[i].spoke, k.lanes[i].known = false, false
	}
	k.firstDue, k.active = never, -timeLimit
	if !k.idle() {
		return
	}
	e.keys.Delete(k.name)
	e.wakeups.set(k, never)
	if k.expired = true; k.stored {
		e.gone[k.name] = true
	}
}

// sortedKeys makes work over all keys independent of map order.
func (e *Engine) sortedKeys() []*key {
	return slices.SortedFunc(e.keys.Values(), func(a, b *key) int { return cmp.Compare(a.name, b.name) })
}

// wakeups is a heap of the keys that have something to do at a known time.
type wakeups []*key

func (h wakeups) Len() int { return len(h) }

func (h wakeups) Less(i, j int) bool {
	return h[i].wake < h[j].wake || h[i].wake == h[j].wake && h[i].name < h[j].name
}

func (h wakeups) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *wakeups) Push(x any) {
	k := x.(*key)
	k.place = len(*h)
	*h = append(*h, k)
}

func (h *wakeups) Pop() any {
	last := len(*h) - 1
	k := (*h)[last]
	(*h)[last], *h, k.place = nil, (*h)[:last], -1
	return k
}

func (h wakeups) next() int64 {
	if len(h) == 0 {
		return never
	}
	return h[0].wake
}

func (h *wakeups) set(k *key, wake int64) {
	switch {
	case k.place >= 0 && wake == never:
		heap.Remove(h, k.place)
	case k.place >= 0 && wake != k.wake:
		k.wake = wake
		heap.Fix(h, k.place)
	case k.place < 0 && wake != never:
		k.wake = wake
		heap.Push(h, k)
	}
}

func stamp(t int64) string { return time.Unix(0, t).UTC().Format(time.RFC3339Nano) }

func span(d int64) string {
	if day := int64(24 * time.Hour); d > 3*day {
		return fmt.Sprintf("%d days", d/day)
	}
	return schemas.Duration(time.Duration(d).Round(time.Millisecond)).String()
}
