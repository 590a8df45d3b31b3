package kafka_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// news passes over a partition's empty results.
func (f *fixture) news(fetcher *kafka.Fetcher, tp kafka.TopicPartition) *kafka.Result {
	for {
		if r := f.take(fetcher, tp); r.Len() > 0 || r.Err != nil {
			return r
		}
	}
}

func TestANewLeaderMustHoldWhatWasRead(t *testing.T) {
	epochEnds := func(tp kafka.TopicPartition, code kafkago.Error, end int64) func(kmsg.Response) {
		return func(resp kmsg.Response) {
			resp.(*kmsg.OffsetForLeaderEpochResponse).Topics = []kmsg.OffsetForLeaderEpochResponseTopic{{
				Topic: tp.Topic, Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{ErrorCode: int16(code), EndOffset: end}},
			}}
		}
	}
	for name, c := range map[string]struct {
		code        kafkago.Error
		end, resume int64
		cut         bool
	}{
		"clean election":   {end: 3},
		"passing error":    {code: kafkago.NotLeaderForPartition, end: -1},
		"unclean election": {end: 2, resume: 2, cut: true},
		"another log":      {end: -1, cut: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := script(t)
			s.send(s.tp, "second", "third")
			fetcher := s.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{s.tp: 0})
			equal(t, "records", s.news(fetcher, s.tp).Len(), 3)
			left := s.answer(kmsg.OffsetForLeaderEpoch, 1, epochEnds(s.tp, c.code, c.end))
			s.broker.ShufflePartitionLeaders()
			s.send(s.tp, "fourth")
			r := s.news(fetcher, s.tp)
			equal(t, "unused replies", left.Load(), 0)
			gap, cut := errors.AsType[*kafka.OutOfRangeError](r.Err)
			if equal(t, "cut", cut, c.cut); cut {
				equal(t, "records and where to resume", []int64{int64(r.Len()), gap.Resume()}, []int64{0, c.resume})
			} else {
				equal(t, "values", valuesOf(t, r), []string{"fourth"})
			}
		})
	}
}

// A broker that loses power loses what it had not written to its disk.
func TestALogThatIsCutAndGrowsBackOnApacheKafka(t *testing.T) {
	cluster := kafkatest.StartOwn(t, 1)
	f := on(t, cluster.Cluster)
	tp := f.partition()
	f.send(tp, "kept")
	segment := filepath.Join(cluster.Dir, "1.data", tp.Topic+"-0", "00000000000000000000.log")
	onDisk, err := os.Stat(segment)
	check(t, err)
	f.send(tp, "lost", "lost too")
	fetcher := f.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{tp: 0})
	<-fetcher.Ready() // it rests while this result waits, so it never finds the log too short

	cluster.Kill(1)
	check(t, os.Truncate(segment, onDisk.Size()))
	cluster.Restart(1)
	f.send(tp, "a", "b", "c")
	equal(t, "values before", valuesOf(t, f.news(fetcher, tp)), []string{"kept", "lost", "lost too"})
	gap, _ := errors.AsType[*kafka.OutOfRangeError](f.news(fetcher, tp).Err)
	equal(t, "error", gap, &kafka.OutOfRangeError{TopicPartition: tp, Offset: 3, Latest: 4, Cut: 1})
	equal(t, "values from there on", f.drain(tp, gap.Resume(), kafka.FetchOptions{}), []string{"a", "b", "c"})
}

func TestALeaderThatIsCutOffDoesNotPassForAQuietPartition(t *testing.T) {
	t.Parallel()
	broker, err := kfake.NewCluster(kfake.NumBrokers(2), kfake.SeedTopics(1, "topic"))
	check(t, err)
	t.Cleanup(broker.Close)
	check(t, broker.MoveTopicPartition("topic", 0, 0))
	f, tp := on(t, kafkatest.At(t, broker.ListenAddrs()[0])), kafka.TopicPartition{Topic: "topic"}
	f.client = f.ClientWith(kafka.Config{RetryTimeout: 600 * time.Millisecond})
	f.bounds(tp)

	// Broker 0 answers as it would have before the election.
	before, err := (&kmsg.MetadataRequest{}).RequestWith(f.ctx, f.Peer())
	check(t, err)
	check(t, broker.MoveTopicPartition("topic", 0, 1))
	on(t, kafkatest.At(t, broker.ListenAddrs()[1])).send(tp, "fall")
	broker.Control(func(req kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		switch resp := req.ResponseKind().(type) {
		case *kmsg.MetadataResponse:
			resp.Brokers, resp.Topics = before.Brokers, before.Topics
			return resp, nil, broker.CurrentNode() == 0
		case *kmsg.FetchResponse:
			resp.Topics = []kmsg.FetchResponseTopic{{Topic: "topic", Partitions: []kmsg.FetchResponseTopicPartition{{}}}}
			return resp, nil, broker.CurrentNode() == 0
		}
		return nil, nil, false
	})
	fetcher := f.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{tp: 0})
	equal(t, "values", valuesOf(t, f.news(fetcher, tp)), []string{"fall"})

	// Asked again, it does not win the reader back.
	fetcher.Close()
	_, err = f.client.Partitions(f.ctx, "topic")
	check(t, err)
	equal(t, "values read afresh", f.drain(tp, 0, kafka.FetchOptions{}), []string{"fall"})
}
