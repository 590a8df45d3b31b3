package worker

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// A lack of records is silence only if the records are not lying unread somewhere.
// A task's own clock usually settles that. It does not when producers set the
// timestamps, when a partition is stalled, or when other tasks send it records.

// progress says that by the time seen, every task had committed all that was in the source topics at the time of.
type progress struct{ of, seen int64 }

// horizonFor returns the arrival time up to which the task may believe in silence.
func (t *task) horizonFor(view feed.View) int64 {
	clock, horizon := t.pump.Clock(), view.Stalled
	// The clock has run ahead of a partition that was stalled, until its backlog is read.
	if view.Frontier < clock {
		horizon = min(horizon, max(view.Frontier, t.horizon))
	}
	if t.producerTime {
		if view.CaughtUp {
			t.caughtUp = clock
		}
		horizon = min(horizon, t.caughtUp)
	}
	if rekey := t.merger.Feeds[len(t.merger.Feeds)-1]; rekey.Offset > 0 || t.rekeys {
		t.w.needProgress.Store(true)
		if t.relayed == schemas.Never {
			t.relayed = clock
		}
		if t.pending == nil {
			t.pending = t.w.progress.Load()
		}
		if p := t.pending; p != nil && clock-int64(t.version.plan.Lateness) > p.seen {
			t.relayed, t.pending = max(t.relayed, p.of), nil
		}
		horizon = min(horizon, t.relayed)
	}
	return horizon
}

// watchProgress compares the group's offsets with the ends of the source topics.
func (w *Worker) watchProgress(ctx context.Context) error {
	var ends, reached map[kafka.TopicPartition]int64
	var of time.Time
	var sampled *version
	for pace.Sleep(ctx, commitEvery/2) {
		if !w.needProgress.Load() {
			continue
		}
		v := w.target.Load()
		var partitions []kafka.TopicPartition
		for _, topic := range site.SourceTopics(v.plan) {
			for p := range v.topics.ByName[topic].Partitions {
				partitions = append(partitions, kafka.TopicPartition{Topic: topic, Partition: p})
			}
		}
		if ends == nil || sampled != v {
			var err error
			of, sampled = time.Now(), v
			// Not the last stable offsets: records may lie behind a producer's open transaction.
			if ends, err = w.Site.Client.HighWatermarks(ctx, partitions...); err != nil {
				ends = nil // the tasks report an outage
				continue
			}
		}
		// On a quiet site nothing has moved, and there is no more to ask.
		if maps.Equal(ends, reached) || w.hasCommitted(ctx, ends) {
			w.progress.Store(&progress{of.UnixNano(), time.Now().UnixNano()})
			ends, reached = nil, ends
		}
	}
	return nil
}

// hasCommitted reports whether all below the ends has been committed, or else removed by retention.
func (w *Worker) hasCommitted(ctx context.Context, ends map[kafka.TopicPartition]int64) bool {
	partitions := slices.Collect(maps.Keys(ends))
	committed, err := w.Site.Client.CommittedOffsets(ctx, w.Site.Group(), partitions...)
	if err != nil {
		return false
	}
	behind := slices.DeleteFunc(partitions, func(tp kafka.TopicPartition) bool { return committed[tp] >= ends[tp] })
	earliest, err := w.Site.Client.OffsetsAt(ctx, time.Time{}, behind...)
	return err == nil && !slices.ContainsFunc(behind, func(tp kafka.TopicPartition) bool { return earliest[tp] < ends[tp] })
}
