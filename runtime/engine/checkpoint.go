package engine

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
)

// changes is what checkpoints have yet to save. It is kept from the first checkpoint or restore on.
type changes struct {
	tracking bool
	// dirty lists the keys that have changed. The checkpoint under way owes the first few.
	dirty []*key
	owed  int
	// gone holds the stored keys that have expired since that checkpoint began, and buried those before.
	gone, buried map[string]bool
	// crowded is set once a key has been refused for want of room, which a redo without
	// the awaited keys would not repeat.
	crowded bool
	// awaited holds the keys whose state is in a part that has yet to be restored.
	awaited map[string]bool
	scratch [2][]byte // for encoding a node's state, and a key's
}

// Changed returns how many keys checkpoints have yet to save.
func (e *Engine) Changed() int {
	if !e.tracking {
		return e.keys.Len()
	}
	return len(e.dirty)
}

// Checkpoint calls save for each key that has changed since the last checkpoint
// or restore, with nil for one that has expired, and returns the engine's clocks.
// The state is valid only during the call. An error means that a node's state
// holds NaN; the checkpoint is complete all the same.
func (e *Engine) Checkpoint(save func(key string, state []byte)) (clocks []byte, err error) {
	part, err := e.CheckpointPart(math.MaxInt, save)
	return part.Clocks, err
}

// Part says where a call of [Engine.CheckpointPart] stands in its checkpoint.
type Part struct {
	// Clocks is set if a checkpoint begins here. It replaces any that is unfinished.
	Clocks []byte
	// Last is set if the checkpoint is complete.
	Last bool
}

// CheckpointPart is [Engine.Checkpoint] in steps of about so many bytes, between which the
// engine goes on, so that it never stands still for long. A key is saved as it is at its
// step. To restore, start where the last complete checkpoint began, offer the input
// again, and call [Engine.RestorePart] wherever a later part was saved.
//
// With a limit of [math.MaxInt], it makes a whole new checkpoint. So it does, whatever the limit,
// when keys depend on each other: at the plan's MaxKeys, or with a rekey and no [Options.Forward].
func (e *Engine) CheckpointPart(limit int, save func(key string, state []byte)) (Part, error) {
	var part Part
	// A key that has expired meanwhile has no state to stand for the one it had at the beginning.
	if e.crowded || e.stages > 0 && e.opts.Forward == nil || slices.ContainsFunc(e.dirty[:e.owed], expired) {
		limit = math.MaxInt
	}
	if e.owed == 0 || limit == math.MaxInt {
		part.Clocks = e.beginCheckpoint()
	}
	stored, buf := storedKey{e: e, scratch: e.scratch[0]}, e.scratch[1]
	n := 0
	for ; n < e.owed && limit > 0; n++ {
		k := e.dirty[n]
		stored.k = k
		buf, _ = operators.Encode(append(buf[:0], stateFormat), &stored, stateFormat) // waiting values were checked on entry
		save(k.name, buf)
		k.dirty, k.stored, limit = false, true, limit-len(buf)
	}
	e.scratch = [2][]byte{stored.scratch, buf}
	e.dirty, e.owed = slices.Delete(e.dirty, 0, n), e.owed-n
	if part.Last = e.owed == 0; part.Last {
		// Not sooner, as the checkpoint before this one needs them.
		for _, name := range slices.Sorted(maps.Keys(e.buried)) {
			save(name, nil)
		}
		clear(e.buried)
	}
	return part, stored.err
}

func expired(k *key) bool { return k.expired }

func (e *Engine) beginCheckpoint() (clocks []byte) {
	if !e.tracking {
		e.tracking, e.dirty = true, e.sortedKeys()
	}
	e.dirty = slices.DeleteFunc(e.dirty, expired)
	e.owed, e.crowded = len(e.dirty), false
	maps.Copy(e.buried, e.gone)
	clear(e.gone)
	maps.DeleteFunc(e.buried, func(name string, _ bool) bool { return e.keys.Get(name) != nil })
	clocks, _ = operators.Encode([]byte{stateFormat}, (*storedClocks)(&e.clocks), stateFormat)
	return clocks
}

// Restore fills a new engine for topics from the latest checkpoint of each key, and the latest clocks.
// A key whose state is nil waits for [Engine.RestorePart], and its records are passed over until then.
func (e *Engine) Restore(clocks []byte, states map[string][]byte) error {
	if err := decodeVersioned(clocks, (*storedClocks)(&e.clocks)); err != nil {
		return fmt.Errorf("the clocks: %w", err)
	}
	e.tracking = true
	return e.RestorePart(states)
}

// RestorePart adds the keys that one call of [Engine.CheckpointPart] saved.
func (e *Engine) RestorePart(states map[string][]byte) error {
	var queue []arrival
	for _, name := range slices.Sorted(maps.Keys(states)) {
		if states[name] == nil {
			e.awaited[name] = true
			continue
		}
		delete(e.awaited, name)
		k := e.ensure(name)
		stored := storedKey{e: e, k: k}
		if err := cmp.Or(decodeVersioned(states[name], &stored), stored.err); err != nil {
			return fmt.Errorf("key %q: %w", name, err)
		}
		k.stored = true
		e.reschedule(k)
		for i := range k.lanes {
			for w := k.lanes[i].head; w != nil; w = w.next {
				queue = append(queue, arrival{k, w.due})
			}
		}
	}
	e.stats.Waiting += len(queue)
	e.arrivals.merge(queue)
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
