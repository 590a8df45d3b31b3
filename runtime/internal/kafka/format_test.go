package kafka

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/compress"
	"pgregory.net/rapid"
)

var somewhere = TopicPartition{Topic: "t"}

// logOf returns a batch's records as a broker would store them.
func logOf(b *Batch, compression compress.Compression) (log []byte) {
	q, offset := b.queues[somewhere], 0
	for _, c := range q.chunks {
		sealed := batchHeader{count: int32(c.count)}.seal(c.bytes, compression)
		be.PutUint64(sealed, uint64(offset))
		log, offset = append(log, sealed...), offset+c.count
	}
	return log
}

func TestAppendedRecordsDecodeFromAnyOffset(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(400, 3000).Draw(t, "limit")
		values := rapid.SliceOfN(rapid.IntRange(0, 300), 1, 150).Draw(t, "sizes")
		from := rapid.IntRange(0, len(values)).Draw(t, "from")
		b := (&Client{limits: map[string]int{"t": limit}}).NewBatch()
		for i, n := range values {
			if err := b.Append(somewhere, nil, bytes.Repeat([]byte{byte(i)}, n)); err != nil {
				t.Fatal(err)
			}
		}
		for q, i := b.queues[somewhere], 0; i < len(q.chunks); i++ {
			if len(q.chunks[i].bytes) > limit {
				t.Fatalf("a batch has %d bytes", len(q.chunks[i].bytes))
			}
		}
		r := Result{Next: int64(from)}
		if err := r.decode(logOf(b, compress.None), nil, 1<<30); err != nil || r.Next != int64(len(values)) || r.Len() != len(values)-from {
			t.Fatalf("%d records, next %d, error %v", r.Len(), r.Next, err)
		}
		for i, rec := from, new(Record); r.Read(rec); i++ {
			if rec.Offset != int64(i) || !bytes.Equal(rec.Value, bytes.Repeat([]byte{byte(i)}, values[i])) {
				t.Fatalf("record %d is %+v", i, rec)
			}
		}
	})
}

// twoBatches returns a log with offsets 0 and 1 in a batch each, and the first one's size.
func twoBatches(t testing.TB, compression compress.Compression) (log []byte, first int) {
	b := (&Client{limits: map[string]int{"t": 300}}).NewBatch()
	for range 2 {
		if err := b.Append(somewhere, []byte("key"), make([]byte, 200), Header{"name", []byte("value")}); err != nil {
			t.Fatal(err)
		}
	}
	log = logOf(b, compression)
	return log, len(log) / 2
}

func TestDamagedBatchIsReportedAfterWhatPrecedesIt(t *testing.T) {
	log, first := twoBatches(t, compress.None)
	for cut := first; cut < len(log); cut++ {
		if r := new(Result); r.decode(log[:cut], nil, 1<<20) != nil || r.Len() != 1 || r.Next != 1 {
			t.Fatalf("a log cut at %d gave %+v", cut, r)
		}
	}
	log[len(log)-20] ^= 1
	r := Result{TopicPartition: somewhere}
	if err := r.decode(log, nil, 1<<20); err != nil || r.Len() != 1 || r.Next != 1 {
		t.Fatalf("%d records, next %d, error %v", r.Len(), r.Next, err)
	}
	err := r.decode(log[first:], nil, 1<<20)
	if want := `topic "t" partition 0: the batch at offset 1 cannot be read: its checksum`; !strings.HasPrefix(fmt.Sprint(err), want) || Transient(err) {
		t.Fatalf("got %v, want %s", err, want)
	}
}

func TestMalformedBatchWithARightChecksumIsReadOrRefused(t *testing.T) {
	rapid.Check(t, func(t2 *rapid.T) {
		log, first := twoBatches(t, compress.Compression(rapid.IntRange(0, 4).Draw(t2, "compression")))
		batch := log[:first]
		batch[rapid.IntRange(atAttributes, min(first, 90)-1).Draw(t2, "at")] = rapid.Byte().Draw(t2, "byte")
		be.PutUint32(batch[atCRC:], checksum(batch))
		var r Result
		err := r.decode(batch, nil, 1<<20)
		promised, read := r.Len(), 0
		for rec := new(Record); r.Read(rec); read++ {
			rec.Header("absent")
		}
		if read != promised || (err == nil) == (r.Next == 0) {
			t2.Fatalf("read %d of %d records, next %d, error %v", read, promised, r.Next, err)
		}
	})
}

