package replay

import (
	"cmp"
	"context"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// A Publisher writes records in canonical form to the topics of a plan's sources.
type Publisher struct {
	// Speed is how many seconds of event time pass in one second. With 0, there is no waiting.
	Speed float64
	// Reject gets the lines that cannot be read and the records that are too large for their topic.
	Reject func(engine.Reject)
	// Published counts the records that the brokers have acknowledged.
	Published int64

	plan     *graph.Plan
	topics   map[string]kafka.Topic
	encoders []codec.Appender
	headers  [][]kafka.Header
	producer *kafka.Producer
	batch    *kafka.Batch
	key      []byte
	value    []byte

	// began is when the record with the place first was sent.
	began time.Time
	first int64
}

// NewPublisher creates the source topics that are missing. They get as many partitions
// as those that exist, since a task is one partition number across all of them; if
// none does, as many as the plan says.
func NewPublisher(ctx context.Context, client *kafka.Client, plan *graph.Plan) (*Publisher, error) {
	p := &Publisher{plan: plan, producer: client.NewProducer(), batch: client.NewBatch()}
	for _, s := range plan.Sources {
		p.encoders = append(p.encoders, codec.NewSourceEncoder(s))
		p.headers = append(p.headers, site.RecordHeaders(s.Name))
	}
	names := site.SourceTopics(plan)
	existing, err := client.DescribeTopics(ctx, append(names, site.Site{Name: plan.Name}.StateTopic())...)
	if err != nil {
		return nil, err
	}
	var partitions int32
	for _, topic := range existing {
		partitions = max(partitions, topic.Partitions)
	}
	var specs []kafka.TopicSpec
	for _, name := range names {
		specs = append(specs, kafka.TopicSpec{Name: name, Partitions: cmp.Or(partitions, plan.Partitions)})
	}
	p.topics, err = client.EnsureTopics(ctx, specs...)
	return p, err
}

// Publish sends the inputs, merged by event time.
func (p *Publisher) Publish(ctx context.Context, inputs []Input, options Options) error {
	flush := options.Flush
	options.paced = p.Speed > 0
	options.Flush = func() error {
		if err := p.send(ctx); err != nil || flush == nil {
			return err
		}
		return flush()
	}
	return Each(ctx, p.plan, inputs, options, func(item *Item) error { return p.add(ctx, item) })
}

func (p *Publisher) add(ctx context.Context, item *Item) error {
	if item.Unreadable != nil {
		p.Reject(item.Reject(p.plan))
		return nil
	}
	if err := p.wait(ctx, item.Place); err != nil {
		return err
	}
	topic := p.plan.Sources[item.Source].Topic
	p.key, p.value = append(p.key[:0], item.Key...), p.encoders[item.Source].Append(p.value[:0], &item.Record)
	tp := kafka.TopicPartition{Topic: topic, Partition: kafka.Partition(item.Key, p.topics[topic].Partitions)}
	if item.Unreadable = p.batch.Append(tp, p.key, p.value, p.headers[item.Source]...); item.Unreadable != nil {
		p.Reject(item.Reject(p.plan))
	}
	return nil
}

func (p *Publisher) send(ctx context.Context) error {
	n := p.batch.Len()
	if n == 0 {
		return nil
	}
	err := p.producer.Send(ctx, p.batch)
	if err == nil {
		p.Published += int64(n)
	}
	return err
}

// wait returns when a record is due, having sent those before it.
func (p *Publisher) wait(ctx context.Context, place int64) error {
	const (
		slack   = 2 * time.Millisecond // lets records that are due together share a request
		longest = 1e18
	)
	if p.Speed == 0 {
		return nil
	}
	if p.began.IsZero() {
		p.began, p.first = time.Now(), place
	}
	due := p.began.Add(time.Duration(min(max(float64(place-p.first)/p.Speed, 0), longest)))
	if time.Until(due) < slack {
		return nil
	}
	if err := p.send(ctx); err != nil {
		return err
	}
	if !pace.Sleep(ctx, time.Until(due)) {
		return context.Cause(ctx)
	}
	return nil
}
