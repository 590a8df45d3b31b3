package kafka_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func (f *fixture) fetcher(options kafka.FetchOptions, from map[kafka.TopicPartition]int64) *kafka.Fetcher {
	fetcher := f.client.NewFetcher(f.ctx, from, options)
	f.t.Cleanup(fetcher.Close)
	return fetcher
}

// take waits for a partition's next result.
func (f *fixture) take(fetcher *kafka.Fetcher, tp kafka.TopicPartition) *kafka.Result {
	f.t.Helper()
	for {
		if r := fetcher.Take(tp); r != nil {
			return r
		}
		select {
		case <-fetcher.Ready():
		case <-f.ctx.Done():
			f.t.Fatalf("timed out waiting for a result of %v", tp)
		}
	}
}

func valuesOf(t *testing.T, r *kafka.Result) (values []string) {
	t.Helper()
	if r == nil {
		return nil
	}
	check(t, r.Err)
	for rec := new(kafka.Record); r.Read(rec); {
		values = append(values, string(rec.Value))
	}
	return values
}

// drain returns the values from an offset to the end of the log.
func (f *fixture) drain(tp kafka.TopicPartition, from int64, options kafka.FetchOptions) (values []string) {
	f.t.Helper()
	fetcher := f.client.NewFetcher(f.ctx, map[kafka.TopicPartition]int64{tp: from}, options)
	defer fetcher.Close()
	for {
		r := f.take(fetcher, tp)
		if values = append(values, valuesOf(f.t, r)...); r.CaughtUp() {
			return values
		}
	}
}

func TestAbortedRecordsAreDroppedFromAnyPosition(t *testing.T) {
	f := setUp(t)
	tp := f.partition()
	one, two := f.Peer(kgo.TransactionalID(f.Name())), f.Peer(kgo.TransactionalID(f.Name()))
	for i := range 4 {
		outcome := map[bool]string{true: "kept", false: "aborted"}
		first, second := i%2 == 0, i < 2
		endOne := f.peerTransaction(one, tp, fmt.Sprint(outcome[first], i, "a"), fmt.Sprint(outcome[first], i, "b"))
		endTwo := f.peerTransaction(two, tp, fmt.Sprint(outcome[second], i, "c"))
		f.send(tp, fmt.Sprint("kept", i, "d"), fmt.Sprint("kept", i, "e"))
		endOne(kgo.TransactionEndTry(first))
		endTwo(kgo.TransactionEndTry(second))
	}
	want := f.Read(tp.Topic)
	equal(t, "committed records", len(want), 14)
	for from := range f.bounds(tp).HighWatermark {
		var values []string
		for _, r := range want {
			if r.Offset >= from {
				values = append(values, string(r.Value))
			}
		}
		for _, limit := range []int{1, 200, 1 << 20} {
			equal(t, fmt.Sprintf("from %d, %d bytes a fetch", from, limit), f.drain(tp, from, kafka.FetchOptions{MaxBytes: limit}), values)
		}
	}
}

func TestOpenTransactionIsNotSilence(t *testing.T) {
	f := setUp(t)
	tp := f.partition()
	f.send(tp, "before")
	end := f.peerTransaction(f.Peer(kgo.TransactionalID(f.Name())), tp, "open")
	f.send(tp, "after")
	fetcher := f.fetcher(kafka.FetchOptions{MaxWait: 10 * time.Millisecond}, map[kafka.TopicPartition]int64{tp: 0})
	for _, want := range [][]string{{"before"}, nil} {
		r := f.take(fetcher, tp)
		equal(t, "values", valuesOf(t, r), want)
		equal(t, "bounds", r.Bounds, kafka.Bounds{LastStable: 1, HighWatermark: 3})
		equal(t, "caught up", r.CaughtUp(), false)
	}
	end(kgo.TryCommit)
	f.holds(tp, "before", "open", "after")
}

func TestNoRecordArrivesBeforeAnEarlierAsOf(t *testing.T) {
	f := setUp(t)
	tp, producer := f.partition(), f.client.NewProducer()
	const wait = 30 * time.Millisecond
	started := time.Now()
	fetcher := f.fetcher(kafka.FetchOptions{MaxWait: wait}, map[kafka.TopicPartition]int64{tp: 0})
	quiet := f.take(fetcher, tp)
	if !quiet.CaughtUp() || quiet.Len() > 0 || quiet.AsOf.Sub(started) < wait-5*time.Millisecond || quiet.AsOf.After(time.Now()) {
		t.Fatalf("a quiet poll that began at %v gave %+v", started, quiet)
	}
	for i := range int64(10) {
		check(t, producer.Send(f.ctx, f.batch(tp, "x")))
		acknowledged := time.Now()
		for r := f.take(fetcher, tp); r.Next <= i; r = f.take(fetcher, tp) {
			if r.CaughtUp() && r.AsOf.After(acknowledged) {
				t.Fatalf("a result as of %v lacks the record acknowledged at %v", r.AsOf, acknowledged)
			}
		}
	}
}