func TestPartitionIsMurmur2(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		key := append([]byte{}, rapid.SliceOf(rapid.Byte()).Draw(t, "key")...)
		partitions := make([]int, rapid.IntRange(1, 100).Draw(t, "partitions"))
		for i := range partitions {
			partitions[i] = i
		}
		want := kafkago.Murmur2Balancer{}.Balance(kafkago.Message{Key: key}, partitions...)
		if got := Partition(key, int32(len(partitions))); int(got) != want {
			t.Fatalf("partition %d, want %d", got, want)
		}
	})
}

var sample = []byte(`{"time":1700000000000,"x":0.012,"y":-0.981,"z":0.104}`)

func fill(t testing.TB, b *Batch, n int) {
	b.Reset()
	for range n {
		if err := b.Append(somewhere, sample[2:12], sample); err != nil {
			t.Fatal(err)
		}
	}
}

func readLog(t testing.TB, log []byte, n int) {
	var r Result
	var rec Record
	if err := r.decode(log, nil, 1<<30); err != nil || r.Len() != n {
		t.Fatalf("%d records, error %v", r.Len(), err)
	}
	for r.Read(&rec) {
		rec.Header("absent")
	}
}

func TestRecordsCostNoAllocations(t *testing.T) {
	b := new(Client).NewBatch()
	if n := testing.AllocsPerRun(5, func() { fill(t, b, 5000) }); n > 50 { // the race detector makes pools lose buffers
		t.Errorf("appending 5000 records allocates %v times", n)
	}
	log := logOf(b, compress.None)
	if n := testing.AllocsPerRun(5, func() { readLog(t, log, 5000) }); n > 5 {
		t.Errorf("reading 5000 records allocates %v times", n)
	}
}

func BenchmarkRecords(b *testing.B) {
	const n = 10_000
	batch := new(Client).NewBatch()
	fill(b, batch, n)
	log := logOf(batch, compress.None)
	for name, run := range map[string]func(){"append": func() { fill(b, batch, n) }, "read": func() { readLog(b, log, n) }} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(b.N)*n/b.Elapsed().Seconds(), "records/s")
		})
	}
}

func TestAssignmentIsBalancedAndMovesLeast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, members := rapid.IntRange(0, 30).Draw(t, "tasks"), rapid.IntRange(1, 8).Draw(t, "members")
		claims := make([]claim, members)
		for i := range claims {
			claims[i] = claim{member: fmt.Sprint(i), generation: 5}
		}
		for task := range int32(n) {
			if owner := rapid.IntRange(-1, members-1).Draw(t, "owner"); owner >= 0 {
				claims[owner].tasks = append(claims[owner].tasks, task)
			}
		}
		plan := assign(int32(n), claims)
		var all []int32
		kept, keepable, spare := 0, 0, n%members
		for _, c := range claims {
			tasks := plan[c.member]
			if all = append(all, tasks...); len(tasks) < n/members || len(tasks) > n/members+1 {
				t.Fatalf("unbalanced: %v", plan)
			}
			kept += len(slices.DeleteFunc(slices.Clone(c.tasks), func(task int32) bool { return !slices.Contains(tasks, task) }))
			if keepable += min(len(c.tasks), n/members); len(c.tasks) > n/members && spare > 0 {
				keepable, spare = keepable+1, spare-1
			}
		}
		if slices.Sort(all); len(all) != n || len(slices.Compact(all)) != n || kept != keepable {
			t.Fatalf("%v keeps %d tasks in place, of a possible %d", plan, kept, keepable)
		}
	})
}

func TestNewerClaimToATaskWins(t *testing.T) {
	plan := assign(2, []claim{{"a", 1, []int32{0, 7}}, {"b", 2, []int32{0}}})
	if !slices.Equal(plan["a"], []int32{1}) || !slices.Equal(plan["b"], []int32{0}) {
		t.Fatalf("plan %v", plan)
	}
}
