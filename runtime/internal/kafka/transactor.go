package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"
)

// transactionTimeout is when a broker aborts a transaction that nobody ends or takes
// over. Until then, the transaction holds up every reader of its partitions.
const transactionTimeout = 10 * time.Second

// Transactor commits batches atomically as the sole owner of a transactional id. It is
// not safe for concurrent use, and needs no closing.
type Transactor struct {
	session
	key    coordinator
	group  string
	failed error
}

// OpenTransactor takes a transactional id over. When it returns, the former owner is
// fenced and its last transaction is committed or aborted in every partition, so that
// what is read from then on is final. Group is where commits store their offsets.
func (c *Client) OpenTransactor(ctx context.Context, id, group string) (*Transactor, error) {
	t := &Transactor{key: coordinator{id, true}, group: group}
	req := kmsg.NewPtrInitProducerIDRequest()
	req.TransactionalID, req.TransactionTimeoutMillis = &id, int32(transactionTimeout.Milliseconds())
	// The broker answers "concurrent transactions" until the markers are written.
	err := askCoordinator(ctx, c, t.key, req, func(broker string, resp *kmsg.InitProducerIDResponse) error {
		t.session = session{c, &id, resp.ProducerID, resp.ProducerEpoch, map[TopicPartition]int32{}}
		return codeError(broker, t.key, resp.ErrorCode, nil)
	})
	if err != nil {
		return nil, markFenced(err)
	}
	return t, nil
}

// Commit writes a batch and the group's offsets in one transaction, and empties the
// batch. Offsets, the next ones to read, may be nil. Without them a commit takes three
// round trips; they add up to two. With neither records nor offsets it does nothing.
//
// After an error the transaction has not been committed, unless the error is an
// [ErrOutcomeUnknown]. Either way the transactor is spent, and returns that error from
// then on. Open the id again: that also aborts what was written. After [ErrFenced], first
// make sure that the id is still yours to open.
func (t *Transactor) Commit(ctx context.Context, b *Batch, offsets map[TopicPartition]int64) error {
	if t.failed != nil || b.Len() == 0 && len(offsets) == 0 {
		return t.failed
	}
	err := t.prepare(ctx, b, offsets)
	if err == nil {
		err = t.end(ctx)
	}
	if err != nil {
		t.failed = markFenced(err)
		return t.failed
	}
	b.Reset()
	return nil
}

func markFenced(err error) error {
	switch code, _ := errors.AsType[kafkago.Error](err); code {
	case kafkago.ProducerFenced, kafkago.InvalidProducerEpoch, kafkago.InvalidProducerIDMapping, kafkago.InvalidTransactionState:
		return fmt.Errorf("%w: %w", ErrFenced, err)
	}
	return err
}

func (t *Transactor) prepare(ctx context.Context, b *Batch, offsets map[TopicPartition]int64) error {
	if b.Len() > 0 {
		if err := t.addPartitions(ctx, b.partitions(0)); err != nil {
			return err
		}
	}
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error {
		_, err := t.write(ctx, b, t.client.config.RetryTimeout)
		return err
	})
	if len(offsets) > 0 {
		g.Go(func() error { return t.addOffsets(ctx, offsets) })
	}
	return g.Wait()
}

func (t *Transactor) addPartitions(ctx context.Context, partitions []TopicPartition) error {
	req := &kmsg.AddPartitionsToTxnRequest{TransactionalID: t.key.id, ProducerID: t.producer, ProducerEpoch: t.epoch}
	for topic, numbers := range byTopic(partitions) {
		req.Topics = append(req.Topics, kmsg.AddPartitionsToTxnRequestTopic{Topic: topic, Partitions: numbers})
	}
	return askCoordinator(ctx, t.client, t.key, req, func(broker string, resp *kmsg.AddPartitionsToTxnResponse) error {
		o := expect(broker, partitions, nil)
		var skipped error // says only that another partition has the real error
		for _, topic := range resp.Topics {
			for _, p := range topic.Partitions {
				tp := TopicPartition{topic.Topic, p.Partition}
				if o.note(broker, tp, p.ErrorCode, nil); p.ErrorCode == operationNotAttempted {
					skipped, o[tp] = o[tp], nil
				}
			}
		}
		if err := o.worst(); err != nil {
			return err
		}
		return skipped
	})
}

const operationNotAttempted = 55

func (t *Transactor) addOffsets(ctx context.Context, offsets map[TopicPartition]int64) error {
	add := &kmsg.AddOffsetsToTxnRequest{TransactionalID: t.key.id, ProducerID: t.producer, ProducerEpoch: t.epoch, Group: t.group}
	group := coordinator{id: t.group}
	err := askCoordinator(ctx, t.client, t.key, add, func(broker string, resp *kmsg.AddOffsetsToTxnResponse) error {
		return codeError(broker, group, resp.ErrorCode, nil)
	})
	if err != nil {
		return err
	}
	// No generation is given: the transactional id fences, and a rebalance must not fail
	// the commits of tasks that stay.
	req := &kmsg.TxnOffsetCommitRequest{TransactionalID: t.key.id, ProducerID: t.producer, ProducerEpoch: t.epoch, Group: t.group, Generation: -1}
	partitions := slices.Collect(maps.Keys(offsets))
	for name, numbers := range byTopic(partitions) {
		topic := kmsg.TxnOffsetCommitRequestTopic{Topic: name}
		for _, p := range numbers {
			topic.Partitions = append(topic.Partitions, kmsg.TxnOffsetCommitRequestTopicPartition{Partition: p, Offset: offsets[TopicPartition{name, p}], LeaderEpoch: -1})
		}
		req.Topics = append(req.Topics, topic)
	}
	return askCoordinator(ctx, t.client, group, req, func(broker string, resp *kmsg.TxnOffsetCommitResponse) error {
		o := expect(broker, partitions, nil)
		for _, topic := range resp.Topics {
			for _, p := range topic.Partitions {
				o.note(broker, TopicPartition{topic.Topic, p.Partition}, p.ErrorCode, nil)
			}
		}
		return o.worst()
	})
}

// end commits. A request that was sent and not answered is not repeated: it has no
// sequence number, so if it were merely delayed, it could arrive during the next
// transaction and commit half of that. Opening the id again makes it harmless.
func (t *Transactor) end(ctx context.Context) error {
	c := t.client
	req := &kmsg.EndTxnRequest{TransactionalID: t.key.id, ProducerID: t.producer, ProducerEpoch: t.epoch, Commit: true}
	var lost error
	err := c.retry(ctx, func() error {
		err := c.tryCoordinator(ctx, t.key, func(broker string) error {
			resp, err := call[*kmsg.EndTxnResponse](ctx, c, broker, req, c.config.RequestTimeout)
			if err == nil {
				return codeError(broker, t.key, resp.ErrorCode, nil)
			}
			if link, ok := errors.AsType[*brokerError](err); !ok || link.sent {
				lost = err
			}
			return err
		})
		if lost != nil {
			return nil
		}
		return err
	})
	if err = errors.Join(err, lost); err != nil {
		return fmt.Errorf("%w: %w", ErrOutcomeUnknown, err)
	}
	return nil
}
