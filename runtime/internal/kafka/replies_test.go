package kafka_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// scripted is a broker whose answers a test can replace, with a partition that holds "first".
type scripted struct {
	*fixture
	broker *kfake.Cluster
	tp     kafka.TopicPartition
}

func script(t *testing.T) *scripted {
	t.Parallel()
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	check(t, err)
	t.Cleanup(broker.Close)
	s := &scripted{fixture: on(t, kafkatest.At(t, broker.ListenAddrs()...)), broker: broker}
	s.tp = s.partition()
	s.send(s.tp, "first")
	return s
}

// answer replaces the next n responses of a kind with what edit makes of an empty one,
// and returns how many are left.
func (s *scripted) answer(key kmsg.Key, n int32, edit func(kmsg.Response)) *atomic.Int32 {
	left := new(atomic.Int32)
	left.Store(n)
	s.broker.ControlKey(int16(key), func(req kmsg.Request) (kmsg.Response, error, bool) {
		if left.Add(-1) > 0 {
			s.broker.KeepControl()
		} else {
			s.broker.DropControl()
		}
		resp := req.ResponseKind()
		edit(resp)
		return resp, nil, true
	})
	return left
}

// refusal gives a response an error code, where its kind carries one.
func (s *scripted) refusal(code kafkago.Error) func(kmsg.Response) {
	c, topic := int16(code), s.tp.Topic
	return func(resp kmsg.Response) {
		switch r := resp.(type) {
		case *kmsg.ProduceResponse:
			r.Topics = []kmsg.ProduceResponseTopic{{Topic: topic, Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: c}}}}
		case *kmsg.FetchResponse:
			r.Topics = []kmsg.FetchResponseTopic{{Topic: topic, Partitions: []kmsg.FetchResponseTopicPartition{{ErrorCode: c}}}}
		case *kmsg.ListOffsetsResponse:
			r.Topics = []kmsg.ListOffsetsResponseTopic{{Topic: topic, Partitions: []kmsg.ListOffsetsResponseTopicPartition{{ErrorCode: c}}}}
		case *kmsg.AddPartitionsToTxnResponse:
			r.Topics = []kmsg.AddPartitionsToTxnResponseTopic{{Topic: topic, Partitions: []kmsg.AddPartitionsToTxnResponseTopicPartition{{ErrorCode: c}}}}
		case *kmsg.TxnOffsetCommitResponse:
			r.Topics = []kmsg.TxnOffsetCommitResponseTopic{{Topic: topic, Partitions: []kmsg.TxnOffsetCommitResponseTopicPartition{{ErrorCode: c}}}}
		case *kmsg.MetadataResponse:
			r.Topics = []kmsg.MetadataResponseTopic{{Topic: &topic, ErrorCode: c}}
		case *kmsg.CreateTopicsResponse:
			r.Topics = []kmsg.CreateTopicsResponseTopic{{Topic: "new", ErrorCode: c}}
		case *kmsg.FindCoordinatorResponse:
			r.ErrorCode = c
		case *kmsg.InitProducerIDResponse:
			r.ErrorCode = c
		case *kmsg.AddOffsetsToTxnResponse:
			r.ErrorCode = c
		case *kmsg.EndTxnResponse:
			r.ErrorCode = c
		}
	}
}

// work makes every kind of request that a task makes, and returns what it then reads.
func (s *scripted) work() (values []string, err error) {
	topics, err := s.client.EnsureTopics(s.ctx, kafka.TopicSpec{Name: "new"}, kafka.TopicSpec{Name: s.tp.Topic})
	if err != nil {
		return nil, err
	}
	equal(s.t, "topics described", len(topics), 2)
	tx, err := s.client.OpenTransactor(s.ctx, "id", "group")
	if err != nil {
		return nil, err
	}
	if err := tx.Commit(s.ctx, s.batch(s.tp, "second"), map[kafka.TopicPartition]int64{s.tp: 1}); err != nil {
		return nil, err
	}
	_, err = s.client.ReadAll(s.ctx, s.tp, func(r *kafka.Record) error {
		values = append(values, string(r.Value))
		return nil
	})
	return values, err
}

// The codes are those that Kafka's protocol guide and the Java client retry for each request.
// Code 0 stands for a response that leaves out what was asked for.
func TestPassingErrorsAndEmptyRepliesAreRetried(t *testing.T) {
	coordinator := []kafkago.Error{14, 15, 16}
	for key, codes := range map[kmsg.Key][]kafkago.Error{
		kmsg.Produce:            {0, 2, 3, 5, 6, 7, 13, 19, 20, 56},
		kmsg.Fetch:              {0, 3, 6, 9, 56, 74, 75, 78},
		kmsg.ListOffsets:        {0, 3, 5, 6, 9, 56, 78},
		kmsg.DescribeConfigs:    {0},
		kmsg.CreateTopics:       {7, 41, 89},
		kmsg.FindCoordinator:    {15},
		kmsg.InitProducerID:     append(coordinator, 51),
		kmsg.AddPartitionsToTxn: append(coordinator, 0, 3, 51),
		kmsg.AddOffsetsToTxn:    append(coordinator, 51),
		kmsg.TxnOffsetCommit:    append(coordinator, 0, 3, 7),
		kmsg.EndTxn:             append(coordinator, 51),
	} {
		for _, code := range codes {
			t.Run(fmt.Sprintf("%s %d", key.Name(), int(code)), func(t *testing.T) {
				s := script(t)
				edit := s.refusal(code)
				if code == 0 {
					edit = func(kmsg.Response) {}
				}
				left := s.answer(key, 2, edit)
				values, err := s.work()
				check(t, err)
				equal(t, "values", values, []string{"first", "second"})
				equal(t, "unused replies", left.Load(), 0)
			})
		}
	}
}

