package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// partitions is the width of every topic, unless a workload says otherwise.
const partitions = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// produce writes a stream to a topic: for each tick, one uncompressed batch to each partition.
// If paced, a tick is sent at its own time. It builds the batches itself, to leave its core to the broker.
func (b *bench) produce(ctx context.Context, topic string, width int, s stream, paced bool) error {
	topics, err := b.cluster.admin.ListTopics(ctx, topic)
	if err != nil {
		return err
	}
	owned := make([][]int, width)
	murmur := kgo.StickyKeyPartitioner(nil).ForTopic(topic)
	for key, name := range s.keys {
		p := murmur.Partition(&kgo.Record{Key: []byte(name)}, width)
		owned[p] = append(owned[p], key)
	}
	t := kmsg.ProduceRequestTopic{Topic: topic, TopicID: topics[topic].ID}
	for p, keys := range owned {
		if len(keys) > 0 {
			t.Partitions = append(t.Partitions, kmsg.ProduceRequestTopicPartition{Partition: int32(p)})
		}
	}
	request := kmsg.NewPtrProduceRequest()
	request.Acks, request.Topics = -1, []kmsg.ProduceRequestTopic{t}
	broker := b.cluster.client.Broker(int(topics[topic].Partitions[0].Leader))
	for tick := range s.ticks {
		for i := range t.Partitions {
			p := &t.Partitions[i]
			p.Records = appendBatch(p.Records[:0], s, owned[p.Partition], tick)
		}
		if paced {
			time.Sleep(time.Until(time.UnixMilli(s.time(tick))))
		}
		response, err := request.RequestWith(ctx, broker)
		if err != nil {
			return fmt.Errorf("producing: %w", cmp.Or(context.Cause(ctx), err))
		}
		for _, p := range response.Topics[0].Partitions {
			if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
				return fmt.Errorf("producing: %w", err)
			}
		}
	}
	return nil
}

// appendBatch adds a record batch to an empty buffer.
func appendBatch(dst []byte, s stream, keys []int, tick int) []byte {
	header := kmsg.RecordBatch{
		Magic: 2, PartitionLeaderEpoch: -1, ProducerID: -1, ProducerEpoch: -1, FirstSequence: -1,
		FirstTimestamp: s.time(tick), MaxTimestamp: s.time(tick), NumRecords: int32(len(keys)), LastOffsetDelta: int32(len(keys) - 1),
	}
	dst = header.AppendTo(dst)
	front := strconv.AppendInt([]byte(`{"time":`), s.time(tick), 10)
	// Gathered in a loop of their own, the samples' cache misses overlap.
	var body []byte
	samples := make([]sample, 0, 128)
	for i, key := range keys {
		if i%cap(samples) == 0 {
			samples = samples[:0]
			for _, key := range keys[i:min(len(keys), i+cap(samples))] {
				samples = append(samples, *s.at(key, tick))
			}
		}
		name, rest := s.keys[key], samples[i%cap(samples)].json()
		body = binary.AppendVarint(append(body[:0], 0, 0), int64(i)) // no attributes, and the batch's time
		body = append(binary.AppendVarint(body, int64(len(name))), name...)
		body = append(append(binary.AppendVarint(body, int64(len(front)+len(rest))), front...), rest...)
		body = append(body, 0) // no headers
		dst = append(binary.AppendVarint(dst, int64(len(body))), body...)
	}
	const atLength, atChecksum = 8, 17 // each covers what follows it
	binary.BigEndian.PutUint32(dst[atLength:], uint32(len(dst)-atLength-4))
	binary.BigEndian.PutUint32(dst[atChecksum:], crc32.Checksum(dst[atChecksum+4:], castagnoli))
	return dst
}
