// Package worker runs a pipeline over Kafka, exactly once.
//
// A worker is a member of the pipeline's consumer group and runs the tasks that the
// group gives it. A task (task.go) reads its partitions, feeds an engine, and commits
// its output with its position in one transaction (commit.go). A new owner fences
// the old one and takes up where that commit left off (restore.go).
package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Options configure a worker. Site, Plan and Log are required.
type Options struct {
	Site site.Site
	// Plan is published if the site has no version yet. Otherwise the control topic decides.
	Plan   *graph.Plan
	Checks []graph.Check
	Log    *slog.Logger
	// Publish, if it is set, puts Plan in force even if the site has another version.
	Publish *site.Activation
	// SwapHint is the command that would make Plan the running version.
	SwapHint string
	// From is the Kafka time at which a task that has never run starts. The default is the earliest.
	From time.Time
	// SessionTimeout is how long the group waits for a silent worker; see [kafka.MemberConfig].
	SessionTimeout time.Duration

	// transactionalID lets a test take fencing away.
	transactionalID func(task int32) string
	// patience lets a test give up on a partition sooner.
	patience time.Duration
	// partBytes lets a test split a small checkpoint.
	partBytes int
}

// Worker is one process's share of a site.
type Worker struct {
	Options
	// Started is the version of the plan that the worker was started with.
	Started string

	id      string
	member  *kafka.Member
	control *site.Log
	metrics *metrics
	target  atomic.Pointer[version]
	// controlRead is the latest generation that the worker has adopted or found refused.
	controlRead atomic.Int64
	// progress is set while tasks depend on each other; see watchProgress.
	progress     atomic.Pointer[progress]
	needProgress atomic.Bool
	// taskFailed has watchTopics look at once.
	taskFailed chan struct{}

	mu     sync.Mutex
	tasks  map[int32]*handle
	joined bool
	needs  []func() error
}

// version is a plan that is ready to run.
type version struct {
	site.Activation
	plan   *graph.Plan
	topics site.Topics
	sinks  *codec.Sinks
	// superseded is closed when another version, or the same with other topics, takes its place.
	superseded chan struct{}
}

// handle is a worker's hold on a task.
type handle struct {
	stop    context.CancelFunc
	done    chan struct{}
	working atomic.Bool
	status  atomic.Pointer[site.Status]
	relapse atomic.Pointer[relapse]
}

// relapse is the latest failure of a task that restores and then fails again and again, as when it
// may not write to a sink. Such a task spends most of its time working, and gets nowhere.
type relapse struct {
	at    time.Time
	cause error
}

const (
	// A task has recovered once it has run for steadyAfter. Until then, mostRelapses are put down to chance.
	steadyAfter  = time.Minute
	mostRelapses = 2
)

// Start creates missing topics and loads the version in force.
func Start(ctx context.Context, opts Options) (*Worker, error) {
	w := &Worker{Options: opts, Started: opts.Plan.Version, id: site.OwnAbilities().Worker, tasks: map[int32]*handle{}}
	w.metrics, w.taskFailed = newMetrics(w), make(chan struct{}, 1)
	if w.transactionalID == nil {
		w.transactionalID = func(task int32) string { return fmt.Sprintf("%s.task-%d", w.Site.Group(), task) }
	}
	log := &site.Log{Site: w.Site}
	current, err := w.currentOrFirst(ctx, log)
	if err != nil {
		return nil, err
	}
	if err := w.adopt(ctx, current); err != nil {
		return nil, err
	}
	if current.Version != w.Plan.Version && w.SwapHint != "" {
		w.Log.Warn("this file differs from the version on the control topic, which is the one that runs",
			"file", w.Plan.Version, "running", current.Version, "fix", w.SwapHint)
	}
	w.Plan = nil // only the control topic counts from here on
	w.control = log
	return w, nil
}

func (w *Worker) currentOrFirst(ctx context.Context, log *site.Log) (site.Activation, error) {
	if err := log.Update(ctx); err != nil {
		return site.Activation{}, err
	}
	activation := site.Activation{By: site.Whoami(), How: "run", IfFirst: true}
	current, err := log.Current()
	switch {
	case err != nil:
		_, err = w.Site.Ensure(ctx, w.Plan)
	case w.Publish == nil || current.Version == w.Plan.Version:
		return current, nil
	default:
		activation = *w.Publish
		_, err = w.Site.Prepare(ctx, w.Plan)
	}
	if err != nil {
		return site.Activation{}, err
	}
	if err := w.Site.Publish(ctx, w.Plan, activation); err != nil {
		return site.Activation{}, err
	}
	if err := log.Update(ctx); err != nil {
		return site.Activation{}, err
	}
	w.SwapHint = "" // an open transaction may hide the activation for now
	return log.Current()
}

