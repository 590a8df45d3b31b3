package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// topicsEvery is how often a worker looks for partitions that have been added.
const topicsEvery = 10 * time.Second

// adopt loads a version and makes it the one that tasks switch to.
func (w *Worker) adopt(ctx context.Context, a site.Activation) error {
	plan, err := w.Site.Load(ctx, a.Version, a.Generation, w.Checks...)
	if err != nil {
		return err
	}
	sinks, err := codec.Prepare(ctx, plan, w.Site.SinkTopic)
	if errors.Is(err, confluent.ErrUnavailable) {
		return err
	} else if err != nil {
		return fmt.Errorf("version %s %w: %w", a.Version, site.ErrUnloadable, err)
	}
	topics, err := w.Site.Ensure(ctx, plan)
	if err != nil {
		return err
	}
	next := &version{Activation: a, plan: plan, topics: topics, sinks: sinks, superseded: make(chan struct{})}
	old := w.target.Swap(next)
	w.Log.Info("version in force", "version", a.Version, "by", a.By, "tasks", topics.Tasks)
	if old == nil || !slices.Equal(site.SourceTopics(old.plan), site.SourceTopics(plan)) {
		topics.Warn(w.Log, plan)
		if w.member != nil {
			w.member.Update(w.subscription(next))
		}
	}
	if old != nil {
		close(old.superseded)
	}
	return nil
}

// followVersions keeps the worker on the control topic's version, through any outage.
func (w *Worker) followVersions(ctx context.Context, log *site.Log) error {
	refused := int64(-1)
	changed := func() error {
		current, err := log.Current()
		if err != nil || current.Generation == refused {
			return err
		}
		if current.Generation == w.target.Load().Generation {
			w.controlRead.Store(log.Activations[len(log.Activations)-1].Generation)
			return nil
		}
		if err = w.adopt(ctx, current); !errors.Is(err, site.ErrUnloadable) {
			return err
		}
		w.Log.Error("version refused; the running one goes on", "cause", err)
		if err = w.Site.Refuse(ctx, current.Generation, fmt.Sprintf("on worker %s, %v", w.id, err)); err == nil {
			refused = current.Generation
		}
		return err
	}
	for wait := backoff(0); ; wait.sleep(ctx) {
		err := log.Follow(ctx, changed)
		if ctx.Err() != nil {
			return nil
		}
		w.Log.Error("cannot follow the control topic", "cause", err)
	}
}

// watchTopics tells the tasks when a source topic has gained partitions.
func (w *Worker) watchTopics(ctx context.Context) error {
	for sleep(ctx, topicsEvery) {
		old := w.target.Load()
		now, err := w.Site.Client.Partitions(ctx, site.SourceTopics(old.plan)...)
		if err != nil || !slices.ContainsFunc(now, func(tp kafka.TopicPartition) bool { return tp.Partition >= old.topics.ByName[tp.Topic].Partitions }) {
			continue // the tasks report an outage
		}
		next := &version{Activation: old.Activation, plan: old.plan, sinks: old.sinks, superseded: make(chan struct{})}
		if next.topics, err = w.Site.Ensure(ctx, old.plan); err == nil && w.target.CompareAndSwap(old, next) {
			next.topics.Warn(w.Log, next.plan)
			close(old.superseded)
		}
	}
	return nil
}

// partitions lists what a task reads under this version: its share of each source
// topic, then its partition of the rekey topic.
func (v *version) partitions(s site.Site, task int32) []kafka.TopicPartition {
	var partitions []kafka.TopicPartition
	for _, topic := range site.SourceTopics(v.plan) {
		for p := task; p < v.topics.ByName[topic].Partitions; p += v.topics.Tasks {
			partitions = append(partitions, kafka.TopicPartition{Topic: topic, Partition: p})
		}
	}
	return append(partitions, kafka.TopicPartition{Topic: s.RekeyTopic(), Partition: task})
}
