package kafka

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The layout of a record batch (message format 2): where each field of its header starts.
const (
	atLength          = 8
	atLeaderEpoch     = 12 // the length counts from here
	atMagic           = 16
	atCRC             = 17
	atAttributes      = 21 // the CRC covers everything from here
	atLastOffsetDelta = 23
	atFirstTimestamp  = 27
	atMaxTimestamp    = 35
	atProducerID      = 43
	atProducerEpoch   = 51
	atSequence        = 53
	atCount           = 57
	batchHeaderBytes  = 61
)

// The bits of a batch's attributes.
const (
	codecBits        = 0x07
	logAppendTimeBit = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

// maxInflatedBytes bounds one batch after decompression.
const maxInflatedBytes = 256 << 20

var (
	be         = binary.BigEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errMalformed = errors.New("its records are malformed")
)

func checksum(batch []byte) uint32 { return crc32.Checksum(batch[atAttributes:], castagnoli) }

// Record is a fetched record. Its slices point into the buffer of the fetch. They stay
// valid until [Result.Release], but they keep all of it in memory: copy what you keep for long.
type Record struct {
	Offset int64
	// Timestamp is the Kafka timestamp in milliseconds since the Unix epoch, or -1.
	Timestamp int64
	// LogAppendTime is true if the broker set Timestamp, false if the producer did.
	LogAppendTime bool
	// Key and Value are nil where the record has none, as in a tombstone's value.
	Key, Value []byte

	headers []byte
}

// Headers yields the name and value of each header, in order.
func (r *Record) Headers() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		var name, value []byte
		for n, at := varint(r.headers, 0); n > 0; n-- {
			name, at = sized(r.headers, at)
			if value, at = sized(r.headers, at); at == malformed || !yield(name, value) {
				return
			}
		}
	}
}

// Header returns the value of the first header with a name, or nil.
func (r *Record) Header(name string) []byte {
	for n, value := range r.Headers() {
		if string(n) == name {
			return value
		}
	}
	return nil
}

// Result is what one fetch brought for one partition: committed records only, and
// possibly none.
type Result struct {
	TopicPartition
	// Err is an error that retrying did not or cannot mend, such as an
	// [*OutOfRangeError]. There are then no records, and the partition rests until it is
	// given a position again.
	Err error
	// Next is the position after this result. It can lie beyond the last record, past
	// transaction markers, aborted records and gaps left by compaction.
	Next int64
	// Bounds are the ends of the log at the time of the fetch.
	Bounds
	// AsOf is a time on this machine's clock. If [Result.CaughtUp], every record that the
	// partition had acknowledged to a producer by then is in this result or an earlier one.
	AsOf time.Time

	epoch  int32 // of the leader that wrote the last batch before Next
	spans  []span
	count  int
	buffer *buffer
}

// Release ends the use of the result's records, so that a later fetch can have their memory. It is optional.
func (r *Result) Release() {
	r.buffer.release()
	r.spans, r.count, r.buffer = nil, 0, nil
}

// CaughtUp reports whether nothing lay beyond this result, not even an open transaction.
func (r *Result) CaughtUp() bool { return r.Err == nil && r.Next >= r.HighWatermark }

// Len returns the number of records that have not been read.
func (r *Result) Len() int { return r.count }

// Read stores the next record in rec, or returns false if there is none. It does not allocate.
func (r *Result) Read(rec *Record) bool {
	if r.count == 0 {
		return false
	}
	if len(r.spans[0].records) == 0 {
		r.spans = r.spans[1:]
	}
	r.count--
	return r.spans[0].read(rec)
}

// span is the unread part of one batch.
type span struct {
	records           []byte
	offset, timestamp int64
	logAppendTime     bool
}

// read decodes one record, and reports whether it was well formed.
func (s *span) read(rec *Record) bool {
	body, at := sized(s.records, 0)
	if len(body) == 0 {
		return false
	}
	s.records = s.records[at:]
	delta, at := varint(body, 1) // the first byte holds attributes, of which none is defined
	rec.Timestamp, rec.LogAppendTime = s.timestamp, s.logAppendTime
	if !s.logAppendTime {
		rec.Timestamp += delta
	}
	delta, at = varint(body, at)
	rec.Offset = s.offset + delta
	rec.Key, at = sized(body, at)
	if rec.Value, at = sized(body, at); at == malformed {
		return false
	}
	rec.headers = body[at:]
	return true
}

// Records are made of zigzag varints and length-prefixed strings. Each reader takes a
// position and returns the next one, which stays malformed once it has been.
const malformed = math.MaxInt

func varint(data []byte, at int) (v int64, next int) {
	var bits uint64
	for shift := 0; at < len(data) && shift < 64; shift += 7 {
		b := data[at]
		at++
		if bits |= uint64(b&0x7f) << shift; b < 0x80 {
			return int64(bits>>1) ^ -int64(bits&1), at
		}
	}
	return 0, malformed
}

