package kafka

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"

	"github.com/segmentio/kafka-go/compress"
)

// Header is a header of a record to be produced.
type Header struct {
	Name  string
	Value []byte
}

const (
	// defaultLimit is the max.message.bytes assumed for a topic that has not been
	// described. Kafka's default is a little higher.
	defaultLimit = 1_000_000
	// recordOverhead is the most that a batch with one record adds to its key and value:
	// the header, three lengths and four single bytes.
	recordOverhead = batchHeaderBytes + 3*binary.MaxVarintLen32 + 4
)

// MaxRecordBytes returns how large the key and value of a record without headers can be
// together. It goes by the topic's own limit once the client has described or ensured it.
func (c *Client) MaxRecordBytes(topic string) int { return c.limit(topic) - recordOverhead }

func (c *Client) limit(topic string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return cmp.Or(c.limits[topic], defaultLimit)
}

// Batch collects records for any number of partitions, already in Kafka's format. Its
// memory is pooled, so appending seldom allocates. It is not safe for concurrent use.
// Records are stamped when they are sent.
type Batch struct {
	client      *Client
	queues      map[TopicPartition]*queue
	recent      *queue
	count, size int
}

// queue holds one partition's records as record batches, with blank headers.
type queue struct {
	TopicPartition
	limit  int
	chunks []chunk
}

// chunk is one record batch.
type chunk struct {
	bytes  []byte
	count  int
	buffer *buffer
}

// reserve makes room for n more bytes.
func (c *chunk) reserve(n int) {
	if n += len(c.bytes); n > cap(c.bytes) {
		larger := newBuffer(n)
		c.bytes = append(larger.bytes[:0], c.bytes...)
		c.buffer.release()
		c.buffer = larger
	}
}

// NewBatch returns an empty batch.
func (c *Client) NewBatch() *Batch {
	return &Batch{client: c, queues: map[TopicPartition]*queue{}}
}

// Len returns the number of records.
func (b *Batch) Len() int { return b.count }

// Size returns the number of bytes that the records take before compression.
func (b *Batch) Size() int { return b.size }

// Reset empties the batch.
func (b *Batch) Reset() {
	for _, q := range b.queues {
		for _, c := range q.chunks {
			c.buffer.release()
		}
		clear(q.chunks)
		q.chunks = q.chunks[:0]
	}
	b.count, b.size = 0, 0
}

// drop removes a number of chunks from the front of each partition.
func (b *Batch) drop(chunks map[TopicPartition]int) {
	for tp, n := range chunks {
		q := b.queues[tp]
		for _, c := range q.chunks[:n] {
			b.count, b.size = b.count-c.count, b.size-(len(c.bytes)-batchHeaderBytes)
		}
		q.chunks = q.chunks[n:]
	}
}

// Append copies a record into the batch. A nil value is a tombstone. The only error is a
// [*TooLargeError], which leaves the batch as it was.
func (b *Batch) Append(tp TopicPartition, key, value []byte, headers ...Header) error {
	q := b.queue(tp)
	// The attributes and the timestamp delta take a byte each.
	fixed := 2 + bytesLen(len(key)) + bytesLen(len(value)) + varintLen(len(headers))
	for _, h := range headers {
		fixed += bytesLen(len(h.Name)) + bytesLen(len(h.Value))
	}
	if len(q.chunks) == 0 || len(q.chunks[len(q.chunks)-1].bytes)+bytesLen(fixed+binary.MaxVarintLen32) > min(q.limit, defaultLimit) {
		q.limit = b.client.limit(tp.Topic)
		if alone := batchHeaderBytes + bytesLen(fixed+1); alone > q.limit {
			return &TooLargeError{Topic: tp.Topic, Size: alone, Limit: q.limit}
		}
		header := newBuffer(batchHeaderBytes)
		clear(header.bytes)
		q.chunks = append(q.chunks, chunk{bytes: header.bytes, buffer: header})
	}
	last := &q.chunks[len(q.chunks)-1]
	last.reserve(bytesLen(fixed + binary.MaxVarintLen32))
	out := binary.AppendVarint(last.bytes, int64(fixed+varintLen(last.count)))
	out = binary.AppendVarint(append(out, 0, 0), int64(last.count))
	out = appendBytes(appendBytes(out, key), value)
	out = binary.AppendVarint(out, int64(len(headers)))
	for _, h := range headers {
		out = append(binary.AppendVarint(out, int64(len(h.Name))), h.Name...)
		out = appendBytes(out, h.Value)
	}
	b.count, b.size = b.count+1, b.size+len(out)-len(last.bytes)
	last.bytes, last.count = out, last.count+1
	return nil
}

