// Package pipetest runs pipelines in Go tests, for the authors of operators.
package pipetest

import (
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// T is the part of testing.TB that a run needs.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Fields are a record's values as plain Go data; see [schemas.Type.Native].
type Fields = map[string]any

// Result is a record that reached a sink.
type Result struct {
	Sink, Key string
	// Time is counted from the Unix epoch.
	Time   time.Duration
	Fields Fields
}

// Run is an engine whose output is collected. Times are counted from the Unix epoch.
type Run struct {
	*engine.Engine
	Results []Result
	Rejects []engine.Reject

	t       T
	options engine.Options
	sent    int64
	saved   map[string][]byte // what the checkpoints hold, by key
}

// Plan loads the text of a pipeline, which is given a name if it has none.
func Plan(t T, text string) *graph.Plan {
	t.Helper()
	plan, err := Parse(text)
	if err != nil {
		t.Fatalf("the pipeline does not load:\n%v", err)
	}
	return plan
}

// Parse is Plan for a pipeline that may be wrong.
func Parse(text string) (*graph.Plan, error) {
	return graph.Parse("test.cue", text+"\nname: *\"test\" | string\n", graph.Options{})
}

// Files starts a run that keeps time as a replay of files does. End it with Finish.
func Files(t T, plan *graph.Plan) *Run { return start(t, plan, engine.Options{Files: true}) }

// Topics starts a run that keeps time as a live task does. Wait moves its clock.
func Topics(t T, plan *graph.Plan) *Run {
	r := start(t, plan, engine.Options{})
	r.Advance(0)
	return r
}

func start(t T, plan *graph.Plan, opts engine.Options) *Run {
	r := &Run{t: t, options: opts, saved: map[string][]byte{}}
	r.Engine = engine.New(plan, r, opts)
	return r
}

// Send offers a record. On topics it arrives at its own time, or now if that has passed.
func (r *Run) Send(source, key string, at time.Duration, fields Fields) {
	r.t.Helper()
	r.SendAt(max(at, time.Duration(r.Clock())), source, key, at, fields)
}

// SendAt offers a record with an arrival time.
func (r *Run) SendAt(arrival time.Duration, source, key string, at time.Duration, fields Fields) {
	r.t.Helper()
	s, err := r.Plan().Source(source)
	if err != nil {
		r.t.Fatalf("%v", err)
	}
	values, err := s.Values(fields)
	if err != nil {
		r.t.Fatalf("source %q: %v", source, err)
	}
	r.sent++
	r.Offer(&engine.Input{
		Record: schemas.Record{Key: key, Time: int64(at), Values: values}, Source: s.Index,
		Arrival: int64(arrival), Raw: fmt.Append(nil, fields), Origin: engine.Origin{Name: source, Offset: r.sent},
	})
}

// Wait lets time pass on topics with no record.
func (r *Run) Wait(d time.Duration) { r.Advance(r.Clock() + int64(d)) }

// Restart replaces the engine by a new one that has only what was checkpointed, as after
// a crash. Results that differ from an undisturbed run's show that a state's Code has left something out.
func (r *Run) Restart() {
	r.t.Helper()
	clocks, err := r.Checkpoint(func(key string, state []byte) {
		if r.saved[key] = slices.Clone(state); state == nil {
			delete(r.saved, key)
		}
	})
	if err == nil {
		r.Engine = engine.New(r.Plan(), r, r.options)
		err = r.Restore(clocks, r.saved)
	}
	if err != nil {
		r.t.Fatalf("restart: %v", err)
	}
}

// Sink returns the results of one sink.
func (r *Run) Sink(name string) []Result {
	return slices.DeleteFunc(slices.Clone(r.Results), func(res Result) bool { return res.Sink != name })
}

// Emit implements [engine.Output].
func (r *Run) Emit(sink *graph.Sink, rec schemas.Record) {
	fields := sink.Fields.Native(schemas.AppendClones(nil, rec.Values))
	r.Results = append(r.Results, Result{sink.Name, rec.Key, time.Duration(rec.Time), fields})
}

// Reject implements [engine.Output].
func (r *Run) Reject(rej engine.Reject) {
	rej.Raw = slices.Clone(rej.Raw)
	r.Rejects = append(r.Rejects, rej)
}
