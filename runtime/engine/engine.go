// Package engine runs a plan: it keeps each key's time, timers and state. It does
// no I/O and reads no clock, so the same input always gives the same output.
//
// A record enters through [Engine.Offer], waits in its key's queue (wait.go), is
// released in event-time order, and is passed from node to node by direct calls
// (deliver.go). Deadlines that pass in silence are run in silence.go.
package engine

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/internal/named"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

const (
	never = schemas.Never
	dawn  = math.MinInt64
	// timeLimit leaves room to add durations to any time without overflow.
	timeLimit = 1 << 62
)

// Input is a record on its way in. The engine copies what it keeps.
type Input struct {
	schemas.Record
	// Source is the index in the plan's Sources, or what [Engine.Stream] gave for a rekey node.
	Source int
	// Arrival is when the record reached its topic. It is ignored for files.
	Arrival int64
	// Read, if it is set, is when the record was read. It takes Arrival's place in
	// judging whether the record is from the future.
	Read int64
	// Raw and Origin go to the rejects if the record cannot be used.
	Raw    []byte
	Origin Origin
}

// Origin is a file and line, or a topic partition and offset.
type Origin struct {
	Name   string
	Offset int64
}

func (o Origin) String() string {
	if o.Name == "" {
		return ""
	}
	return o.Name + ":" + strconv.FormatInt(o.Offset, 10)
}

// Cause is the class of a reject.
type Cause string

// The causes.
const (
	Malformed Cause = "malformed" // not readable as the source's schema, or out of its bounds
	Late      Cause = "late"
	Future    Cause = "future"
	Overflow  Cause = "too-many-keys"
	Failed    Cause = "operator"
)

// Reject is a record that could not be used. Raw is valid only during the call.
type Reject struct {
	Source string
	Key    string
	Origin Origin
	Raw    []byte
	Cause  Cause
	Reason string
}

// Output takes what an engine produces. Records are valid only during the call.
type Output interface {
	Emit(sink *graph.Sink, r schemas.Record)
	Reject(r Reject)
}

// Options say where an engine's input comes from.
type Options struct {
	// Files makes each key's own event time stand in for the arrival clock.
	Files bool
	// Forward carries a rekey node's records to the engine that owns their new key.
	// If it is nil, this engine owns every key.
	Forward func(node *graph.Node, r schemas.Record)
	// Stopwatch, if it is set, gives nanoseconds with which the time spent in each
	// node is sampled. It never affects the output.
	Stopwatch func() int64
}

// Engine runs one plan for any number of keys. It is not safe for concurrent use.
type Engine struct {
	*wiring
	out  Output
	opts Options

	keys named.Table[*key]

	changes
	clocks
	arrivals arrivals
	wakeups  wakeups
	spare    spare
	loopback []Input // rekeyed records that stay in this engine
	file     fileState

	// The event being handled.
	key   *key
	cause *waiting
	proof int64 // the time up to which data timers may fire

	stats    Stats
	released uint64
	sampling bool
	children int64 // sampled time spent below the current node
}

// clocks are an engine's readings of arrival time.
type clocks struct {
	clock   int64 // the arrival clock
	arrived int64 // the arrival of the last record
	horizon int64 // how far silence is believed
}

// New returns an engine with no state.
func New(plan *graph.Plan, out Output, opts Options) *Engine {
	e := &Engine{
		out: out, opts: opts,
		changes: changes{gone: map[string]bool{}, buried: map[string]bool{}, awaited: map[string]bool{}},
		clocks:  clocks{clock: -timeLimit, arrived: -timeLimit, horizon: never},
		file:    fileState{earliest: never, latest: dawn},
	}
	e.wiring = e.wire(plan, nil)
	return e
}

// Plan returns the plan in force.
func (e *Engine) Plan() *graph.Plan { return e.plan }

