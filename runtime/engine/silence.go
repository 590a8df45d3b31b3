package engine

import "github.com/fuseline/fuseline/operators"

// quietAt returns the arrival time at which a node's deadline passes if the key
// stays silent: a stream that has been quiet for idle is taken to be at its last
// event time plus the time since.
func (e *Engine) quietAt(k *key, n *node) int64 {
	deadline, at := k.slots[n.slot].deadline, int64(never)
	if deadline == never {
		return never
	}
	// A stream that is only watched has no time of its own, and counts only until another has spoken.
	watched := at
	for _, i := range n.streams {
		l := &k.lanes[i]
		if passes := l.seen + max(int64(e.plan.Idle), deadline-l.last); l.spoke {
			at = min(at, passes)
		} else if l.known {
			watched = min(watched, passes)
		}
	}
	if at == never {
		return watched
	}
	return at
}

// expectQuiet makes sure that the key is looked at by an instant.
func (e *Engine) expectQuiet(k *key, instant int64) {
	if instant < k.firstQuiet {
		k.firstQuiet = instant
		if !e.opts.Files {
			e.wakeups.set(k, instant)
		}
	}
}

func (e *Engine) wake(k *key, instant int64) {
	e.settle(k, instant)
	if !k.expired {
		e.wakeups.set(k, k.firstQuiet)
	}
}

// settle runs what silence brings to a key up to an instant: deadlines, then expiry.
func (e *Engine) settle(k *key, until int64) {
	e.key, e.cause, e.proof = k, nil, dawn
	for stuck := 0; ; {
		var first *node
		next := int64(never)
		for _, n := range e.timed {
			at := e.quietAt(k, n)
			if at < next || at == next && first != nil && k.slots[n.slot].deadline < k.slots[first.slot].deadline {
				first, next = n, at
			}
		}
		if k.firstQuiet = next; next > until {
			break
		}
		e.fire(k, first, k.slots[first.slot].deadline, &stuck)
	}
	if k.active == -timeLimit || e.held(k) {
		return
	}
	if expiry := k.active + int64(e.plan.Expire); expiry <= until {
		e.expire(k)
	} else {
		k.firstQuiet = expiry
	}
}

// Watch starts the watch, from an arrival time, over the keys that nodes list and
// that owns accepts. Keys that are watched already are left as they are. An engine
// for files does this by itself, from the earliest time in its input.
func (e *Engine) Watch(since int64, owns func(key string) bool) {
	e.cause, e.proof = nil, dawn
	for _, n := range e.stateful {
		watcher, ok := n.op.(operators.Watcher)
		if !ok {
			continue
		}
		for _, name := range watcher.Keys() {
			if owns != nil && !owns(name) {
				continue
			}
			k := e.ensure(name)
			if k.slots[n.slot].state != nil {
				continue
			}
			for _, i := range n.streams {
				if l := &k.lanes[i]; !l.known {
					l.last, l.seen, l.known = since, since, true
				}
			}
			e.key = k
			e.touch(k)
			// The node's clock stays unset: the key's records may be older than the watch.
			watcher.Watch(e.enter(k, n, dawn), since)
			if n.timer != nil {
				e.rearm(k, n)
			}
		}
	}
}
