package trials

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// A Job is a plan to run over the trials.
type Job struct {
	Plan *graph.Plan
	// Emit gets each record that reaches a sink within a trial. The calls for one trial
	// come in order from one goroutine, and those for different trials at the same time:
	// keep what you gather in a slice indexed by [Trial.Index]. The record is borrowed.
	Emit func(t *Trial, sink *graph.Sink, r schemas.Record)
	// Watched, if it is not nil, is filled by [Trial.Index] with how long each trial
	// lasted, added up over its keys.
	Watched []time.Duration
}

// RunOptions say how recordings are read and who hears of it. The functions may be
// nil, and are never called at the same time.
type RunOptions struct {
	// Sort takes recordings in any order of time.
	Sort bool
	// Progress hears that n more trials are done.
	Progress func(n int)
	// Reject and Note hear, at the end and in the order of the trials, of the records that
	// could not be used and of what was assumed. What several jobs reject is heard once.
	Reject func(engine.Reject)
	Note   func(string)
}

// Run replays every trial through each job, on all cores. A recording is replayed
// whole and once, so a stretch of it is judged with the state that its past left.
// Neither the results nor the error depend on the number of cores.
func (s *Set) Run(ctx context.Context, options RunOptions, jobs ...Job) error {
	passes, err := intoPasses(jobs)
	if err != nil {
		return err
	}
	recordings := s.recordings()
	var (
		group  errgroup.Group
		failed atomic.Bool
		mu     sync.Mutex
	)
	group.SetLimit(runtime.GOMAXPROCS(0))
	// A failure lets the recordings under way end, so the first in the table is the one reported.
	for i := 0; i < len(recordings) && !failed.Load() && ctx.Err() == nil; i++ {
		r := recordings[i]
		group.Go(func() error {
			for _, pass := range passes {
				if r.err = r.replay(ctx, pass, options); r.err != nil {
					failed.Store(true)
					return nil
				}
			}
			if options.Progress != nil {
				mu.Lock()
				defer mu.Unlock()
				options.Progress(len(r.trials))
			}
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	for _, r := range recordings {
		for _, note := range r.notes {
			options.Note(note)
		}
		for _, reject := range r.rejects {
			options.Reject(reject)
		}
		if r.err != nil {
			return r.err
		}
	}
	return nil
}

// A tapped job has a plan with one more sink for each source, to see which records were accepted.
type tapped struct {
	Job
	plan *graph.Plan
}

// intoPasses sorts jobs into passes. Those of a pass read their sources alike, so they share the decoding.
func intoPasses(jobs []Job) ([][]tapped, error) {
	var passes [][]tapped
	index := map[string]int{}
	for _, job := range jobs {
		t := tapped{job, job.Plan}
		sources, err := json.Marshal([]any{job.Plan.Sources, job.Plan.Timezone, job.Plan.Ahead})
		probe := engine.New(job.Plan, nil, engine.Options{Files: true})
		for _, source := range job.Plan.Sources {
			if err == nil && !probe.Keyless(source.Index) { // a sink would make it keep time by key
				t.plan, err = t.plan.Tap(source.Name)
			}
		}
		if err != nil {
			return nil, err
		}
		if _, ok := index[string(sources)]; !ok {
			index[string(sources)], passes = len(passes), append(passes, nil)
		}
		i := index[string(sources)]
		passes[i] = append(passes[i], t)
	}
	return passes, nil
}

// A recording is the trials that have the same files.
type recording struct {
	set    *Set
	trials []*Trial

	notes   []string
	rejects []engine.Reject
	heard   map[string]bool
	err     error
}

func (s *Set) recordings() []*recording {
	var list []*recording
	byInputs := map[string]*recording{}
	for _, t := range s.Trials {
		id := fmt.Sprintf("%q", t.Inputs)
		if byInputs[id] == nil {
			byInputs[id] = &recording{set: s, heard: map[string]bool{}}
			list = append(list, byInputs[id])
		}
		byInputs[id].trials = append(byInputs[id].trials, t)
	}
	return list
}

// inputs returns the files for a plan's sources. If the trials agree on a key, records without one get it.
func (r *recording) inputs(plan *graph.Plan) []replay.Input {
	first := r.trials[0]
	agree := first.Key != "" && !slices.ContainsFunc(r.trials, func(t *Trial) bool { return t.Key != first.Key })
	var inputs []replay.Input
	for _, in := range first.Inputs {
		if agree && in.Key == replay.DefaultKey {
			in.Key = first.Key
		}
		if _, err := plan.Source(in.Source); err == nil {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// first reports whether the recording has not yet heard this.
func (r *recording) first(what ...any) bool {
	id := fmt.Sprint(what...)
	defer func() { r.heard[id] = true }()
	return !r.heard[id]
}

func (r *recording) replay(ctx context.Context, pass []tapped, options RunOptions) error {
	read := replay.Options{Sort: options.Sort}
	if options.Note != nil {
		read.Note = func(text string) {
			if r.first(text) {
				r.notes = append(r.notes, text)
			}
		}
	}
	runs := make([]*run, len(pass))
	for i, job := range pass {
		runs[i] = &run{recording: r, job: job, spans: map[string]*span{}, keepRejects: options.Reject != nil}
		runs[i].engine = engine.New(job.plan, runs[i], engine.Options{Files: true})
	}
	plan := pass[0].Plan
	err := replay.Each(ctx, plan, r.inputs(plan), read, func(item *replay.Item) error {
		for _, run := range runs {
			if item.Unreadable != nil {
				run.Reject(item.Reject(plan))
				continue
			}
			if run.engine.Offer(&item.Input); run.engine.Keyless(item.Source) {
				run.accept(item.Record)
			}
		}
		return nil
	})
	if err != nil {
		return r.set.Errorf(r.trials[0], "%w", err)
	}
	for _, run := range runs {
		run.engine.Finish()
		for _, t := range r.trials {
			watched, err := run.watched(t)
			if err != nil {
				r.rejects = nil // the error has the first, and the rest would bury it
				return r.set.Errorf(t, "%w", err)
			}
			if run.job.Watched != nil {
				run.job.Watched[t.Index] = watched
			}
		}
	}
	return nil
}

// A run is one job on one recording. It is the engine's output.
type run struct {
	*recording
	job         tapped
	engine      *engine.Engine
	keepRejects bool
	firstReject string
	spans       map[string]*span
	recent      *span
}

// A span is the first and last time of a key's accepted records.
type span struct {
	key         string
	first, last int64
}

func (r *run) Emit(sink *graph.Sink, record schemas.Record) {
	if sink.Index >= len(r.job.Plan.Sinks) {
		r.accept(record)
		return
	}
	for _, t := range r.trials {
		if t.Holds(record.Key, record.Time) {
			r.job.Emit(t, sink, record)
		}
	}
}

func (r *run) accept(record schemas.Record) {
	if r.recent == nil || r.recent.key != record.Key {
		if r.recent = r.spans[record.Key]; r.recent == nil {
			r.recent = &span{record.Key, record.Time, record.Time}
			r.spans[record.Key] = r.recent
		}
	}
	r.recent.first, r.recent.last = min(r.recent.first, record.Time), max(r.recent.last, record.Time)
}

func (r *run) Reject(reject engine.Reject) {
	if r.firstReject == "" {
		r.firstReject = reject.Origin.String() + ": " + reject.Reason
	}
	if r.keepRejects && r.first(reject.Origin, reject.Key, reject.Reason) {
		reject.Raw = slices.Clone(reject.Raw)
		r.rejects = append(r.rejects, reject)
	}
}

// watched returns how long a trial lasted. One without data is an error, since it
// would otherwise pass as a trial in which the pipeline rightly kept quiet.
func (r *run) watched(t *Trial) (time.Duration, error) {
	if len(r.spans) == 0 && r.firstReject != "" {
		return 0, fmt.Errorf("every record was rejected; the first: %s", r.firstReject)
	} else if len(r.spans) == 0 {
		return 0, errors.New(t.Inputs[0].Name() + " holds no record")
	}
	all := &span{first: math.MaxInt64, last: math.MinInt64}
	for _, s := range r.spans {
		all.first, all.last = min(all.first, s.first), max(all.last, s.last)
	}
	if t.From > all.last || t.To < all.first {
		return 0, fmt.Errorf("the stretch lies outside the recording, which runs from %s to %s",
			time.Unix(0, all.first).UTC().Format(time.RFC3339Nano), time.Unix(0, all.last).UTC().Format(time.RFC3339Nano))
	}
	spans := slices.Collect(maps.Values(r.spans))
	switch own := r.spans[t.Key]; {
	case slices.ContainsFunc(r.job.Plan.Nodes, func(n *graph.Node) bool { return n.Rekeys }):
		spans = []*span{all} // the sources' keys are those of devices, and not those of the output
	case own != nil:
		spans = []*span{own}
	case t.Key != "":
		return 0, fmt.Errorf("the recording has no key %q (it has %s)", t.Key, textfile.List(slices.Sorted(maps.Keys(r.spans))))
	}
	var total int64
	for _, s := range spans {
		total += max(0, min(s.last, t.To)-max(s.first, t.From))
	}
	return time.Duration(total), nil
}
