package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/pace"
)

const (
	// maxFetchBytes bounds one response, however many partitions it covers.
	maxFetchBytes = 32 << 20
	// inflation is how many times MaxBytes a result may hold once decompressed.
	inflation = 8
	// timerSlack allows for a broker's timers, which count whole milliseconds.
	timerSlack = 2 * time.Millisecond
)

// An ask is one partition of a fetch. A busy worker fetches hundreds of times a second, so
// asks are kept in a slice: maps of them were a third of its garbage.
type ask struct {
	TopicPartition
	from   position
	cursor *cursor
	result *Result
}

var errLeftOut = errors.New("left out of the response")

// fetch sends one request to a leader, and gives each ask its result.
func (c *Client) fetch(ctx context.Context, broker string, asks []ask, options FetchOptions) {
	sent := time.Now()
	resp, reply, err := callBuffered[*kmsg.FetchResponse](ctx, c, broker, fetchRequest(asks, options), max(2*options.MaxWait, c.config.RequestTimeout))
	defer reply.release()
	if err == nil {
		err = codeError(broker, "fetch", resp.ErrorCode, nil)
	}
	if err == nil && waitedOut(resp, time.Since(sent), options.MaxWait) {
		sent = sent.Add(max(options.MaxWait-timerSlack, 0))
	}
	for i, a := range asks {
		asks[i].result = &Result{TopicPartition: a.TopicPartition, Err: cmp.Or(err, errLeftOut), Next: a.from.offset, AsOf: sent, epoch: a.from.epoch}
	}
	if err != nil {
		return
	}
	at := -1
	for _, t := range resp.Topics {
		for i := range t.Partitions {
			p := &t.Partitions[i]
			if at = findAsk(asks, TopicPartition{t.Topic, p.Partition}, at+1); at < 0 {
				continue
			}
			r := asks[at].result
			if r.Err = c.fill(ctx, broker, r, p, options); r.count > 0 {
				r.buffer = reply.share()
			}
		}
	}
	for _, a := range asks {
		if errors.Is(a.result.Err, errLeftOut) {
			a.result.Err = unanswered(broker, a.TopicPartition)
		}
	}
	if resp.ThrottleMillis > 0 && len(resp.Topics) == 0 {
		pace.Sleep(ctx, time.Duration(resp.ThrottleMillis)*time.Millisecond)
	}
}

// findAsk returns the index of a partition's ask, or -1. It looks from a guess on,
// since partitions mostly come back in the order asked.
func findAsk(asks []ask, tp TopicPartition, guess int) int {
	for n := range asks {
		if i := (guess + n) % len(asks); asks[i].TopicPartition == tp {
			return i
		}
	}
	return -1
}

// waitedOut reports whether a broker looked at the logs again when the wait was over.
// It answers sooner only with data or an error, or to enforce a quota.
func waitedOut(resp *kmsg.FetchResponse, elapsed, wait time.Duration) bool {
	for _, t := range resp.Topics {
		for i := range t.Partitions {
			if p := &t.Partitions[i]; p.ErrorCode != 0 || len(p.RecordBatches) > 0 {
				return false
			}
		}
	}
	return elapsed >= wait-timerSlack && resp.ThrottleMillis == 0
}

// fill puts a partition's part of a response into its empty result.
func (c *Client) fill(ctx context.Context, broker string, r *Result, p *kmsg.FetchResponseTopicPartition, options FetchOptions) error {
	switch {
	case p.ErrorCode == int16(kafkago.OffsetOutOfRange):
		return c.outOfRange(ctx, broker, r.TopicPartition, r.Next)
	case p.ErrorCode != 0:
		return codeError(broker, r.TopicPartition, p.ErrorCode, nil)
	case cutShort(p.RecordBatches):
		return unanswered(broker, fmt.Sprintf("%v: the end of the batch at offset %d", r.TopicPartition, r.Next))
	}
	r.Bounds = Bounds{p.LogStartOffset, p.LastStableOffset, p.HighWatermark}
	if err := c.checkSequel(ctx, broker, r, p.RecordBatches); err != nil {
		return err
	}
	return r.decode(p.RecordBatches, p.AbortedTransactions, inflation*options.MaxBytes)
}

// cutShort reports whether fetched data ends inside its first batch. A broker gives that
// one whole or not at all, so fetching again at once would only spin.
func cutShort(data []byte) bool {
	return len(data) > 0 && (len(data) <= atMagic || atLeaderEpoch+int64(be.Uint32(data[atLength:])) > int64(len(data)))
}

// fetchRequest keeps the order of the asks, which has to vary: a batch larger than MaxBytes
// is returned only for the first partition that has data.
func fetchRequest(asks []ask, options FetchOptions) *kmsg.FetchRequest {
	req := kmsg.NewPtrFetchRequest()
	req.ReplicaID, req.SessionEpoch = -1, -1 // a consumer, without a fetch session
	req.IsolationLevel = readCommitted
	req.MaxWaitMillis = int32(options.MaxWait.Milliseconds())
	req.MinBytes, req.MaxBytes = 1, maxFetchBytes
	for _, a := range asks {
		i := slices.IndexFunc(req.Topics, func(t kmsg.FetchRequestTopic) bool { return t.Topic == a.Topic })
		if i < 0 {
			i, req.Topics = len(req.Topics), append(req.Topics, kmsg.FetchRequestTopic{Topic: a.Topic})
		}
		p := kmsg.NewFetchRequestTopicPartition()
		p.Partition, p.FetchOffset, p.PartitionMaxBytes = a.Partition, a.from.offset, int32(options.MaxBytes)
		req.Topics[i].Partitions = append(req.Topics[i].Partitions, p)
	}
	return req
}

// outOfRange adds the log's ends to a broker's "offset out of range".
func (c *Client) outOfRange(ctx context.Context, broker string, tp TopicPartition, offset int64) error {
	c.forgetLeader(tp)
	bounds, err := c.Bounds(ctx, tp)
	if err != nil {
		return err
	}
	b := bounds[tp]
	if b.Earliest <= offset && offset <= b.HighWatermark {
		// The answer came from a broker that was no longer the leader.
		return codeError(broker, tp, int16(kafkago.OffsetNotAvailable), nil)
	}
	return &OutOfRangeError{TopicPartition: tp, Offset: offset, Earliest: b.Earliest, Latest: b.HighWatermark}
}