// Current returns the plan that the worker's tasks run or are switching to, and a
// channel that is closed when that may have changed.
func (w *Worker) Current() (*graph.Plan, <-chan struct{}) {
	v := w.target.Load()
	return v.plan, v.superseded
}

// Need makes the worker ready only while check, which must not block, returns nil.
func (w *Worker) Need(check func() error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.needs = append(w.needs, check)
}

// Ready reports why the worker is not at work on all of its tasks, or lacks something that it needs.
func (w *Worker) Ready() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.joined {
		return errors.New("not in the consumer group")
	}
	for _, number := range slices.Sorted(maps.Keys(w.tasks)) {
		h := w.tasks[number]
		if r := h.relapse.Load(); r != nil && time.Since(r.at) < steadyAfter {
			return fmt.Errorf("task %d keeps failing: %w", number, r.cause)
		}
		if !h.working.Load() {
			return fmt.Errorf("task %d is restoring or cannot reach its partitions", number)
		}
	}
	for _, check := range w.needs {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// Run works until the context ends, commits what it has, and leaves the group.
func (w *Worker) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	w.member = w.Site.Client.NewMember(kafka.MemberConfig{
		Group: w.Site.Group(), Subscription: w.subscription(w.target.Load()), SessionTimeout: w.SessionTimeout,
		OnAssign: func(a kafka.Assignment) { w.assign(ctx, a) },
	})
	// The member outlives the tasks: were it to leave first, their last commits would be fenced.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	group.Go(func() error { return w.member.Run(membership) })
	group.Go(func() error {
		<-ctx.Done()
		w.assign(ctx, kafka.Assignment{Lost: true})
		leave()
		return nil
	})
	group.Go(func() error { return w.followVersions(ctx, w.control) })
	group.Go(func() error { return w.watchTopics(ctx) })
	group.Go(func() error { return w.watchProgress(ctx) })
	return group.Wait()
}

func (w *Worker) subscription(v *version) kafka.Subscription {
	data, _ := json.Marshal(site.OwnAbilities()) // it is plain data
	return kafka.Subscription{Topics: site.SourceTopics(v.plan), Tasks: v.topics.Tasks, UserData: data}
}

// assign stops the tasks that have moved away and starts the new ones.
func (w *Worker) assign(ctx context.Context, a kafka.Assignment) {
	w.mu.Lock()
	var stopped []*handle
	for number, h := range w.tasks {
		if !slices.Contains(a.Tasks, number) {
			h.stop()
			stopped = append(stopped, h)
		}
	}
	w.mu.Unlock()
	for _, h := range stopped {
		<-h.done
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.tasks, func(_ int32, h *handle) bool { return slices.Contains(stopped, h) })
	if w.joined = !a.Lost; ctx.Err() != nil {
		return
	}
	w.Log.Info("assigned", "tasks", a.Tasks, "generation", a.Generation)
	for _, number := range a.Tasks {
		if w.tasks[number] == nil {
			taskCtx, stop := context.WithCancel(ctx)
			h := &handle{stop: stop, done: make(chan struct{})}
			w.tasks[number] = h
			go func() {
				defer close(h.done)
				w.keepRunning(taskCtx, number, h)
			}()
		}
	}
}

// keepRunning restores a task after every failure: on any doubt, the log decides.
func (w *Worker) keepRunning(ctx context.Context, number int32, h *handle) {
	log := w.Log.With("task", number)
	wait := newBackoff()
	for relapses := 0; ; {
		started := time.Now()
		err := runTask(ctx, w, number, h, log)
		worked := h.working.Swap(false)
		if ctx.Err() != nil {
			if err != nil && !errors.Is(err, context.Canceled) {
				log.Info("stopped before its last commit; the next owner reads that input again", "cause", err)
			}
			return
		}
		w.metrics.restarts.Inc()
		log.Error("task failed and will be restored", "cause", err)
		if time.Since(started) > steadyAfter {
			wait.Reset()
			relapses = 0
		}
		if worked {
			if relapses++; relapses > mostRelapses {
				h.relapse.Store(&relapse{time.Now(), err})
			}
		}
		select {
		case w.taskFailed <- struct{}{}:
		default:
		}
		wait.Sleep(ctx)
	}
}

// newBackoff paces the attempts after a failure.
func newBackoff() pace.Backoff {
	return pace.Backoff{First: 100 * time.Millisecond, Longest: 5 * time.Second}
}
