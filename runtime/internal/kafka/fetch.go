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

// fetch sends one request to a leader, and returns a result for each partition asked for.
func (c *Client) fetch(ctx context.Context, broker string, from map[TopicPartition]position, options FetchOptions) map[TopicPartition]*Result {
	partitions := slices.Collect(maps.Keys(from))
	sent := time.Now()
	resp, reply, err := callBuffered[*kmsg.FetchResponse](ctx, c, broker, fetchRequest(partitions, from, options), max(2*options.MaxWait, c.config.RequestTimeout))
	defer reply.release()
	elapsed := time.Since(sent)
	if err == nil {
		err = codeError(broker, "fetch", resp.ErrorCode, nil)
	}
	results := make(map[TopicPartition]*Result, len(from))
	for tp, at := range from {
		results[tp] = &Result{TopicPartition: tp, Next: at.offset, AsOf: sent, epoch: at.epoch}
	}
	o := expect(broker, partitions, err)
	if err == nil {
		// A broker looks at the logs again when the wait is over. It answers sooner only
		// with data or an error, or to enforce a quota.
		waited := elapsed >= options.MaxWait-timerSlack && resp.ThrottleMillis == 0
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				waited = waited && p.ErrorCode == 0 && len(p.RecordBatches) == 0
				if tp := (TopicPartition{t.Topic, p.Partition}); o.note(broker, tp, p.ErrorCode, nil) {
					results[tp].Bounds = Bounds{p.LogStartOffset, p.LastStableOffset, p.HighWatermark}
					if o[tp] = c.checkSequel(ctx, broker, results[tp], p.RecordBatches); o[tp] != nil {
						continue
					}
					o[tp] = results[tp].decode(p.RecordBatches, p.AbortedTransactions, inflation*options.MaxBytes)
					if results[tp].count > 0 {
						results[tp].buffer = reply.share()
					}
					if cutShort(p.RecordBatches) {
						o[tp] = unanswered(broker, fmt.Sprintf("%v: the end of the batch at offset %d", tp, from[tp].offset))
					}
				}
			}
		}
		for _, r := range results {
			if waited {
				r.AsOf = sent.Add(max(options.MaxWait-timerSlack, 0))
			}
		}
		if resp.ThrottleMillis > 0 && len(resp.Topics) == 0 {
			pace.Sleep(ctx, time.Duration(resp.ThrottleMillis)*time.Millisecond)
		}
	}
	for tp, err := range o {
		if errors.Is(err, kafkago.OffsetOutOfRange) {
			err = c.outOfRange(ctx, broker, tp, from[tp].offset)
		}
		results[tp].Err = err
	}
	return results
}

// cutShort reports whether fetched data ends inside its first batch. A broker gives that
// one whole or not at all, so fetching again at once would only spin.
func cutShort(data []byte) bool {
	return len(data) > 0 && (len(data) <= atMagic || atLeaderEpoch+int64(be.Uint32(data[atLength:])) > int64(len(data)))
}

// fetchRequest lists the partitions in the order of a map, which varies. That matters: a
// batch larger than MaxBytes is returned only for the first partition that has data.
func fetchRequest(partitions []TopicPartition, from map[TopicPartition]position, options FetchOptions) *kmsg.FetchRequest {
	req := kmsg.NewPtrFetchRequest()
	req.ReplicaID, req.SessionEpoch = -1, -1 // a consumer, without a fetch session
	req.IsolationLevel = readCommitted
	req.MaxWaitMillis = int32(options.MaxWait.Milliseconds())
	req.MinBytes, req.MaxBytes = 1, maxFetchBytes
	for topic, numbers := range byTopic(partitions) {
		t := kmsg.FetchRequestTopic{Topic: topic}
		for _, number := range numbers {
			p := kmsg.NewFetchRequestTopicPartition()
			p.Partition, p.FetchOffset, p.PartitionMaxBytes = number, from[TopicPartition{topic, number}].offset, int32(options.MaxBytes)
			t.Partitions = append(t.Partitions, p)
		}
		req.Topics = append(req.Topics, t)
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
