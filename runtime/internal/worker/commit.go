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
)

// committer is the part of a task that commits. One transaction is in flight while the next is filled.
type committer struct {
	transactor *kafka.Transactor
	store      *store
	spare      *kafka.Batch
	inFlight   chan error

	committed   []site.Position // as reported to the group
	since, last time.Time       // the task's start, and the last commit
	reportAt    time.Time       // when the offsets and the status are next due
	warned      bool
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
	due := now.Add(time.Hour)
	switch {
	case t.out.urgent || t.out.full():
		due = now
	case t.out.relays:
		due = t.last.Add(relayEvery)
	case t.out.batch.Len() > 0 || !slices.Equal(t.committed, t.merger.Positions()):
		due = t.reportAt
	}
	untilPart := t.untilPart(now)
	if wait := min(due.Sub(now), untilPart); wait > 0 {
		return wait, nil
	}
	return commitEvery, t.commit(ctx, now, untilPart <= 0)
}

// commit sends the output, with what a new owner needs to go on from exactly here.
func (t *task) commit(ctx context.Context, now time.Time, withPart bool) error {
	batch := t.out.batch
	checkpointed := withPart && t.savePart(batch, now)
	t.position.Journal, t.position.Parts = t.journal, t.parts
	t.store.putPosition(batch, &t.position)

	// The group's offsets cost round trips and serve only lag tools, so most alerts go without.
	var offsets map[kafka.TopicPartition]int64
	if checkpointed || !now.Before(t.reportAt) {
		t.reportAt, t.committed, offsets = now.Add(drifting(commitEvery)), t.merger.Positions(), map[kafka.TopicPartition]int64{}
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

// drifting shortens a period a little, so that tasks that started together do not commit together.
func drifting(period time.Duration) time.Duration { return period - rand.N(period/6) }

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
	t.mustCheckpoint = true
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
