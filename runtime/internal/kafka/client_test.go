package kafka_test

import (
	"errors"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func TestUnreachableBrokersAreNamed(t *testing.T) {
	f := setUp(t)
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer silent.Close()
	gone := embed(t, kafka.EmbeddedConfig{})
	config := kafka.Config{Brokers: []string{gone.Addr(), silent.Addr().String()}, DialTimeout: 200 * time.Millisecond}
	gone.Close()

	_, err = kafka.Connect(f.ctx, config)
	contains(t, err, "broker "+config.Brokers[0]+": ", "refused; is Kafka running", "broker "+config.Brokers[1]+": no answer in time")
	equal(t, "transient", kafka.Transient(err), true)

	// One broker that answers is enough.
	_, err = on(t, kafkatest.At(t, config.Brokers[0], f.Brokers[0])).client.DescribeTopics(f.ctx, "any")
	check(t, err)
}

func TestRacingWorkersAllGetTheirTopics(t *testing.T) {
	f := setUp(t)
	state := kafka.TopicSpec{Name: f.Name(), Partitions: 3, Configs: map[string]string{"cleanup.policy": "compact"}}
	input := kafka.TopicSpec{Name: f.Topic(2, "message.timestamp.type", "CreateTime"), Partitions: 5}
	var wg sync.WaitGroup
	results, errs := make([]map[string]kafka.Topic, 4), make([]error, 4)
	for i := range results {
		client := f.Client()
		wg.Go(func() { results[i], errs[i] = client.EnsureTopics(f.ctx, state, input) })
	}
	wg.Wait()
	check(t, errors.Join(errs...))
	for _, topics := range results {
		s, in := topics[state.Name], topics[input.Name]
		equal(t, "new topic", s, kafka.Topic{Name: state.Name, Partitions: 3, LogAppendTime: true, Compact: true, Replicas: s.Replicas, Configs: s.Configs})
		equal(t, "topic that existed", in, kafka.Topic{Name: input.Name, Partitions: 2, Delete: true, Replicas: in.Replicas, Configs: in.Configs})
	}
}

func TestUsingAMissingTopicDoesNotCreateIt(t *testing.T) {
	f := setUp(t)
	f.client = f.ClientWith(kafka.Config{RetryTimeout: 100 * time.Millisecond})
	tp := kafka.TopicPartition{Topic: f.Name()}
	_, listing := f.client.Partitions(f.ctx, tp.Topic)
	_, bounding := f.client.Bounds(f.ctx, tp)
	for _, err := range []error{listing, bounding, f.client.ReadRange(f.ctx, tp, 0, 1, nil)} {
		contains(t, err, `topic "`+tp.Topic+`"`)
		equal(t, "is ErrUnknownTopic", errors.Is(err, kafka.ErrUnknownTopic), true)
	}
	topics, err := f.client.DescribeTopics(f.ctx, tp.Topic)
	check(t, err)
	equal(t, "topics", topics, nil)
}

func TestOffsetsByTime(t *testing.T) {
	f := setUp(t)
	tp, start := f.partition("message.timestamp.type", "CreateTime"), time.Now().Truncate(time.Second)
	for i := range 3 {
		f.Produce(&kgo.Record{Topic: tp.Topic, Timestamp: start.Add(time.Duration(i) * time.Second)})
	}
	for after, want := range map[time.Duration]int64{-100 * 365 * 24 * time.Hour: 0, 0: 0, 1: 1, time.Second: 1, 2 * time.Second: 2, time.Hour: 3} {
		offsets, err := f.client.OffsetsAt(f.ctx, start.Add(after), tp, tp)
		check(t, err)
		equal(t, "offset at "+after.String(), offsets[tp], want)
	}
}

func TestRequestsFollowLeadersAndCoordinators(t *testing.T) {
	t.Parallel()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(3))
	check(t, err)
	t.Cleanup(cluster.Close)
	f := on(t, kafkatest.At(t, cluster.ListenAddrs()...))
	a, b, values := f.partition(), f.partition(), numbered(30)
	fetcher := f.client.NewFetcher(f.ctx, map[kafka.TopicPartition]int64{b: 0}, kafka.FetchOptions{})
	defer fetcher.Close()
	var followed []string
	reopened := f.count(f.ctx, a, b, values, func(i int) {
		for len(followed) < i {
			followed = append(followed, valuesOf(t, f.take(fetcher, b))...)
		}
		check(t, cluster.MoveTopicPartition(a.Topic, 0, int32(i%3)))
		check(t, cluster.MoveTopicPartition(b.Topic, 0, int32(i/2%3)))
		cluster.RehashCoordinators()
	})
	equal(t, "failed commits", reopened, 0)
	equal(t, "values followed", followed, values[:len(values)-1])
	f.holds(a, values...)
}
