package engine

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/operators"
)

// Files have no arrival times. Each key's own event time stands in for them, so
// that its output does not depend on how it is interleaved with other keys.

const (
	// dissenters is how many records must follow far behind one to reject it. A
	// single one could as well be a stray from the past.
	dissenters = 2
	// strayAhead is how far a key's last record must be ahead of the whole input to
	// be rejected. With no later record of that key, only a gross error is sure.
	strayAhead = 30 * 24 * int64(time.Hour)
)

type fileState struct {
	earliest, latest int64 // of the records that are not in doubt
	last             *waiting
	watching         bool
	newKeys          int // since the last sweep
}

func (e *Engine) offerFromFile(s *stream, in *Input) {
	e.file.earliest = min(e.file.earliest, in.Time)
	if e.stages > 0 {
		e.releaseAcrossKeys(in.Time - int64(e.plan.Lateness))
	}
	e.admitFromFile(s, in)
	if len(e.loopback) > 0 {
		e.runLoopback(0)
	}
}

func (e *Engine) admitFromFile(s *stream, in *Input) {
	if s.direct {
		e.passThrough(s, in)
		return
	}
	k := e.keyFor(s, in)
	if k == nil {
		return
	}
	k.swept = false
	l, w := e.enqueue(k, s, in, in.Time)
	e.file.last = w
	if l.suspect != nil {
		e.judge(k, l, w)
	}
	if w.time-k.newest <= int64(e.plan.Ahead) {
		e.believe(k, w.time)
	} else if l.suspect == nil {
		l.suspect, l.dissent = w, 0
	}
	until := k.newest - int64(e.plan.Lateness)
	if e.plan.Lateness == 0 {
		until++
	}
	first, _ := k.oldest()
	for ; first != nil && (first.time < until || l.length > maxWaiting); first, _ = k.oldest() {
		e.releaseFromFile(k, first)
	}
	if e.stages > 0 {
		e.orderByOldest(k)
	}
}

func (e *Engine) believe(k *key, t int64) {
	k.newest, e.file.latest = max(k.newest, t), max(e.file.latest, t)
}

// judge weighs a lane's suspect against a record that follows it.
func (e *Engine) judge(k *key, l *lane, next *waiting) {
	if l.suspect.time-next.time <= int64(e.plan.Ahead) {
		e.believe(k, l.suspect.time)
		l.suspect = nil
	} else if l.dissent++; l.dissent >= dissenters {
		e.rejectSuspect(k, l, next.time)
	}
}

func (e *Engine) rejectSuspect(k *key, l *lane, others int64) {
	w := l.suspect
	l.remove(w)
	e.stats.Waiting--
	e.reject(Reject{
		Source: w.stream.name, Key: k.name, Origin: w.origin, Raw: w.raw, Cause: Future,
		Reason: fmt.Sprintf("time %s is %s ahead of the records after it; check the device's clock", stamp(w.time), span(w.time-others)),
	})
}

func (e *Engine) releaseFromFile(k *key, w *waiting) {
	if !e.file.watching {
		e.file.watching = true
		e.Watch(e.file.earliest, nil)
	}
	e.believe(k, w.time)
	e.release(k, w, w.time)
}

// releaseAcrossKeys releases the records of all keys before a time, oldest first.
// With a rekey node keys depend on each other, and a record cannot be left to wait
// for the next one of its own key.
func (e *Engine) releaseAcrossKeys(before int64) {
	for e.wakeups.next() < before {
		k := e.wakeups[0]
		if first, _ := k.oldest(); first != nil {
			e.releaseFromFile(k, first)
		}
		e.orderByOldest(k)
		e.runLoopback(0)
	}
}

func (e *Engine) orderByOldest(k *key) {
	wake := int64(never)
	if first, _ := k.oldest(); first != nil {
		wake = first.time
	}
	e.wakeups.set(k, wake)
}

func (e *Engine) drain(k *key) {
	for first, _ := k.oldest(); first != nil; first, _ = k.oldest() {
		e.releaseFromFile(k, first)
	}
}

