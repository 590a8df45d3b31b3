package kafka_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a cluster, a client of it, and the test's context.
type fixture struct {
	*kafkatest.Cluster
	t      *testing.T
	ctx    context.Context
	client *kafka.Client
}

func setUp(t *testing.T) *fixture {
	t.Parallel()
	return on(t, kafkatest.Start(t))
}

func on(t *testing.T, cluster *kafkatest.Cluster) *fixture {
	return &fixture{cluster, t, kafkatest.Context(t), cluster.Client()}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

// partition creates a topic with one partition.
func (f *fixture) partition(settings ...string) kafka.TopicPartition {
	return kafka.TopicPartition{Topic: f.Topic(1, settings...)}
}

// batch holds the values, each with itself as the key.
func (f *fixture) batch(tp kafka.TopicPartition, values ...string) *kafka.Batch {
	f.t.Helper()
	b := f.client.NewBatch()
	for _, v := range values {
		check(f.t, b.Append(tp, []byte(v), []byte(v)))
	}
	return b
}

func (f *fixture) send(tp kafka.TopicPartition, values ...string) {
	f.t.Helper()
	check(f.t, f.client.NewProducer().Send(f.ctx, f.batch(tp, values...)))
}

func (f *fixture) open(id, group string) *kafka.Transactor {
	f.t.Helper()
	tx, err := f.client.OpenTransactor(f.ctx, id, group)
	check(f.t, err)
	return tx
}

// records reads a partition with the client under test.
func (f *fixture) records(tp kafka.TopicPartition) (records []kafka.Record) {
	f.t.Helper()
	_, err := f.client.ReadAll(f.ctx, tp, func(r *kafka.Record) error {
		records = append(records, *r)
		return nil
	})
	check(f.t, err)
	return records
}

// holds checks that both the client under test and franz-go read these values.
func (f *fixture) holds(tp kafka.TopicPartition, want ...string) {
	f.t.Helper()
	var ours, theirs []string
	for _, r := range f.records(tp) {
		ours = append(ours, string(r.Value))
	}
	for _, r := range f.Read(tp.Topic) {
		if r.Partition == tp.Partition {
			theirs = append(theirs, string(r.Value))
		}
	}
	equal(f.t, "values read by franz-go", theirs, want)
	equal(f.t, "values read", ours, want)
}

// eventually polls for a change on the broker that nothing announces.
func (f *fixture) eventually(what string, done func() bool) {
	f.t.Helper()
	for !done() {
		select {
		case <-time.After(20 * time.Millisecond):
		case <-f.ctx.Done():
			f.t.Fatalf("timed out waiting until %s", what)
		}
	}
}

func (f *fixture) bounds(tp kafka.TopicPartition) kafka.Bounds {
	f.t.Helper()
	bounds, err := f.client.Bounds(f.ctx, tp)
	check(f.t, err)
	return bounds[tp]
}

// peerTransaction begins a franz-go transaction and writes values in it.
func (f *fixture) peerTransaction(peer *kgo.Client, tp kafka.TopicPartition, values ...string) (end func(kgo.TransactionEndTry)) {
	f.t.Helper()
	check(f.t, peer.BeginTransaction())
	for _, v := range values {
		check(f.t, peer.ProduceSync(f.ctx, &kgo.Record{Topic: tp.Topic, Key: []byte(v), Value: []byte(v)}).FirstErr())
	}
	return func(how kgo.TransactionEndTry) { check(f.t, peer.EndTransaction(f.ctx, how)) }
}

func numbered(n int) (values []string) {
	for i := range n {
		values = append(values, fmt.Sprintf("value-%06d", i))
	}
	return values
}