func TestQuietPartitionDoesNotHoldUpABusyOne(t *testing.T) {
	f := setUp(t)
	topic := f.Topic(2)
	busy, quiet := kafka.TopicPartition{Topic: topic}, kafka.TopicPartition{Topic: topic, Partition: 1}
	// The quiet partition's poll outlasts the test.
	fetcher := f.fetcher(kafka.FetchOptions{MaxWait: time.Hour}, map[kafka.TopicPartition]int64{busy: 0, quiet: 0})
	for _, v := range numbered(5) {
		f.send(busy, v)
		// A broker that is not yet ready to lead one partition answers at once, with nothing for the other.
		var values []string
		for len(values) == 0 {
			fetcher.Take(quiet)
			values = valuesOf(t, f.take(fetcher, busy))
		}
		equal(t, "values", values, []string{v})
	}
}

func TestPartitionIsNotFetchedUntilItsResultIsTaken(t *testing.T) {
	f := setUp(t)
	tp, proxy := f.partition(), f.Proxy()
	var fetches atomic.Int32
	proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key == kmsg.Fetch {
			fetches.Add(1)
		}
		return kafkatest.Pass
	})
	f.send(tp, "first")
	fetcher := on(t, proxy.Cluster).fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{tp: 0})
	<-fetcher.Ready()
	for _, v := range numbered(5) {
		f.send(tp, v)
	}
	equal(t, "fetches", fetches.Load(), 1)
	equal(t, "first result", valuesOf(t, fetcher.Take(tp)), []string{"first"})
	equal(t, "second result", valuesOf(t, f.take(fetcher, tp)), numbered(5))
	fetcher.Seek(tp, 5)
	equal(t, "after seeking", valuesOf(t, f.take(fetcher, tp)), numbered(5)[4:])
	fetcher.Remove(tp)
	equal(t, "a result after removal", fetcher.Take(tp) != nil, false)
}

func TestHighlyCompressedInputComesInBoundedResults(t *testing.T) {
	f := setUp(t)
	tp, big := f.partition(), strings.Repeat("a", 200_000)
	peer := f.Peer(kgo.ProducerBatchCompression(kgo.ZstdCompression()))
	for range 5 {
		check(t, peer.ProduceSync(f.ctx, &kgo.Record{Topic: tp.Topic, Value: []byte(big)}).FirstErr())
	}
	options := kafka.FetchOptions{MaxBytes: 10_000}
	equal(t, "records in a result", f.take(f.fetcher(options, map[kafka.TopicPartition]int64{tp: 0}), tp).Len(), 1)
	equal(t, "records in all", len(f.drain(tp, 0, options)), 5)
}

func (f *fixture) deleteBefore(tp kafka.TopicPartition, offset int64) {
	req := &kmsg.DeleteRecordsRequest{TimeoutMillis: 10_000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: tp.Topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: tp.Partition, Offset: offset}}},
	}}
	_, err := req.RequestWith(f.ctx, f.Peer())
	check(f.t, err)
}

func TestPositionOutOfRangeTellsTheLogsEnds(t *testing.T) {
	f := setUp(t)
	tp := f.partition()
	f.send(tp, numbered(10)...)
	f.deleteBefore(tp, 4)
	for _, offset := range []int64{3, 11} {
		gap, _ := errors.AsType[*kafka.OutOfRangeError](f.client.ReadRange(f.ctx, tp, offset, 20, nil))
		equal(t, "error", gap, &kafka.OutOfRangeError{TopicPartition: tp, Offset: offset, Earliest: 4, Latest: 10})
	}
	f.holds(tp, numbered(10)[4:]...)
}

func TestReadRangeKeepsToItsRange(t *testing.T) {
	f := setUp(t)
	tp := f.partition()
	f.send(tp, numbered(10)...)
	var offsets []int64
	check(t, f.client.ReadRange(f.ctx, tp, 3, 6, func(r *kafka.Record) error {
		offsets = append(offsets, r.Offset)
		return nil
	}))
	equal(t, "offsets", offsets, []int64{3, 4, 5})
}

