package kafka_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func TestEveryCompressionIsWrittenAndRead(t *testing.T) {
	for compression, theirs := range map[compress.Compression]kgo.CompressionCodec{
		compress.None: kgo.NoCompression(), compress.Gzip: kgo.GzipCompression(), compress.Snappy: kgo.SnappyCompression(),
		compress.Lz4: kgo.Lz4Compression(), compress.Zstd: kgo.ZstdCompression(),
	} {
		t.Run(compression.String(), func(t *testing.T) {
			f := setUp(t)
			f.client = f.ClientWith(kafka.Config{Compression: compression})
			tp, values, last := f.partition(), numbered(5000), strings.Repeat("theirs", 20_000)
			f.send(tp, values...)
			check(t, f.Peer(kgo.ProducerBatchCompression(theirs)).ProduceSync(f.ctx, &kgo.Record{Topic: tp.Topic, Value: []byte(last)}).FirstErr())
			f.holds(tp, append(values, last)...)
			for _, r := range f.Read(tp.Topic) {
				if got := compress.Compression(r.Attrs.CompressionType()); got != compression {
					t.Fatalf("offset %d is stored as %v", r.Offset, got)
				}
			}
		})
	}
}

func TestHeadersNilAndEmptySurvive(t *testing.T) {
	f := setUp(t)
	tp, b := f.partition(), f.client.NewBatch()
	check(t, b.Append(tp, nil, []byte{}, kafka.Header{Name: "origin", Value: []byte("ward-a")}, kafka.Header{Name: "flag"}))
	check(t, b.Append(tp, []byte{}, nil))
	check(t, f.client.NewProducer().Send(f.ctx, b))
	theirs, ours := f.Read(tp.Topic), f.records(tp)
	equal(t, "headers read by franz-go", theirs[0].Headers, []kgo.RecordHeader{{Key: "origin", Value: []byte("ward-a")}, {Key: "flag"}})
	equal(t, "header", string(ours[0].Header("origin")), "ward-a")
	equal(t, "absent header", ours[1].Header("origin"), nil)
	for i := range 2 {
		want := [2]bool{i == 0, i == 1}
		equal(t, "nil key and value by franz-go", [2]bool{theirs[i].Key == nil, theirs[i].Value == nil}, want)
		equal(t, "nil key and value", [2]bool{ours[i].Key == nil, ours[i].Value == nil}, want)
	}
}

func TestBatchesKeepToTheTopicsLimit(t *testing.T) {
	for _, limit := range []string{"2000", "1500000"} {
		t.Run(limit, func(t *testing.T) {
			f := setUp(t)
			tp := f.partition("max.message.bytes", limit)
			_, err := f.client.DescribeTopics(f.ctx, tp.Topic)
			check(t, err)
			values, room := numbered(500), f.client.MaxRecordBytes(tp.Topic)
			b := f.batch(tp, values...)
			if _, ok := errors.AsType[*kafka.TooLargeError](b.Append(tp, nil, make([]byte, room+20))); !ok {
				t.Fatal("a record beyond the limit was taken")
			}
			largest := bytes.Repeat([]byte("x"), room-200)
			check(t, b.Append(tp, make([]byte, 200), largest))
			check(t, b.Append(tp, nil, []byte("last")))
			check(t, f.open(f.Name(), "").Commit(f.ctx, b, nil))
			f.holds(tp, append(values, string(largest), "last")...)
		})
	}
}

// Only a real broker compresses a batch itself, and minds the size of a segment.
func TestNoiseFitsATopicThatCompressesIt(t *testing.T) {
	for _, settings := range [][]string{
		{"compression.type", "gzip"}, {"compression.type", "snappy"}, {"compression.type", "lz4"}, {"compression.type", "zstd"},
		{"compression.type", "snappy", "max.message.bytes", "2000"}, {"segment.bytes", "1048576", "max.message.bytes", "2000000"},
	} {
		t.Run(strings.Join(settings, " "), func(t *testing.T) {
			t.Parallel()
			f := on(t, kafkatest.StartReal(t))
			tp, b := f.partition(settings...), f.client.NewBatch()
			_, err := f.client.DescribeTopics(f.ctx, tp.Topic)
			check(t, err)
			noise := make([]byte, f.client.MaxRecordBytes(tp.Topic))
			rand.Read(noise)
			check(t, b.Append(tp, nil, noise))
			check(t, f.client.NewProducer().Send(f.ctx, b))
			equal(t, "came back", bytes.Equal(f.records(tp)[0].Value, noise), true)
		})
	}
}

func TestOnePartitionsRefusalFailsTheWholeCommit(t *testing.T) {
	f := setUp(t)
	fine, narrow, id := f.partition(), f.partition("max.message.bytes", "200"), f.Name()
	b := f.batch(fine, "x")
	check(t, b.Append(narrow, nil, make([]byte, 1000))) // this client does not know the limit
	contains(t, f.open(id, "").Commit(f.ctx, b, nil), narrow.String(), "Too Large")
	f.open(id, "")
	f.holds(fine)
}

func TestRetriedSendIsNotDoubled(t *testing.T) {
	f := setUp(t)
	tp, proxy := f.partition(), f.Proxy()
	producer, values := on(t, proxy.Cluster).client.NewProducer(), numbered(4)
	for i, v := range values {
		proxy.Intercept(once(kmsg.Produce, kafkatest.LoseRequest+kafkatest.Fate(i%2)))
		check(t, producer.Send(f.ctx, f.batch(tp, v)))
	}
	f.holds(tp, values...)
}
