package kafka

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Bounds are the ends of a partition's log.
type Bounds struct {
	// Earliest is the first offset that retention has kept.
	Earliest int64
	// LastStable is where reading committed records stops for now: the start of the
	// oldest open transaction, or else HighWatermark.
	LastStable int64
	// HighWatermark is the offset after the last replicated record.
	HighWatermark int64
}

// Special timestamps of ListOffsets, and isolation levels.
const (
	latestOffset, earliestOffset   = -1, -2
	readUncommitted, readCommitted = 0, 1
)

// Bounds returns the ends of each partition's log.
func (c *Client) Bounds(ctx context.Context, partitions ...TopicPartition) (map[TopicPartition]Bounds, error) {
	// Asking in rising order keeps the three in order on a log that is growing.
	earliest, err := c.listOffsets(ctx, partitions, earliestOffset, readUncommitted)
	if err != nil {
		return nil, err
	}
	stable, err := c.listOffsets(ctx, partitions, latestOffset, readCommitted)
	if err != nil {
		return nil, err
	}
	high, err := c.HighWatermarks(ctx, partitions...)
	if err != nil {
		return nil, err
	}
	bounds := make(map[TopicPartition]Bounds, len(partitions))
	for _, tp := range partitions {
		bounds[tp] = Bounds{earliest[tp], stable[tp], high[tp]}
	}
	return bounds, nil
}

// HighWatermarks returns that part of [Client.Bounds], for a third of the requests.
func (c *Client) HighWatermarks(ctx context.Context, partitions ...TopicPartition) (map[TopicPartition]int64, error) {
	return c.listOffsets(ctx, partitions, latestOffset, readUncommitted)
}

// OffsetsAt returns, for each partition, the first offset whose Kafka timestamp is t or
// later, or the last stable offset if there is none. Up to the Unix epoch, it is the earliest.
func (c *Client) OffsetsAt(ctx context.Context, t time.Time, partitions ...TopicPartition) (map[TopicPartition]int64, error) {
	if t.UnixMilli() <= 0 { // a search by time would pass over records that have no timestamp
		return c.listOffsets(ctx, partitions, earliestOffset, readUncommitted)
	}
	// The end is taken first, or a record appended between the two would be skipped.
	offsets, err := c.listOffsets(ctx, partitions, latestOffset, readCommitted)
	if err != nil {
		return nil, err
	}
	found, err := c.listOffsets(ctx, partitions, t.Add(time.Millisecond-1).UnixMilli(), readCommitted)
	if err != nil {
		return nil, err
	}
	for tp, offset := range found {
		if offset >= 0 {
			offsets[tp] = offset
		}
	}
	return offsets, nil
}

func (c *Client) listOffsets(ctx context.Context, partitions []TopicPartition, timestamp int64, isolation int8) (map[TopicPartition]int64, error) {
	offsets := make(map[TopicPartition]int64, len(partitions))
	for _, tp := range partitions {
		offsets[tp] = -1
	}
	var mu sync.Mutex
	// The map's keys, because a broker refuses a request that names a partition twice.
	err := c.onLeaders(ctx, c.config.RetryTimeout, slices.Collect(maps.Keys(offsets)), func(broker string, led []TopicPartition) outcomes {
		req := &kmsg.ListOffsetsRequest{ReplicaID: -1, IsolationLevel: isolation}
		for topic, numbers := range byTopic(led) {
			t := kmsg.ListOffsetsRequestTopic{Topic: topic}
			for _, p := range numbers {
				t.Partitions = append(t.Partitions, kmsg.ListOffsetsRequestTopicPartition{Partition: p, CurrentLeaderEpoch: -1, Timestamp: timestamp})
			}
			req.Topics = append(req.Topics, t)
		}
		resp, err := call[*kmsg.ListOffsetsResponse](ctx, c, broker, req, c.config.RequestTimeout)
		o := expect(broker, led, err)
		if err != nil {
			return o
		}
		mu.Lock()
		defer mu.Unlock()
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				if tp := (TopicPartition{t.Topic, p.Partition}); o.note(broker, tp, p.ErrorCode, nil) {
					offsets[tp] = p.Offset
				}
			}
		}
		return o
	})
	return offsets, err
}

// CommittedOffsets returns a group's offsets for those partitions that have one.
func (c *Client) CommittedOffsets(ctx context.Context, group string, partitions ...TopicPartition) (map[TopicPartition]int64, error) {
	req := &kmsg.OffsetFetchRequest{Group: group, Topics: []kmsg.OffsetFetchRequestTopic{}}
	for topic, numbers := range byTopic(partitions) {
		req.Topics = append(req.Topics, kmsg.OffsetFetchRequestTopic{Topic: topic, Partitions: numbers})
	}
	k := coordinator{id: group}
	offsets := map[TopicPartition]int64{}
	err := askCoordinator(ctx, c, k, req, func(broker string, resp *kmsg.OffsetFetchResponse) error {
		o := expect(broker, partitions, nil)
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				if tp := (TopicPartition{t.Topic, p.Partition}); o.note(broker, tp, p.ErrorCode, nil) && p.Offset >= 0 {
					offsets[tp] = p.Offset
				}
			}
		}
		return worse(codeError(broker, k, resp.ErrorCode, nil), o.worst())
	})
	return offsets, err
}

// CommitOffsets stores the next offsets to read for a group that has no members. A member
// uses [Member.CommitOffsets] or a transaction.
func (c *Client) CommitOffsets(ctx context.Context, group string, offsets map[TopicPartition]int64) error {
	return c.commitOffsets(ctx, &kmsg.OffsetCommitRequest{Group: group, Generation: -1}, offsets)
}

func (c *Client) commitOffsets(ctx context.Context, req *kmsg.OffsetCommitRequest, offsets map[TopicPartition]int64) error {
	partitions := slices.Collect(maps.Keys(offsets))
	for topic, numbers := range byTopic(partitions) {
		t := kmsg.OffsetCommitRequestTopic{Topic: topic}
		for _, p := range numbers {
			t.Partitions = append(t.Partitions, kmsg.OffsetCommitRequestTopicPartition{Partition: p, Offset: offsets[TopicPartition{topic, p}], LeaderEpoch: -1})
		}
		req.Topics = append(req.Topics, t)
	}
	return askCoordinator(ctx, c, coordinator{id: req.Group}, req, func(broker string, resp *kmsg.OffsetCommitResponse) error {
		o := expect(broker, partitions, nil)
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				o.note(broker, TopicPartition{t.Topic, p.Partition}, p.ErrorCode, nil)
			}
		}
		return o.worst()
	})
}