func TestFollowReportsAGapAndGoesOn(t *testing.T) {
	f := setUp(t)
	fresh, resumed, overtaken := f.partition(), f.partition(), f.partition()
	f.send(fresh, "a0")
	f.send(resumed, "b0", "b1")
	f.send(overtaken, "c0", "c1")
	f.deleteBefore(overtaken, 1)
	var seen []string
	enough := errors.New("enough")
	from := map[kafka.TopicPartition]int64{resumed: 1, overtaken: 0}
	err := f.client.Follow(f.ctx, []string{fresh.Topic, resumed.Topic, overtaken.Topic}, from, func(r *kafka.Result) error {
		if r.Err != nil {
			seen = append(seen, "gap")
			f.send(fresh, "a1")
		} else if seen = append(seen, valuesOf(t, r)...); len(seen) >= 5 {
			return enough
		}
		return nil
	})
	equal(t, "Follow returns the callback's error", errors.Is(err, enough), true)
	slices.Sort(seen)
	equal(t, "seen", seen, []string{"a0", "a1", "b1", "c1", "gap"})
}

func TestTimestampsAreTheBrokersOrTheProducers(t *testing.T) {
	f := setUp(t)
	stamped, own := f.partition(), f.partition("message.timestamp.type", "CreateTime")
	before, claimed := time.Now().UnixMilli(), time.Now().Add(-time.Hour)
	for _, tp := range []kafka.TopicPartition{stamped, own} {
		peer := f.Peer(kgo.ManualFlushing())
		for i := range 2 {
			peer.Produce(f.ctx, &kgo.Record{Topic: tp.Topic, Timestamp: claimed.Add(time.Duration(i) * time.Minute)}, nil)
		}
		check(t, peer.Flush(f.ctx))
	}
	theirs, ours, unstamped := f.Read(stamped.Topic), f.records(stamped), f.records(own)
	for i := range 2 {
		if r := ours[i]; !r.LogAppendTime || r.Timestamp < before || r.Timestamp > time.Now().UnixMilli() {
			t.Errorf("record %d has timestamp %d (LogAppendTime %v), want its arrival after %d", i, r.Timestamp, r.LogAppendTime, before)
		}
		equal(t, "timestamp as franz-go reads it", theirs[i].Timestamp.UnixMilli(), ours[i].Timestamp)
		equal(t, "producer's timestamp", unstamped[i].Timestamp, claimed.UnixMilli()+int64(i)*60_000)
		equal(t, "LogAppendTime", unstamped[i].LogAppendTime, false)
	}
}

func TestHurryAnswersBesideALongPoll(t *testing.T) {
	f := setUp(t)
	tp, producer := f.partition(), f.client.NewProducer()
	fetcher := f.fetcher(kafka.FetchOptions{MaxWait: time.Hour}, map[kafka.TopicPartition]int64{tp: 0})
	var got []string
	want := numbered(20)
	for i, value := range want {
		asked := time.Now()
		for {
			fetcher.Hurry(tp, kafka.TopicPartition{Topic: "not-read"})
			r := f.take(fetcher, tp)
			if got = append(got, valuesOf(t, r)...); r.CaughtUp() && !r.AsOf.Before(asked) {
				break
			}
		}
		equal(t, "values as of the request", got, want[:i])
		check(t, producer.Send(f.ctx, f.batch(tp, value)))
	}
	for len(got) < len(want) { // the long poll still works
		got = append(got, valuesOf(t, f.take(fetcher, tp))...)
	}
	equal(t, "values", got, want)
}

func TestReleasingAResultLeavesThoseThatShareItsReply(t *testing.T) {
	f := setUp(t)
	held, busy := f.partition(), f.partition()
	filled := func(letter string) string { return strings.Repeat(letter, 5000) }
	f.send(held, filled("h"))
	f.send(busy, filled("a"))
	fetcher := f.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{held: 0, busy: 0})
	kept := f.take(fetcher, held)
	for _, letter := range []string{"a", "b", "c", "d"} {
		r := f.take(fetcher, busy)
		for r.Len() == 0 {
			r = f.take(fetcher, busy)
		}
		equal(t, "the busy partition", valuesOf(t, r), []string{filled(letter)})
		r.Release()
		r.Release() // a second time must not take the other's share
		f.send(busy, filled(string(letter[0]+1)))
	}
	equal(t, "the result that was held", valuesOf(t, kept), []string{filled("h")})
}