func (b *Batch) queue(tp TopicPartition) *queue {
	if b.recent == nil || b.recent.TopicPartition != tp {
		if b.recent = b.queues[tp]; b.recent == nil {
			b.recent = &queue{TopicPartition: tp}
			b.queues[tp] = b.recent
		}
	}
	return b.recent
}

// partitions lists the partitions that have more than n chunks.
func (b *Batch) partitions(n int) (list []TopicPartition) {
	for tp, q := range b.queues {
		if len(q.chunks) > n {
			list = append(list, tp)
		}
	}
	return list
}

func varintLen(n int) int { return (bits.Len(uint(n)<<1|1) + 6) / 7 }
func bytesLen(n int) int  { return varintLen(n) + n }

func appendBytes(out, b []byte) []byte {
	if b == nil {
		return binary.AppendVarint(out, -1)
	}
	return append(binary.AppendVarint(out, int64(len(b))), b...)
}

// batchHeader is what a producer writes in front of a chunk's records.
type batchHeader struct {
	attributes      uint16
	timestamp       int64
	producer        int64
	epoch           int16
	sequence, count int32
}

// seal fills in a chunk's header, and compresses its records if that makes them smaller.
func (h batchHeader) seal(batch []byte, compression compress.Compression) []byte {
	if codec := compression.Codec(); codec != nil {
		packed := bytes.NewBuffer(make([]byte, batchHeaderBytes, batchHeaderBytes+len(batch)/4))
		w := codec.NewWriter(packed)
		_, err := w.Write(batch[batchHeaderBytes:])
		if cmp.Or(err, w.Close()) == nil && packed.Len() < len(batch) {
			batch = packed.Bytes()
			h.attributes |= uint16(compression)
		}
	}
	be.PutUint32(batch[atLength:], uint32(len(batch)-atLeaderEpoch))
	be.PutUint32(batch[atLeaderEpoch:], ^uint32(0))
	batch[atMagic] = 2
	be.PutUint16(batch[atAttributes:], h.attributes)
	be.PutUint32(batch[atLastOffsetDelta:], uint32(h.count-1))
	be.PutUint64(batch[atFirstTimestamp:], uint64(h.timestamp))
	be.PutUint64(batch[atMaxTimestamp:], uint64(h.timestamp))
	be.PutUint64(batch[atProducerID:], uint64(h.producer))
	be.PutUint16(batch[atProducerEpoch:], uint16(h.epoch))
	be.PutUint32(batch[atSequence:], uint32(h.sequence))
	be.PutUint32(batch[atCount:], uint32(h.count))
	be.PutUint32(batch[atCRC:], checksum(batch))
	return batch
}

// Partition returns the partition that the Java client gives a key: its 32-bit
// MurmurHash2 with Kafka's seed, less the sign bit, modulo the number of partitions.
func Partition[K string | []byte](key K, partitions int32) int32 {
	const seed, m = 0x9747b28c, 0x5bd1e995
	h := seed ^ uint32(len(key))
	for ; len(key) >= 4; key = key[4:] {
		k := (uint32(key[0]) | uint32(key[1])<<8 | uint32(key[2])<<16 | uint32(key[3])<<24) * m
		h = h*m ^ (k^k>>24)*m
	}
	if len(key) > 0 {
		for i := range len(key) {
			h ^= uint32(key[i]) << (8 * i)
		}
		h *= m
	}
	h = (h ^ h>>13) * m
	return int32((h^h>>15)&0x7fffffff) % partitions
}