func sized(data []byte, at int) (b []byte, next int) {
	n, at := varint(data, at)
	switch {
	case n == -1:
		return nil, at
	case n < 0 || n > int64(len(data)-at):
		return nil, malformed
	}
	next = at + int(n)
	return data[at:next:next], next
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// decode takes the committed records from r.Next on out of fetched batches, and advances
// r.Next. It stops once it holds budget bytes, which matters for data that was compressed.
// A bad batch is an error only when it comes first, so that what precedes it is delivered.
func (r *Result) decode(data []byte, aborted []abortedTransaction, budget int) error {
	slices.SortFunc(aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	filter := abortFilter{ahead: aborted, open: map[int64]bool{}}
	start := r.Next
	for len(data) > atMagic && budget > 0 {
		size := atLeaderEpoch + int64(be.Uint32(data[atLength:]))
		if size > int64(len(data)) {
			break // the broker cuts the last batch off at the byte limit
		}
		held, err := r.decodeBatch(data[:size], &filter)
		if err != nil && r.Next == start {
			return fmt.Errorf("%v: the batch at offset %d cannot be read: %w", r.TopicPartition, int64(be.Uint64(data)), err)
		} else if err != nil {
			break
		}
		data, budget = data[size:], budget-held
	}
	return nil
}

// decodeBatch returns the number of bytes that the result now holds for the batch.
func (r *Result) decodeBatch(batch []byte, filter *abortFilter) (int, error) {
	switch {
	case len(batch) > atMagic && batch[atMagic] != 2:
		return 0, fmt.Errorf("it has message format %d, and only format 2 (Kafka 0.11 and later) is supported", batch[atMagic])
	case len(batch) < batchHeaderBytes || be.Uint32(batch[atCRC:]) != checksum(batch):
		return 0, errors.New("its checksum is wrong")
	}
	attributes := be.Uint16(batch[atAttributes:])
	s := span{records: batch[batchHeaderBytes:], offset: int64(be.Uint64(batch)), timestamp: int64(be.Uint64(batch[atFirstTimestamp:]))}
	if attributes&logAppendTimeBit != 0 {
		s.logAppendTime, s.timestamp = true, int64(be.Uint64(batch[atMaxTimestamp:]))
	}
	// Compaction keeps this delta even when it removes the batch's last records.
	last := s.offset + int64(be.Uint32(batch[atLastOffsetDelta:]))
	count := be.Uint32(batch[atCount:])
	held := 0
	if filter.admits(s, attributes, int64(be.Uint64(batch[atProducerID:])), last) && last >= r.Next && count > 0 {
		var err error
		if s.records, err = inflate(compress.Compression(attributes&codecBits), s.records); err != nil {
			return 0, err
		}
		if err := r.keep(s, count); err != nil {
			return 0, err
		}
		held = len(s.records)
	}
	r.Next, r.epoch = max(r.Next, last+1), leaderEpoch(batch)
	return held, nil
}

// keep checks a batch's records, so that reading them cannot fail, and adds those from
// r.Next on: a fetch starts with the whole batch that holds the position.
func (r *Result) keep(s span, count uint32) error {
	var rec Record
	check, kept := s, 0
	for range count {
		if !check.read(&rec) {
			return errMalformed
		}
		if kept == 0 && rec.Offset < r.Next {
			s.records = check.records
		} else {
			kept++
		}
	}
	if len(check.records) > 0 {
		return errMalformed
	}
	if kept > 0 {
		r.spans, r.count = append(r.spans, s), r.count+kept
	}
	return nil
}

// abortFilter follows which producers are inside an aborted transaction. The broker lists
// where each one starts; its abort marker in the log ends it.
type abortFilter struct {
	ahead []abortedTransaction
	open  map[int64]bool
}

// admits reports whether a batch holds committed data. It must see every batch, in order.
func (f *abortFilter) admits(s span, attributes uint16, producer, last int64) bool {
	for len(f.ahead) > 0 && f.ahead[0].FirstOffset <= last {
		f.open[f.ahead[0].ProducerID] = true
		f.ahead = f.ahead[1:]
	}
	if attributes&controlBit == 0 {
		return attributes&transactionalBit == 0 || !f.open[producer]
	}
	// A marker's key is a version and a type, of which 0 is "abort".
	var marker Record
	if s.read(&marker) && len(marker.Key) >= 4 && be.Uint16(marker.Key[2:]) == 0 {
		delete(f.open, producer)
	}
	return false
}

func inflate(compression compress.Compression, data []byte) ([]byte, error) {
	if compression == compress.None {
		return data, nil
	}
	codec := compression.Codec()
	if codec == nil {
		return nil, fmt.Errorf("it uses the unknown compression %d", compression)
	}
	reader := codec.NewReader(bytes.NewReader(data))
	defer reader.Close()
	out := bytes.NewBuffer(make([]byte, 0, 4*len(data)+bytes.MinRead))
	if _, err := out.ReadFrom(io.LimitReader(reader, maxInflatedBytes+1)); err != nil {
		return nil, fmt.Errorf("%s: %w", codec.Name(), err)
	}
	if out.Len() > maxInflatedBytes {
		return nil, fmt.Errorf("it decompresses to more than %d MiB", maxInflatedBytes>>20)
	}
	return out.Bytes(), nil
}
