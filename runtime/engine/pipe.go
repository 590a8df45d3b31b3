package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Message is a record as plain Go data.
type Message struct {
	// Stream names the source on the way in, where it may be left out if there is only one, and the sink on the way out.
	Stream string
	Key    string
	Time   time.Time
	// Fields are as [schemas.Type.Native] describes them.
	Fields map[string]any
}

// Pipe runs a plan between two channels, on a goroutine of its own. It takes each
// [Message] from In, and gives a [Message] or a [Reject] on C for each result, so C
// must be read. Closing In ends the input; C is closed after the last result.
//
// Its methods are those of a Sink and an Outlet in go-streams.
type Pipe struct {
	C chan any

	in     chan any
	done   chan struct{}
	engine *Engine
	now    func() time.Time
	taken  int64
}

// NewPipe starts a pipe. Given a clock, such as time.Now, it keeps time as on topics,
// and deadlines pass in silence. With nil it keeps time as a replay of files does.
func NewPipe(plan *graph.Plan, now func() time.Time) *Pipe {
	p := &Pipe{C: make(chan any), in: make(chan any), done: make(chan struct{}), now: now}
	p.engine = New(plan, pipeOutput(p.C), Options{Files: now == nil})
	go p.run()
	return p
}

// In takes the input.
func (p *Pipe) In() chan<- any { return p.in }

// Out is C.
func (p *Pipe) Out() <-chan any { return p.C }

// AwaitCompletion returns once In has been closed and every result read.
func (p *Pipe) AwaitCompletion() { <-p.done }

func (p *Pipe) run() {
	defer close(p.done)
	defer close(p.C)
	if p.now != nil {
		p.engine.Watch(p.now().UnixNano(), nil)
	}
	for {
		var due <-chan time.Time
		if p.now != nil && p.engine.Next() != never {
			due = time.After(time.Unix(0, p.engine.Next()).Sub(p.now()))
		}
		select {
		case item, open := <-p.in:
			if !open {
				p.engine.Finish()
				return
			}
			p.take(item)
		case <-due:
			p.engine.Advance(p.now().UnixNano())
		}
	}
}

func (p *Pipe) take(item any) {
	p.taken++
	in := Input{Origin: Origin{"message", p.taken}, Raw: fmt.Append(nil, item)}
	m, ok := item.(Message)
	err := fmt.Errorf("a %T is no engine.Message", item)
	if ok {
		err = p.engine.fromMessage(m, &in)
	}
	if err != nil {
		p.engine.reject(Reject{Source: m.Stream, Key: m.Key, Origin: in.Origin, Raw: in.Raw, Cause: Malformed, Reason: err.Error()})
		return
	}
	if p.now != nil {
		in.Arrival = p.now().UnixNano()
	}
	p.engine.Offer(&in)
}

func (e *Engine) fromMessage(m Message, in *Input) error {
	if m.Stream == "" && len(e.plan.Sources) == 1 {
		m.Stream = e.plan.Sources[0].Name
	}
	source, err := e.plan.Source(m.Stream)
	if err != nil {
		return err
	}
	if m.Time.Before(time.Unix(0, -timeLimit)) || m.Time.After(time.Unix(0, timeLimit)) {
		return errors.New("the time is not set, or outside the years 1824 to 2116")
	}
	in.Source, in.Key, in.Time = source.Index, m.Key, m.Time.UnixNano()
	in.Values, err = source.Values(m.Fields)
	return err
}

type pipeOutput chan any

func (out pipeOutput) Emit(sink *graph.Sink, r schemas.Record) {
	out <- Message{sink.Name, r.Key, time.Unix(0, r.Time).UTC(), sink.Fields.Native(schemas.AppendClones(nil, r.Values))}
}

func (out pipeOutput) Reject(r Reject) {
	r.Raw = slices.Clone(r.Raw)
	out <- r
}
