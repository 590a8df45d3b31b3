package worker

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

const (
	// turn is how many messages a task handles between looks at its other duties.
	turn = 1024
	// fetchBytes makes a request's own cost small. Each partition holds up to two fetches.
	fetchBytes = 500 << 10
	// hurryEvery bounds how often quiet partitions are asked for news.
	hurryEvery = 10 * time.Millisecond
	// patience outlasts a leader election, so that one does not change the order of records.
	patience = 30 * time.Second
	// farewell is how long a stopping task may take over its last commit.
	farewell = 10 * time.Second
)

// task runs the keys of one partition number on one goroutine.
type task struct {
	w      *Worker
	number int32
	handle *handle
	log    *slog.Logger

	version *version
	pump    *feed.Pump
	merger  *feed.Merger
	out     *output
	journal journal
	committer
	checkpointer
	swap *swap

	// For horizonFor.
	producerTime, rekeys bool
	horizon              int64
	caughtUp, relayed    int64
	pending              *progress

	hurried       time.Time
	stalled, held bool
}

// runTask takes a task over and runs it until the context ends or something fails.
func runTask(ctx context.Context, w *Worker, number int32, h *handle, log *slog.Logger) error {
	// Commits and fetches go on for a moment after ctx ends, for a clean stop.
	work, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, cancel) })()

	t := &task{w: w, number: number, handle: h, log: log}
	defer func() {
		cancel()
		t.close()
	}()
	started := time.Now()
	if err := t.restore(ctx, work); err != nil {
		return err
	}
	log.Info("working", "version", t.version.Version, "keys", t.pump.Stats().Keys, "restore", time.Since(started).Round(time.Millisecond))
	h.working.Store(true)
	if err := t.loop(ctx, work); err != nil {
		return err
	}
	return t.commitAndWait(work)
}

func (t *task) close() {
	if t.inFlight != nil {
		<-t.inFlight //nolint:errcheck // the task is ending, and its next owner restores whatever was committed
	}
	t.dropSwap()
	if t.merger != nil {
		t.merger.Close()
	}
}

func (t *task) loop(ctx, work context.Context) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		target := t.w.target.Load()
		if err := t.follow(work, target); err != nil {
			return err
		}
		n := 0
		if !t.out.full() {
			var err error
			if n, err = t.merger.Drain(turn, t.take); err != nil {
				return err
			}
		}
		view := t.merger.View()
		t.tick(view)
		now := time.Now()
		wake, err := t.commitIfDue(work, now)
		if err != nil {
			return err
		}
		if n == turn {
			continue
		}
		timer.Reset(min(wake, t.hurry(view, now), t.awaitRegistry(view)))
		select {
		case <-t.merger.Ready():
		case err := <-t.inFlight:
			if t.inFlight = nil; err != nil {
				return err
			}
		case <-t.swap.progress():
		case <-target.superseded:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return nil
}

// take handles one message, unless it was rekeyed by a version that this task has yet to switch to.
func (t *task) take(m *feed.Message) bool {
	if m.Topic == t.pump.RekeyTopic {
		generation, _ := strconv.ParseInt(string(m.Header(feed.GenerationHeader)), 10, 64)
		if generation > t.version.Generation && t.awaits(generation) {
			return false
		}
	}
	t.journal.record(m)
	t.pump.Take(m)
	return true
}

// tick moves the clock as far as the partitions are known to have been read.
func (t *task) tick(view feed.View) {
	if stalled := view.Stalled != schemas.Never; stalled != t.stalled {
		t.stalled = stalled
		if t.handle.working.Store(!stalled); stalled {
			t.log.Error("a partition cannot be read, or a producer has left a transaction open; the others go on, and silence is not judged", "for", patience)
		}
	}
	horizon, clock := t.horizonFor(view), t.pump.Clock()
	if view.Frontier != schemas.Never && (!t.producerTime || view.CaughtUp) {
		clock = max(clock, view.Frontier)
	}
	if clock != t.pump.Clock() || horizon != t.horizon {
		s := step{Feed: tickStep, Clock: clock, Horizon: horizon}
		t.journal.tick(s, horizon != t.horizon)
		t.apply(s)
	}
}

func (t *task) apply(tick step) {
	t.horizon = tick.Horizon
	t.pump.Trust(tick.Horizon)
	t.pump.Advance(tick.Clock)
}

// awaitRegistry logs an outage of the schema registry, and returns when to look again.
func (t *task) awaitRegistry(view feed.View) time.Duration {
	if held := view.Held != nil; held != t.held {
		if t.held = held; held {
			t.log.Error("a partition waits for a message's schema; nothing is lost", "cause", view.Held)
		} else {
			t.log.Info("the schema registry answers again")
		}
	}
	if t.held {
		return 100 * time.Millisecond
	}
	return time.Hour
}

// hurry asks quiet partitions for news if work is waiting on them, and returns when to look again.
func (t *task) hurry(view feed.View, now time.Time) time.Duration {
	if next := t.pump.Next(); !view.Blocked && next > now.UnixNano() {
		return time.Duration(min(next-now.UnixNano(), int64(time.Hour))) + time.Millisecond
	}
	if wait := hurryEvery - now.Sub(t.hurried); wait > 0 {
		return wait
	}
	t.hurried = now
	t.merger.Hurry()
	return hurryEvery
}

// use makes a version the task's own; the engine has to be running its plan.
func (t *task) use(v *version) {
	t.version = v
	t.out.bind(v)
	t.rekeys = slices.ContainsFunc(v.plan.Nodes, func(n *graph.Node) bool { return n.Rekeys })
	t.producerTime = slices.ContainsFunc(site.SourceTopics(v.plan), func(name string) bool { return !v.topics.ByName[name].LogAppendTime })
}
