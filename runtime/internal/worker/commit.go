package worker

import (
	"cmp"
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	commitEvery = time.Second
	// relayEvery leaves time for the commit itself within the 100 ms promised for a rekey.
	relayEvery = 40 * time.Millisecond
	// checkpointEvery and maxJournal bound what a new owner has to do again.
	checkpointEvery = 3 * time.Second
	maxJournal      = 2000
)

// committer is the part of a task that commits. One transaction is in flight while the next is filled.
type committer struct {
	transactor *kafka.Transactor
	store      *store
	position   position // as of the last checkpoint
	spare      *kafka.Batch
	inFlight   chan error

	committed              []site.Position // as reported to the group
	since, last, reported  time.Time       // the task's start; the last commit and status
	checkpointAt           time.Time
	mustCheckpoint, warned bool
}

// commitIfDue starts a commit if one is due, and returns when to ask again.
func (t *task) commitIfDue(ctx context.Context, now time.Time) (time.Duration, error) {
	if t.inFlight != nil {
		select {
		case err := <-t.inFlight:
			if t.inFlight = nil; err != nil {
				return 0, err
			}
		default:
			return commitEvery, nil
		}
	}
	checkpoint := t.mustCheckpoint || len(t.journal) > maxJournal || t.pump.Changed() > 0 && !now.Before(t.checkpointAt)
	var due time.Time
	switch {
	case checkpoint || t.out.urgent || t.out.full():
		due = now
	case t.out.relays:
		due = t.last.Add(relayEvery)
	case t.out.batch.Len() > 0 || !slices.Equal(t.committed, t.merger.Positions()):
		due = t.reported.Add(commitEvery)
	case t.pump.Changed() > 0:
		due = t.checkpointAt
	default:
		return time.Hour, nil
	}
	if now.Before(due) {
		return due.Sub(now), nil
	}
	return commitEvery, t.commit(ctx, now, checkpoint)
}

// commit sends the output, with what a new owner needs to go on from exactly here.
func (t *task) commit(ctx context.Context, now time.Time, checkpoint bool) error {
	batch := t.out.batch
	if checkpoint {
		t.checkpoint(batch)
		// Tasks that started together drift apart, so that no alert waits behind all their checkpoints.
		t.checkpointAt, t.mustCheckpoint = now.Add(checkpointEvery-rand.N(checkpointEvery/6)), false
	}
	t.position.Journal = t.journal
	t.store.putPosition(batch, &t.position)

	// The group's offsets cost round trips and serve only lag tools, so most alerts go without.
	var offsets map[kafka.TopicPartition]int64
	if checkpoint || now.Sub(t.reported) >= commitEvery {
		t.reported, t.committed, offsets = now, t.merger.Positions(), map[kafka.TopicPartition]int64{}
		for _, p := range t.committed {
			offsets[p.TopicPartition()] = p.Offset
		}
		t.out.err = cmp.Or(t.out.err, t.w.Site.AppendStatus(batch, t.report(now)))
	}
	if err := cmp.Or(t.out.err, t.store.err); err != nil {
		return err
	}
	t.last, t.out.urgent, t.out.relays = now, false, false
	t.out.batch, t.spare = t.spare, batch
	done := make(chan error, 1)
	t.inFlight = done
	go func() {
		err := t.transactor.Commit(ctx, batch, offsets)
		if err == nil {
			t.w.metrics.commits.Observe(time.Since(now).Seconds())
		}
		done <- err
	}()
	return nil
}

func (t *task) checkpoint(batch *kafka.Batch) {
	clocks, err := t.pump.Checkpoint(func(key string, state []byte) { t.store.putKey(batch, key, state) })
	if err != nil {
		t.log.Error("an operator broke its contract", "cause", err)
	}
	t.journal = t.journal[:0]
	t.position = position{
		Format: positionFormat, Tasks: t.version.topics.Tasks, Version: t.version.Version, Generation: t.version.Generation,
		Clocks: clocks, Horizon: t.horizon, Feeds: t.merger.Positions(),
	}
}

func (t *task) awaitCommit() error {
	if t.inFlight == nil {
		return nil
	}
	err := <-t.inFlight
	t.inFlight = nil
	return err
}

// commitAndWait leaves a checkpoint with no journal, which any later release can take up.
func (t *task) commitAndWait(ctx context.Context) error {
	if err := t.awaitCommit(); err != nil {
		return err
	}
	if err := t.commit(ctx, time.Now(), true); err != nil {
		return err
	}
	return t.awaitCommit()
}

// report returns the task's status, and shows it to the metrics.
func (t *task) report(now time.Time) *site.Status {
	status := &site.Status{
		Format: 1, Task: t.number, Worker: t.w.id, Version: t.version.Version, Time: now, Since: t.since, Clock: t.pump.Clock(),
		Positions: t.committed, Engine: t.pump.Stats(), Sources: t.pump.Read(), Rejects: maps.Clone(t.out.rejects), Relayed: t.pump.Relayed, StateBytes: t.store.total,
	}
	for _, f := range t.merger.Feeds {
		status.Lag += f.Lag
	}
	t.handle.status.Store(status)
	if status.Relayed > 0 && !t.warned {
		t.warned = true
		t.log.Warn("records are not in their key's partition: they take a detour to the task that owns the key, and may be late if one key is spread over partitions",
			"fix", "produce with the record's key as the Kafka key and Java's partitioner (librdkafka: partitioner=murmur2)")
	}
	return status
}
