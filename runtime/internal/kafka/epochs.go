package kafka

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// An election can mislead a reader in two ways that no fetch reports as an error. The new leader
// may lack the end of the log, and give those offsets to other records. And the former leader, cut
// off from its cluster, may go on answering that there is nothing new. Leader epochs show both.

// position is where a partition is read next, with the epoch of the leader that wrote the batch before.
type position struct {
	offset int64
	epoch  int32
}

const noEpoch = -1

func leaderEpoch(batch []byte) int32 { return int32(be.Uint32(batch[atLeaderEpoch:])) }

// checkSequel makes sure that the batches fetched for a result, which is still empty, follow on from
// what was read before. Those of the same leader do. Otherwise that leader's part of the log must
// still reach the position.
func (c *Client) checkSequel(ctx context.Context, broker string, r *Result, batches []byte) error {
	if r.epoch == noEpoch || len(batches) <= atMagic || leaderEpoch(batches) == r.epoch {
		return nil
	}
	req := &kmsg.OffsetForLeaderEpochRequest{ReplicaID: -1, Topics: []kmsg.OffsetForLeaderEpochRequestTopic{{
		Topic:      r.Topic,
		Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{{Partition: r.Partition, CurrentLeaderEpoch: noEpoch, LeaderEpoch: r.epoch}},
	}}}
	resp, err := call[*kmsg.OffsetForLeaderEpochResponse](ctx, c, broker, req, c.config.RequestTimeout)
	if err != nil {
		return err
	}
	if len(resp.Topics) != 1 || len(resp.Topics[0].Partitions) != 1 {
		return unanswered(broker, r.TopicPartition)
	}
	p := resp.Topics[0].Partitions[0]
	if p.ErrorCode != 0 || p.EndOffset >= r.Next {
		return codeError(broker, r.TopicPartition, p.ErrorCode, nil)
	}
	// The end is -1 in a log that has never had that epoch, as when the topic was created anew.
	return &OutOfRangeError{TopicPartition: r.TopicPartition, Offset: r.Next, Earliest: r.Earliest, Latest: r.HighWatermark, Cut: max(p.EndOffset, 0)}
}

// dueReview returns, every third of the retry timeout, any one broker and the topics whose leaders are known.
func (c *Client) dueReview() (broker string, topics []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.brokers) < 2 || time.Since(c.reviewed) < c.config.RetryTimeout/3 {
		return "", nil
	}
	c.reviewed = time.Now()
	return c.brokers[rand.N(len(c.brokers))], slices.Collect(maps.Keys(byTopic(slices.Collect(maps.Keys(c.leaders)))))
}

// review learns of any leaders that a broker knows to be newer. Nothing waits for it, so it may well fail.
func (c *Client) review(ctx context.Context, broker string, topics []string) {
	if resp, err := call[*kmsg.MetadataResponse](ctx, c, broker, metadataRequest(topics), c.config.RequestTimeout); err == nil {
		c.learn(resp)
	}
}
