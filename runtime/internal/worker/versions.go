package worker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// topicsEvery is how often a worker looks for changes to its topics.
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
	for wait := newBackoff(); ; wait.Sleep(ctx) {
		err := log.Follow(ctx, changed)
		if ctx.Err() != nil {
			return nil
		}
		w.Log.Error("cannot follow the control topic", "cause", err)
	}
}

// watchTopics tells the tasks when a source has gained partitions, and creates one again that has
// been deleted. Describing the topics also keeps the client's message limits up to date.
func (w *Worker) watchTopics(ctx context.Context) error {
	for {
		select {
		case <-time.After(topicsEvery):
		case <-w.taskFailed:
		case <-ctx.Done():
			return nil
		}
		old := w.target.Load()
		names := slices.Sorted(maps.Keys(old.topics.ByName))
		now, err := w.Site.Client.DescribeTopics(ctx, names...)
		if err != nil {
			continue // the tasks report an outage
		}
		missing := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return now[name].Partitions > 0 })
		switch {
		case slices.Contains(missing, w.Site.StateTopic()) || slices.Contains(missing, w.Site.ControlTopic()):
			// Starting afresh repeats all output, which is for a person to decide.
			w.Log.Error("the pipeline's state or versions have been deleted; restart every worker to begin anew", "topics", missing)
			continue
		case len(missing) > 0:
			w.Log.Error("topics have been deleted, and are created again", "topics", missing)
		case !slices.ContainsFunc(site.SourceTopics(old.plan), func(name string) bool { return now[name].Partitions > old.topics.ByName[name].Partitions }):
			continue
		}
		next := &version{Activation: old.Activation, plan: old.plan, sinks: old.sinks, superseded: make(chan struct{})}
		if next.topics, err = w.Site.Ensure(ctx, old.plan); err == nil && w.target.CompareAndSwap(old, next) {
			next.topics.Warn(w.Log, next.plan)
			close(old.superseded)
		}
	}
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