// Stream returns the [Input.Source] and the type of a source's or rekey node's
// records, or -1 if the plan has none of that name.
func (e *Engine) Stream(name string) (int, schemas.Fields) {
	for _, s := range e.streams {
		if s.name == name {
			return s.index, s.fields
		}
	}
	return -1, nil
}

// Keyless reports whether a source's records only pass stateless nodes on their
// way to a rekey node, so that any engine can take them whatever their key.
func (e *Engine) Keyless(source int) bool { return e.streams[source].direct }

// Offer takes the next record. On topics, it first moves the clock to its arrival.
func (e *Engine) Offer(in *Input) {
	s := e.streams[in.Source]
	if s.rekey == nil {
		e.stats.Read++
	}
	if !e.opts.Files {
		e.Advance(in.Arrival)
	}
	if in.Time > timeLimit || in.Time < -timeLimit {
		e.refuse(s, in, Future, "time "+stamp(in.Time)+" is outside the years 1824 to 2116")
		return
	}
	if e.opts.Files {
		e.offerFromFile(s, in)
		return
	}
	e.arrived = max(e.arrived, in.Arrival)
	if ahead := in.Time - max(e.arrived, in.Read); ahead > int64(e.plan.Ahead) && s.rekey == nil {
		e.refuse(s, in, Future, fmt.Sprintf("time %s is %s ahead of its arrival; check the device's clock", stamp(in.Time), span(ahead)))
		return
	}
	e.admit(s, in, e.arrived)
	if len(e.loopback) > 0 {
		e.runLoopback(e.arrived)
	}
	e.run()
}

// Advance moves the arrival clock, which never runs backwards. Call it when all
// that arrived before that time has been offered.
func (e *Engine) Advance(now int64) {
	if now > e.clock {
		e.clock = now
		e.run()
	}
}

// Clock returns the arrival clock.
func (e *Engine) Clock() int64 { return e.clock }

// Trust says up to which arrival time a lack of records means silence, for when
// the clock alone cannot tell. It starts as [schemas.Never].
func (e *Engine) Trust(until int64) {
	e.horizon = until
	e.run()
}

// Next returns the arrival time at which the engine may next have something to do, or [schemas.Never].
func (e *Engine) Next() int64 {
	next := e.arrivals.next()
	if wake := e.wakeups.next(); wake <= e.horizon {
		next = min(next, wake)
	}
	if next == never {
		return never
	}
	return next + int64(e.plan.Lateness)
}

// run handles, in order, the releases and silences that the clock has passed.
// Their instants lie a lateness behind it: only there is it known what has arrived.
func (e *Engine) run() {
	until := e.clock - int64(e.plan.Lateness)
	for {
		instant := e.arrivals.next()
		if wake := e.wakeups.next(); wake <= instant && wake <= min(until, e.horizon) {
			instant = wake
			e.wake(e.wakeups[0], wake)
		} else if instant <= until {
			e.releaseDue(e.arrivals.pop(), instant)
		} else {
			return
		}
		if len(e.loopback) > 0 {
			e.runLoopback(instant + int64(e.plan.Lateness))
		}
	}
}

// runLoopback admits the records that rekey nodes have emitted.
func (e *Engine) runLoopback(arrival int64) {
	for i := 0; i < len(e.loopback); i++ {
		in := e.loopback[i]
		if s := e.streams[in.Source]; e.opts.Files {
			e.admitFromFile(s, &in)
		} else {
			e.arrived = max(e.arrived, arrival)
			e.admit(s, &in, e.arrived)
		}
	}
	clear(e.loopback)
	e.loopback = e.loopback[:0]
}

func (e *Engine) refuse(s *stream, in *Input, cause Cause, reason string) {
	e.reject(Reject{Source: s.name, Key: strings.Clone(in.Key), Origin: in.Origin, Raw: in.Raw, Cause: cause, Reason: reason})
}

func (e *Engine) reject(r Reject) {
	e.stats.Rejected++
	e.out.Reject(r)
}
