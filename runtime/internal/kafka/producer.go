package kafka

import (
	"context"
	"maps"
	"math"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// maxProduceBytes bounds one request, well below what a broker accepts by default.
const maxProduceBytes = 16 << 20

// session is a producer id with its sequence numbers, by which a broker recognises a
// batch that it has already written.
type session struct {
	client      *Client
	transaction *string // nil outside transactions
	producer    int64
	epoch       int16
	sequences   map[TopicPartition]int32
}

// write appends a batch to its partitions and waits for all in-sync replicas. A request
// can hold one chunk for each partition, so it goes round by round. After an error the
// sequence numbers are in doubt, and the session must not be used again. It returns how
// many chunks of each partition were confirmed.
func (s *session) write(ctx context.Context, b *Batch, patience time.Duration) (map[TopicPartition]int, error) {
	var mu sync.Mutex
	confirmed := map[TopicPartition]int{}
	header := batchHeader{timestamp: time.Now().UnixMilli(), producer: s.producer, epoch: s.epoch}
	if s.transaction != nil {
		header.attributes = transactionalBit
	}
	for round := 0; ; round++ {
		partitions := b.partitions(round)
		if len(partitions) == 0 {
			return confirmed, nil
		}
		sealed := make(map[TopicPartition][]byte, len(partitions))
		for _, tp := range partitions {
			q := b.queues[tp]
			header.sequence, header.count = s.sequences[tp], int32(q.chunks[round].count)
			sealed[tp] = header.seal(q.chunks[round].bytes, s.client.config.Compression)
			s.sequences[tp] = (header.sequence + header.count) & math.MaxInt32
		}
		err := s.client.onLeaders(ctx, patience, partitions, func(broker string, led []TopicPartition) outcomes {
			o := outcomes{}
			for len(led) > 0 {
				n, size := 0, 0
				for ; n < len(led) && size < maxProduceBytes; n++ {
					size += len(sealed[led[n]])
				}
				maps.Copy(o, s.produce(ctx, broker, led[:n], sealed))
				led = led[n:]
			}
			mu.Lock()
			defer mu.Unlock()
			for tp, err := range o {
				if err == nil {
					confirmed[tp]++
				}
			}
			return o
		})
		if err != nil {
			return confirmed, err
		}
	}
}

func (s *session) produce(ctx context.Context, broker string, partitions []TopicPartition, sealed map[TopicPartition][]byte) outcomes {
	timeout := s.client.config.RequestTimeout
	req := &kmsg.ProduceRequest{TransactionID: s.transaction, Acks: -1, TimeoutMillis: int32(timeout.Milliseconds())}
	for topic, numbers := range byTopic(partitions) {
		t := kmsg.ProduceRequestTopic{Topic: topic}
		for _, p := range numbers {
			t.Partitions = append(t.Partitions, kmsg.ProduceRequestTopicPartition{Partition: p, Records: sealed[TopicPartition{topic, p}]})
		}
		req.Topics = append(req.Topics, t)
	}
	resp, err := call[*kmsg.ProduceResponse](ctx, s.client, broker, req, timeout)
	o := expect(broker, partitions, err)
	if err != nil {
		return o
	}
	for _, t := range resp.Topics {
		for _, p := range t.Partitions {
			if p.ErrorCode == int16(kafkago.DuplicateSequenceNumber) {
				p.ErrorCode = 0 // an earlier attempt got through
			}
			o.note(broker, TopicPartition{t.Topic, p.Partition}, p.ErrorCode, p.ErrorMessage)
		}
	}
	return o
}

// Producer writes batches outside transactions. Its retries neither double nor reorder
// records. It is not safe for concurrent use.
type Producer struct {
	client  *Client
	session *session
}

// NewProducer returns a producer. It needs no closing.
func (c *Client) NewProducer() *Producer { return &Producer{client: c} }

// Send writes a batch, waits until all in-sync replicas have it, and empties it. After an
// error the batch holds what was not confirmed. Some of that may have been written all the
// same; sending it again is allowed, and may double that part.
func (p *Producer) Send(ctx context.Context, b *Batch) error {
	return p.send(ctx, b, p.client.config.RetryTimeout)
}

// Insist is like [Producer.Send], but outlasts an outage of any length, doubling nothing.
func (p *Producer) Insist(ctx context.Context, b *Batch) error { return p.send(ctx, b, 0) }

func (p *Producer) send(ctx context.Context, b *Batch, patience time.Duration) error {
	if b.Len() == 0 {
		return nil
	}
	if p.session == nil {
		if err := p.client.retryFor(ctx, patience, func() error { return p.start(ctx) }); err != nil {
			return err
		}
	}
	if confirmed, err := p.session.write(ctx, b, patience); err != nil {
		b.drop(confirmed)
		p.session = nil
		return err
	}
	b.Reset()
	return nil
}

func (p *Producer) start(ctx context.Context) error {
	c := p.client
	broker := c.anyBroker()
	resp, err := call[*kmsg.InitProducerIDResponse](ctx, c, broker, kmsg.NewPtrInitProducerIDRequest(), c.config.RequestTimeout)
	if err != nil {
		return err
	}
	if resp.ErrorCode == 0 {
		p.session = &session{c, nil, resp.ProducerID, resp.ProducerEpoch, map[TopicPartition]int32{}}
	}
	return codeError(broker, "getting a producer id", resp.ErrorCode, nil)
}
