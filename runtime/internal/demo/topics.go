package demo

import (
	"context"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
)

// Topics is a [Sender] to the source topics of a plan.
type Topics struct {
	// Sent counts the readings.
	Sent int64

	producer *kafka.Producer
	batch    *kafka.Batch
	bySource map[string]kafka.Topic
}

// NewTopics creates the plan's topics. The broker keeps them in memory, so the busy ones hold only a few minutes.
func NewTopics(ctx context.Context, client *kafka.Client, plan *graph.Plan) (*Topics, error) {
	var specs []kafka.TopicSpec
	add := func(name string) {
		if !slices.ContainsFunc(specs, func(s kafka.TopicSpec) bool { return s.Name == name }) {
			specs = append(specs, kafka.TopicSpec{Name: name, Partitions: plan.Partitions, Configs: map[string]string{"retention.ms": "360000"}})
		}
	}
	for _, source := range plan.Sources {
		add(source.Topic)
	}
	for _, sink := range plan.Sinks {
		if !sink.Alerts && sink.Name != "daily" && sink.Name != "location" {
			add(sink.Topic)
		}
	}
	topics, err := client.EnsureTopics(ctx, specs...)
	t := &Topics{producer: client.NewProducer(), batch: client.NewBatch(), bySource: map[string]kafka.Topic{}}
	for _, source := range plan.Sources {
		t.bySource[source.Name] = topics[source.Topic]
	}
	return t, err
}

// Add passes over a reading that the plan has no source for.
func (t *Topics) Add(r simulate.Reading) error {
	topic, ok := t.bySource[r.Source]
	if !ok {
		return nil
	}
	value, err := r.MarshalJSON()
	if err != nil {
		return err
	}
	t.Sent++
	return t.batch.Append(kafka.TopicPartition{Topic: topic.Name, Partition: kafka.Partition(r.Key, topic.Partitions)}, []byte(r.Key), value)
}

// Flush sends what has been added.
func (t *Topics) Flush(ctx context.Context) error { return t.producer.Send(ctx, t.batch) }
