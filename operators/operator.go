// Package operators is the contract between the runtime and the steps of a
// pipeline, and the registry of those steps.
//
// An operator reads no clock, does no I/O and starts no goroutine. Each task
// builds its own instance and calls it from one goroutine, so an instance may
// keep scratch buffers. What it remembers about a key belongs in its [State].
package operators

import "github.com/fuseline/fuseline/schemas"

// Operator turns records into records.
type Operator interface {
	// Process handles one record of the input with this index in [Spec.Inputs].
	// The record, with any vector, matrix or list in it, is borrowed: it must not
	// be changed, and must be cloned to be kept. An error sends the source record
	// to the rejects, and should leave the state as it was.
	Process(c *Context, input int, r schemas.Record) error
}

// Stateful is an operator that remembers something about each key.
type Stateful interface {
	Operator
	// NewState returns the state of a key that the node has not met.
	NewState() State
}

// State is one node's memory of one key. It must stay bounded.
type State interface {
	// Code writes the state to the codec or reads it back; one list of calls does both.
	Code(c *Codec)
}

// Timed is an operator that acts when event time passes.
type Timed interface {
	Stateful
	// Due returns when Fire is next wanted, or [schemas.Never], as a function of
	// the state and the parameters. The timer fires only when one of the node's
	// sources delivers a record at or past it. The deadline also fires in silence.
	Due(s State) (timer, deadline int64)
	// Fire handles the passing of a time that Due returned, before any record of
	// that time is processed. It must change the state so that Due moves on.
	Fire(c *Context, due int64) error
}

// Flusher is an operator with something to emit when a file ends.
type Flusher interface {
	Stateful
	Flush(c *Context) error
}

// Holder is an operator whose state can be too valuable to expire with an idle key.
type Holder interface {
	Stateful
	Holds(s State) bool
}

// Watcher is an operator that watches listed keys even if they never speak.
type Watcher interface {
	Stateful
	Keys() []string
	// Watch starts watching a listed key that the node has no state for.
	Watch(c *Context, since int64)
}

// Alerter is an operator whose alerts stay open until it resolves them. A key
// with an open alert never expires, and a swap never drops one in silence.
type Alerter interface {
	Stateful
	// Kind is the kind of the node's alerts.
	Kind() string
	// Open reports whether the state holds an open alert.
	Open(s State) bool
	// Announce emits the open alert, which was raised while output was dropped.
	Announce(c *Context)
	// Retire resolves the open alert because its rule is going away.
	Retire(c *Context)
}

// Rekeyer is an operator that emits under other keys, with [Context.EmitTo].
// Its output reaches the next nodes in the task that owns the new key.
type Rekeyer interface {
	Operator
	Rekeys()
}

// Backdater is an operator whose records can be stamped before the record that
// causes them, as an interpolated sample is. Timers after it wait for those records.
type Backdater interface {
	Operator
	Backdates()
}

// Context is what an operator sees of the key that it is working on.
type Context struct {
	Key string
	// Now is the node's clock for the key. It is the time of the record or timer,
	// except that for a stateful node it never runs backwards: a backlog that
	// arrives after the node has moved on has a Record.Time before Now.
	Now int64
	// State is the key's state if the operator is [Stateful].
	State State
	// Out takes emitted records. The engine sets it.
	Out func(schemas.Record)
}

// Emit passes a record of the key to the next nodes, which are done with it when
// Emit returns. The values must match the output type and hold no NaN.
func (c *Context) Emit(time int64, values []schemas.Value) {
	c.Out(schemas.Record{Key: c.Key, Time: time, Values: values})
}

// EmitTo is Emit under another key. Only a [Rekeyer] may call it.
func (c *Context) EmitTo(key string, time int64, values []schemas.Value) {
	c.Out(schemas.Record{Key: key, Time: time, Values: values})
}