// sweep expires the keys that the input has left behind. It runs now and then as
// new keys appear, and spares those heard since the last time, so that a wrong
// clock cannot expire its neighbours.
func (e *Engine) sweep(now int64) {
	if e.file.newKeys++; e.file.newKeys < max(min(1024, e.plan.MaxKeys/4), e.keys.Len()/2) {
		return
	}
	e.file.newKeys = 0
	var idle []*key
	for k := range e.keys.Values() {
		newest := k.newest
		for i := range k.lanes {
			if tail := k.lanes[i].tail; tail != nil {
				newest = max(newest, tail.time)
			}
		}
		if k.swept && now-newest >= int64(e.plan.Expire) && !e.listed[k.name] {
			idle = append(idle, k)
		}
		k.swept = true
	}
	slices.SortFunc(idle, func(a, b *key) int { return cmp.Compare(a.name, b.name) })
	for _, k := range idle {
		e.drain(k)
		e.settle(k, now)
	}
}

// Finish ends the input of an engine for files: every key moves to the latest time
// in it, and open windows close. On topics it releases the records still waiting.
func (e *Engine) Finish() {
	if !e.opts.Files {
		for e.arrivals.size > 0 {
			e.Advance(e.arrived + int64(e.plan.Lateness))
		}
		return
	}
	e.judgeLast()
	e.releaseAcrossKeys(never)
	for stage := 0; stage <= e.stages; stage++ {
		for _, k := range e.sortedKeys() {
			e.drain(k)
		}
		for _, k := range e.sortedKeys() {
			e.close(k, stage)
		}
		e.runLoopback(0)
	}
}

// judgeLast decides on the suspects that too few records have followed.
func (e *Engine) judgeLast() {
	type doubt struct {
		k *key
		l *lane
	}
	var doubts []doubt
	for _, k := range e.sortedKeys() {
		for i := range k.lanes {
			if l := &k.lanes[i]; l.suspect != nil && l.dissent > 0 {
				e.rejectSuspect(k, l, max(k.newest, l.head.time))
			} else if l.suspect != nil {
				doubts = append(doubts, doubt{k, l})
			}
		}
	}
	slices.SortStableFunc(doubts, func(a, b doubt) int { return cmp.Compare(a.l.suspect.time, b.l.suspect.time) })
	for i, d := range doubts {
		w := d.l.suspect
		lone := i == len(doubts)-1 && w != e.file.last && e.file.latest != dawn
		if lone && w.time-e.file.latest > strayAhead {
			e.rejectSuspect(d.k, d.l, e.file.latest)
		} else {
			e.believe(d.k, w.time)
		}
	}
}

// close moves the nodes of one stage to the end of the input.
func (e *Engine) close(k *key, stage int) {
	e.key, e.cause, e.proof = k, nil, dawn
	if e.stages == 0 {
		e.fireUpTo(k, e.timed, e.file.latest)
	} else {
		e.fireUpTo(k, slices.DeleteFunc(slices.Clone(e.timed), func(n *node) bool { return n.stage > stage }), e.file.latest)
	}
	// Windows close in order of time across nodes, as they would live, or a join would pair the wrong ones.
	e.fireUpTo(k, slices.DeleteFunc(slices.Clone(e.timed), func(n *node) bool {
		_, flushes := n.op.(operators.Flusher)
		return !flushes || n.stage != stage
	}), never-1)
	for _, n := range e.stateful {
		if flusher, ok := n.op.(operators.Flusher); ok && n.stage == stage && k.slots[n.slot].state != nil {
			e.flush(k, n, flusher)
		}
	}
}

func (e *Engine) flush(k *key, n *node, flusher operators.Flusher) {
	defer e.contain(n, k.name)
	if err := flusher.Flush(e.enter(k, n, dawn)); err != nil {
		e.fail(n, k.name, err)
	}
	if n.timer != nil {
		e.rearm(k, n)
	}
}
