package worker

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

const (
	// A warm-up chases the live task in rounds. Once it is within closeEnough
	// offsets, or after maxRounds, the task stands still for the rest.
	closeEnough = 10_000
	maxRounds   = 8
)

// swap is a task's way to another version. While a round runs, its goroutine owns the fields below done.
type swap struct {
	to     *version
	cancel context.CancelFunc
	rounds int
	done   chan struct{}

	warmup *feed.Warmup
	from   []site.Position // where the warm-up began
	err    error
}

// progress is closed when a round ends.
func (s *swap) progress() <-chan struct{} {
	if s == nil {
		return nil
	}
	return s.done
}

func (t *task) dropSwap() {
	if s := t.swap; s != nil {
		s.cancel()
		if <-s.done; s.warmup != nil {
			s.warmup.Close()
		}
		t.swap = nil
	}
}

// awaits reports whether the task is on its way to a generation, or soon will be.
func (t *task) awaits(generation int64) bool {
	return t.w.target.Load().Generation >= generation || t.w.controlRead.Load() < generation
}

// follow takes the next step towards the version in force, without waiting for a warm-up.
func (t *task) follow(ctx context.Context, target *version) error {
	if t.swap != nil && t.swap.to != target {
		t.dropSwap()
	}
	switch {
	case target == t.version:
		return nil
	case target.Generation == t.version.Generation:
		return t.addPartitions(ctx, target)
	case t.swap == nil:
		if _, cold := graph.Carried(t.version.plan, target.plan); len(cold) == 0 || target.Warm == 0 {
			return t.switchTo(ctx, target, nil)
		}
		t.swap = &swap{to: target}
		t.warm(ctx)
		return nil
	}
	s := t.swap
	select {
	case <-s.done:
	default:
		return nil
	}
	if s.err != nil {
		return s.err
	}
	if s.rounds < maxRounds && site.Distance(s.warmup.Positions(), t.merger.Positions()) > closeEnough {
		t.warm(ctx)
		return nil
	}
	defer t.dropSwap()
	return t.switchTo(ctx, target, s)
}

// warm starts a round that brings the warm-up to where the task is now.
func (t *task) warm(ctx context.Context) {
	s, client := t.swap, t.w.Site.Client
	partitions, share := s.to.partitions(t.w.Site, t.number), t.share(s.to)
	live, clock := t.merger.Positions(), time.Unix(0, t.pump.Clock())
	round, cancel := context.WithCancel(ctx)
	s.rounds, s.done, s.cancel = s.rounds+1, make(chan struct{}), cancel
	go func() {
		defer close(s.done)
		defer cancel()
		var to []site.Position
		if to, s.err = carryPositions(round, client, live, partitions, clock); s.err != nil {
			return
		}
		if s.warmup == nil {
			if s.from, s.err = feed.PositionsAt(round, client, clock.Add(-time.Duration(s.to.Warm)), partitions); s.err != nil {
				return
			}
			for i := range s.from {
				s.from[i].Offset = min(s.from[i].Offset, to[i].Offset)
			}
			if s.warmup, s.err = feed.NewWarmup(ctx, client, s.to.plan, share, s.from); s.err != nil {
				return
			}
		}
		s.err = s.warmup.CatchUp(round, to)
	}()
}

// switchTo changes the version between two records. The next commit holds the switch and a checkpoint.
func (t *task) switchTo(ctx context.Context, v *version, warmed *swap) (err error) {
	started := time.Now()
	sw := site.Switch{
		Task: t.number, Generation: v.Generation, Version: v.Version, Clock: t.pump.Clock(), Watch: v.Time.UnixNano(), Until: t.merger.Positions(),
	}
	if sw.From, err = carryPositions(ctx, t.w.Site.Client, sw.Until, v.partitions(t.w.Site, t.number), time.Unix(0, sw.Clock)); err != nil {
		return err
	}
	var warm *feed.Pump
	if warmed != nil {
		if err := warmed.warmup.CatchUp(ctx, sw.From); err != nil {
			return err
		}
		warm, sw.Warm = warmed.warmup.Pump, warmed.from
	}
	t.use(v)
	if err := t.pump.Switch(v.plan, warm, sw.Clock, sw.Watch); err != nil {
		return err
	}
	clear(t.out.streams) // a resolved alert may have been rekeyed in its former type
	maps.DeleteFunc(t.out.sinks, func(sink *graph.Sink, _ *sinkWriter) bool { return !slices.Contains(v.plan.Sinks, sink) })
	t.merger.Reset(sw.From)
	t.mustCheckpoint = true
	sw.Pause = schemas.Duration(time.Since(started).Round(time.Microsecond))
	t.log.Info("switched", "version", v.Version, "warmed", warm != nil, "pause", sw.Pause.String())
	return t.w.Site.AppendSwitch(t.out.batch, sw)
}
