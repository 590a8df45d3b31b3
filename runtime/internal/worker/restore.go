package worker

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

var processStart = time.Now()

func stopwatch() int64 { return int64(time.Since(processStart)) }

// restore fences the task's former owner and takes up its last commit. Fetching lasts as long as work.
func (t *task) restore(ctx, work context.Context) error {
	w, client := t.w, t.w.Site.Client
	// A worker that was frozen must not fence its successor, nor go on if it froze in between.
	err := w.member.Confirm(ctx, t.number)
	if err == nil {
		t.transactor, err = client.OpenTransactor(ctx, w.transactionalID(t.number), w.Site.Group())
	}
	if err == nil {
		err = w.member.Confirm(ctx, t.number)
	}
	if err != nil {
		return err
	}
	t.store = newStore(client, kafka.TopicPartition{Topic: w.Site.StateTopic(), Partition: t.number})
	t.out = &output{site: w.Site, log: t.log, batch: client.NewBatch(), sinks: map[*graph.Sink]*sinkWriter{}, rejects: map[engine.Cause]int64{}}
	t.spare, t.since, t.mustCheckpoint = client.NewBatch(), time.Now(), true
	if err := t.store.claim(ctx, t.transactor, t.spare); err != nil {
		return err
	}
	last, states, err := t.store.read(ctx, client)
	if err != nil {
		return err
	}
	if last == nil {
		err = t.begin(ctx, work)
	} else {
		err = t.resume(ctx, work, last, states)
	}
	if err != nil {
		return err
	}
	t.merger.Patience = cmp.Or(w.patience, patience)
	t.caughtUp, t.relayed = min(t.horizon, t.pump.Clock()), t.horizon
	t.tick(feed.View{Frontier: t.caughtUp, Stalled: schemas.Never}) // sets the horizon before the first record
	return nil
}

func (t *task) share(v *version) feed.Share {
	return feed.Share{Task: t.number, Tasks: v.topics.Tasks, RekeyTopic: t.w.Site.RekeyTopic(), Send: t.out.send}
}

func (t *task) open(work context.Context, v *version, from []site.Position) (err error) {
	if t.pump, err = feed.NewPump(v.plan, t.share(v), t.out, stopwatch); err != nil {
		return err
	}
	t.use(v)
	t.merger = feed.NewMerger(work, t.w.Site.Client, from, kafka.FetchOptions{MaxWait: time.Second, MaxBytes: fetchBytes})
	t.merger.OnGap = t.onGap
	return nil
}

// begin starts a task that has never run.
func (t *task) begin(ctx, work context.Context) error {
	v := t.w.target.Load()
	from, err := feed.PositionsAt(ctx, t.w.Site.Client, t.w.From, v.partitions(t.w.Site, t.number))
	if err != nil {
		return err
	}
	if err := t.open(work, v, from); err != nil {
		return err
	}
	t.horizon = schemas.Never
	t.pump.StartWatch(v.Time.UnixNano())
	return t.w.Site.AppendSwitch(t.out.batch, site.Switch{
		Task: t.number, Generation: v.Generation, Version: v.Version, Clock: t.pump.Clock(), Watch: v.Time.UnixNano(), From: from,
	})
}

// resume loads the checkpoint under the version that wrote it, and does the journal
// again with the output dropped, since that is committed already.
func (t *task) resume(ctx, work context.Context, last *position, states map[string]savedKey) (err error) {
	v := t.w.target.Load()
	if last.Tasks != v.topics.Tasks {
		return fmt.Errorf("topic %s had %d partitions and now has %d, so keys and their state no longer match; run the pipeline under a new name",
			t.store.tp.Topic, last.Tasks, v.topics.Tasks)
	}
	if last.Generation != v.Generation {
		v = &version{Activation: site.Activation{Version: last.Version, Generation: last.Generation}}
		if v.plan, err = t.w.Site.Load(ctx, last.Version, last.Generation); err != nil {
			return err
		}
		if v.sinks, err = codec.Prepare(ctx, v.plan, t.w.Site.SinkTopic); err != nil {
			return err
		}
		if v.topics, err = t.w.Site.Ensure(ctx, v.plan); err != nil {
			return err
		}
	}
	t.out.bind(v) // for the version on a reject
	read, err := t.readUpTo(ctx, v, last)
	if err != nil {
		return err
	}
	from := slices.Clone(last.Feeds)
	for i := range from {
		from[i].Offset = min(from[i].Offset, read[i])
	}
	if err := t.open(work, v, from); err != nil {
		return err
	}
	if err := t.redo(ctx, last, states, read); err != nil {
		return err
	}
	return t.addPartitions(ctx, v)
}

// redo goes through the journal, and takes each key up where it was saved. Read bounds each feed's offsets.
func (t *task) redo(ctx context.Context, last *position, saved map[string]savedKey, read []int64) error {
	first, parts := map[string][]byte{}, map[int64]map[string][]byte{}
	for _, s := range last.Journal {
		if s.Feed == partStep {
			parts[s.Next] = map[string][]byte{}
		}
	}
	for key, k := range saved {
		if first[key] = k.state; parts[k.part] != nil {
			first[key], parts[k.part][key] = nil, k.state
		}
	}
	if err := t.pump.Restore(last.Clocks, first); err != nil {
		return fmt.Errorf("%s: %w", t.store.tp, err)
	}
	t.horizon, t.parts, t.out.muted = last.Horizon, last.Parts, true
	for _, s := range last.Journal {
		switch s.Feed {
		case tickStep:
			t.apply(s)
		case partStep:
			if err := t.pump.RestorePart(parts[s.Next]); err != nil {
				return fmt.Errorf("%s: %w", t.store.tp, err)
			}
		default:
			end := last.Feeds[s.Feed]
			end.Offset = min(s.Next, read[s.Feed])
			err := t.merger.ReadTo(ctx, []site.Position{end}, func(m *feed.Message) {
				m.Restamp(s.Read)
				t.pump.Take(m)
			})
			if err != nil {
				return err
			}
		}
	}
	t.out.muted = false
	return nil
}

// addPartitions starts reading partitions that have been added to the source topics.
func (t *task) addPartitions(ctx context.Context, v *version) error {
	from, err := carryPositions(ctx, t.w.Site.Client, t.merger.Positions(), v.partitions(t.w.Site, t.number), time.Time{})
	if err != nil {
		return err
	}
	t.merger.Reset(from)
	t.use(v)
	t.mustCheckpoint = true // the journal numbers the feeds
	return nil
}

// carryPositions returns the positions of the partitions: the known ones, or else those at a Kafka time.
func carryPositions(ctx context.Context, client *kafka.Client, known []site.Position, partitions []kafka.TopicPartition, at time.Time) ([]site.Position, error) {
	byPartition := map[kafka.TopicPartition]site.Position{}
	for _, p := range known {
		byPartition[p.TopicPartition()] = p
	}
	var added []kafka.TopicPartition
	for _, tp := range partitions {
		if _, ok := byPartition[tp]; !ok {
			added = append(added, tp)
		}
	}
	found, err := feed.PositionsAt(ctx, client, at, added)
	for _, p := range found {
		byPartition[p.TopicPartition()] = p
	}
	positions := make([]site.Position, len(partitions))
	for i, tp := range partitions {
		positions[i] = byPartition[tp]
	}
	return positions, err
}