func TestLastingErrorsEndTheCallAtOnce(t *testing.T) {
	for _, c := range []struct {
		key    kmsg.Key
		code   kafkago.Error
		about  string
		fenced bool
	}{
		{kmsg.CreateTopics, kafkago.PolicyViolation, `creating topic "new"`, false},
		{kmsg.FindCoordinator, kafkago.TransactionalIDAuthorizationFailed, `transactional id "id"`, false},
		{kmsg.InitProducerID, kafkago.InvalidTransactionTimeout, `transactional id "id"`, false},
		{kmsg.AddPartitionsToTxn, kafkago.InvalidProducerIDMapping, "partition 0", true},
		{kmsg.AddOffsetsToTxn, kafkago.GroupAuthorizationFailed, `group "group"`, false},
		{kmsg.Produce, kafkago.MessageSizeTooLarge, "partition 0", false},
		{kmsg.Produce, kafkago.OutOfOrderSequenceNumber, "partition 0", false},
		{kmsg.Produce, kafkago.InvalidProducerEpoch, "partition 0", true},
		{kmsg.EndTxn, kafkago.ProducerFenced, `transactional id "id"`, true},
		{kmsg.Fetch, kafkago.TopicAuthorizationFailed, "partition 0", false},
	} {
		t.Run(fmt.Sprintf("%s %d", c.key.Name(), int(c.code)), func(t *testing.T) {
			s := script(t)
			s.answer(c.key, 1, s.refusal(c.code))
			_, err := s.work()
			contains(t, err, "broker "+s.Addr(), c.about, c.code.Title())
			equal(t, "fenced", errors.Is(err, kafka.ErrFenced), c.fenced)
			equal(t, "transient", kafka.Transient(err), false)
		})
	}
}

func TestTopicLeftOutOfAReplyIsNotTakenForEmpty(t *testing.T) {
	s := script(t)
	s.answer(kmsg.Metadata, 3, func(kmsg.Response) {})
	partitions, err := s.client.Partitions(s.ctx, s.tp.Topic)
	check(t, err)
	equal(t, "partitions", partitions, []kafka.TopicPartition{s.tp})
}

func TestBatchThatIsAlwaysCutShortIsAnError(t *testing.T) {
	s := script(t)
	s.answer(kmsg.Fetch, 1<<30, func(resp kmsg.Response) {
		s.refusal(0)(resp)
		resp.(*kmsg.FetchResponse).Topics[0].Partitions[0].RecordBatches = append(make([]byte, 11), 200, 0, 0, 0, 0, 2, 0)
	})
	fetcher := s.fetcher(kafka.FetchOptions{GiveUpAfter: 20 * time.Millisecond}, map[kafka.TopicPartition]int64{s.tp: 0})
	contains(t, s.take(fetcher, s.tp).Err, "the end of the batch at offset 0")
}

func TestSendingAgainAfterARefusalDoublesNothing(t *testing.T) {
	s := script(t)
	small := s.partition("max.message.bytes", "200") // the client has not seen this limit
	b, producer := s.batch(s.tp, "second"), s.client.NewProducer()
	check(t, b.Append(small, nil, make([]byte, 500)))
	for range 3 {
		contains(t, producer.Send(s.ctx, b), small.String())
		equal(t, "records left", b.Len(), 1)
	}
	s.holds(s.tp, "first", "second")
}

func TestInsistOutlastsTheRetryTimeout(t *testing.T) {
	s := script(t)
	s.client = s.ClientWith(kafka.Config{RetryTimeout: time.Nanosecond})
	s.answer(kmsg.Produce, 6, s.refusal(kafkago.NotEnoughReplicas))
	b, producer := s.batch(s.tp, "second"), s.client.NewProducer()
	contains(t, producer.Send(s.ctx, b), "Not Enough Replicas")
	check(t, producer.Insist(s.ctx, b))
	s.holds(s.tp, "first", "second")
}

func TestBrokerThatHasNotHeardOfANewTopicIsWaitedFor(t *testing.T) {
	for _, key := range []kmsg.Key{kmsg.Metadata, kmsg.Produce} {
		t.Run(key.Name(), func(t *testing.T) {
			s := script(t)
			s.client = s.ClientWith(kafka.Config{RetryTimeout: 3 * time.Second})
			s.tp.Topic = "new"
			heard := time.Now().Add(800 * time.Millisecond) // later than a missing topic is believed
			s.broker.ControlKey(int16(key), func(req kmsg.Request) (kmsg.Response, error, bool) {
				s.broker.KeepControl()
				resp := req.ResponseKind()
				s.refusal(kafkago.UnknownTopicOrPartition)(resp)
				return resp, nil, time.Now().Before(heard)
			})
			_, err := s.client.EnsureTopics(s.ctx, kafka.TopicSpec{Name: s.tp.Topic, Partitions: 1})
			check(t, err)
			s.send(s.tp, "x")
			equal(t, "waited", time.Now().After(heard), true)
		})
	}
}

func TestHurryOutlastsAPassingError(t *testing.T) {
	s := script(t)
	left := s.answer(kmsg.Fetch, 4, s.refusal(kafkago.NotLeaderForPartition))
	fetcher := s.fetcher(kafka.FetchOptions{MaxWait: time.Hour}, map[kafka.TopicPartition]int64{s.tp: 1})
	fetcher.Hurry(s.tp)
	equal(t, "caught up", s.take(fetcher, s.tp).CaughtUp(), true)
	equal(t, "unused replies", left.Load(), 0)
}
