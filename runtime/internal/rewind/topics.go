package rewind

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// TopicWriter writes a replay's output to topics named PREFIX.SINK. It is the Emit half of an engine.Output.
type TopicWriter struct {
	// Written counts the records.
	Written int64

	ctx      context.Context
	client   *kafka.Client
	producer *kafka.Producer
	batch    *kafka.Batch
	prefix   string
	only     []string
	tasks    int32
	live     []string
	headers  []kafka.Header
	sinks    map[*graph.Sink]*topicSink
	value    []byte
	err      error
}

type topicSink struct {
	*codec.Encoder
	topic kafka.Topic
}

// NewTopicWriter writes the named sinks or, with no names, all. It refuses the topics of the live plans.
func NewTopicWriter(ctx context.Context, client *kafka.Client, prefix string, only []string, plan *graph.Plan, live ...*graph.Plan) (*TopicWriter, error) {
	w := &TopicWriter{
		ctx: ctx, client: client, producer: client.NewProducer(), batch: client.NewBatch(), prefix: prefix, only: only, tasks: plan.Partitions,
		headers: []kafka.Header{{Name: site.VersionHeader, Value: []byte(plan.Version)}}, sinks: map[*graph.Sink]*topicSink{},
	}
	for _, plan := range append(live, plan) {
		for _, s := range []site.Site{{Name: plan.Name}, {Name: plan.Name, Shadow: true}} {
			if prefix == s.Group() {
				return nil, fmt.Errorf("topics that start with %s are the live pipeline's; choose another prefix", prefix)
			}
			w.live = slices.Concat(w.live, s.SinkTopics(plan), site.SourceTopics(plan))
		}
	}
	for _, sink := range plan.Sinks {
		w.sink(sink)
	}
	return w, w.err
}

// sink returns nil for a sink that is not written.
func (w *TopicWriter) sink(sink *graph.Sink) *topicSink {
	s, known := w.sinks[sink]
	if known || w.err != nil || len(w.only) > 0 && !slices.Contains(w.only, sink.Name) {
		return s
	}
	name := w.prefix + "." + sink.Name
	if slices.Contains(w.live, name) {
		w.err = fmt.Errorf("topic %s is the live pipeline's; choose another prefix", name)
		return nil
	}
	var topics map[string]kafka.Topic
	if topics, w.err = w.client.EnsureTopics(w.ctx, kafka.TopicSpec{Name: name, Partitions: w.tasks}); w.err == nil {
		w.sinks[sink] = &topicSink{codec.NewEncoder(sink.Name, sink.Fields), topics[name]}
	}
	return w.sinks[sink]
}

// Emit writes a record. Flush reports any error.
func (w *TopicWriter) Emit(sink *graph.Sink, r schemas.Record) {
	if s := w.sink(sink); s != nil {
		w.Written++
		w.value = s.Append(w.value[:0], &r)
		tp := kafka.TopicPartition{Topic: s.topic.Name, Partition: kafka.Partition(r.Key, s.topic.Partitions)}
		w.err = cmp.Or(w.err, w.batch.Append(tp, []byte(r.Key), w.value, w.headers...))
	}
}

// Flush sends what is buffered, and returns the first error.
func (w *TopicWriter) Flush() error {
	if w.err == nil && w.batch.Len() > 0 {
		w.err = w.producer.Send(w.ctx, w.batch)
	}
	return w.err
}
