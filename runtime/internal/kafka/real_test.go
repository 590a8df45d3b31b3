package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func TestJavaClientsAbortedTransactionsAreDropped(t *testing.T) {
	t.Parallel()
	f := on(t, kafkatest.StartReal(t))
	topic := f.Topic(3)
	want := map[int32][]string{}
	lines := strings.Split(strings.TrimSpace(kafkatest.Java(t, "testdata/Transactions.java", f.Addr(), topic)), "\n")
	equal(t, "records that Java committed, of 480", len(lines), 320)
	for _, line := range lines {
		partition, key, _ := strings.Cut(line, " ")
		p := kafka.Partition(key, 3)
		equal(t, "partition of "+key, strconv.Itoa(int(p)), partition)
		want[p] = append(want[p], strings.Repeat(key, 20))
	}
	for p, values := range want {
		tp := kafka.TopicPartition{Topic: topic, Partition: p}
		f.holds(tp, values...)
		equal(t, "values read a batch at a time", f.drain(tp, 0, kafka.FetchOptions{MaxBytes: 1}), values)
	}
}

func TestCompactedTopicGivesTheLastCommittedValues(t *testing.T) {
	t.Parallel()
	cluster := kafkatest.Start(t)
	if !cluster.Real {
		cluster = kafkatest.At(t, embed(t, kafka.EmbeddedConfig{CleanInterval: time.Nanosecond}).Addr())
	}
	f := on(t, cluster)
	tp := f.partition("cleanup.policy", "compact", "segment.ms", "50", "delete.retention.ms", "50")
	id, proxy := f.Name(), f.Proxy()
	proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key == kmsg.EndTxn {
			return kafkatest.LoseRequest
		}
		return kafkatest.Pass
	})
	doomed, other := on(t, proxy.Cluster), f.partition()
	want := map[string]string{}
	for round := range 5 {
		b := f.client.NewBatch()
		for k := round * 4; k < 40; k += 1 + round%2 {
			key, value := fmt.Sprint("key-", k), fmt.Appendf(nil, "round-%d", round)
			if want[key] = string(value); k%7 == round {
				value = nil
				delete(want, key)
			}
			check(t, b.Append(tp, []byte(key), value))
		}
		check(t, f.open(id, "").Commit(f.ctx, b, nil))
		// A transaction that is open while the log is cleaned, and then aborted.
		if doomed.open(id, "").Commit(f.ctx, f.batch(tp, "key-1", "key-2", "never"), nil) == nil {
			t.Fatal("the doomed transaction was committed")
		}
		f.send(tp, "tick")
		f.send(other, "x")
	}
	tx := f.open(id, "")
	want["tick"] = "tick"
	f.eventually("compaction has left one record a key", func() bool {
		check(t, tx.Commit(f.ctx, f.batch(tp, "tick"), nil)) // only a closed segment is compacted
		got, records := map[string]string{}, 0
		for _, r := range f.records(tp) {
			if got[string(r.Key)] = string(r.Value); r.Value == nil {
				delete(got, string(r.Key))
			}
			if string(r.Key) != "tick" {
				records++
			}
		}
		equal(t, "state", got, want)
		return records == len(want)-1
	})
	// Every position is a place to start from, in a gap or not.
	records := slices.DeleteFunc(f.records(tp), func(r kafka.Record) bool { return string(r.Key) == "tick" })
	end := records[len(records)-1].Offset + 1
	for from := f.bounds(tp).Earliest; from < end; from++ {
		records = slices.DeleteFunc(records, func(r kafka.Record) bool { return r.Offset < from })
		n := 0
		check(t, f.client.ReadRange(f.ctx, tp, from, end, func(r *kafka.Record) error {
			if string(r.Key) != "tick" {
				n++
			}
			return nil
		}))
		equal(t, fmt.Sprint("records from offset ", from), n, len(records))
	}
}

func TestWorkGoesOnWhenTheLeaderIsKilled(t *testing.T) {
	cluster := kafkatest.StartOwn(t, 3)
	f := on(t, cluster.Cluster)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	f.ctx = ctx
	a, b, plain := f.partition(), f.partition(), f.partition()
	described, err := f.client.DescribeTopics(ctx, a.Topic)
	check(t, err)
	equal(t, "replicas", described[a.Topic].Replicas, 3)
	config := f.group(2)
	config.HeartbeatInterval = 0
	member := f.join(config)
	member.gets(2)
	fetcher := f.client.NewFetcher(ctx, map[kafka.TopicPartition]int64{a: 0}, kafka.FetchOptions{})
	defer fetcher.Close()

	// Killing each broker in turn takes down every leader and both coordinators.
	values, producer := numbered(70), f.client.NewProducer()
	var followed []string
	sent := 0
	reopened := f.count(ctx, a, b, values, func(i int) {
		if i < sent {
			return
		}
		if sent++; i%20 == 10 {
			cluster.Kill(i/20 + 1)
		} else if i%20 == 0 && i > 0 {
			cluster.Restart(i / 20)
			f.awaitInSync(3)
		}
		check(t, producer.Send(ctx, f.batch(plain, values[i])))
		followed = append(followed, valuesOf(t, fetcher.Take(a))...)
	})
	t.Logf("the transactional id was opened again %d times", reopened)
	for len(followed) < len(values) {
		followed = append(followed, valuesOf(t, f.take(fetcher, a))...)
	}
	equal(t, "values followed throughout", followed, values)
	for _, tp := range []kafka.TopicPartition{a, b, plain} {
		f.holds(tp, values...)
	}
	f.eventually("the member holds its tasks", func() bool { return member.Confirm(ctx, 1) == nil })
}

// awaitInSync waits until every partition has n replicas in sync.
func (f *fixture) awaitInSync(n int) {
	peer := f.Peer()
	defer peer.Close()
	f.eventually("the replicas are in sync", func() bool {
		meta, err := kmsg.NewPtrMetadataRequest().RequestWith(f.ctx, peer)
		return err == nil && !slices.ContainsFunc(meta.Topics, func(t kmsg.MetadataResponseTopic) bool {
			return slices.ContainsFunc(t.Partitions, func(p kmsg.MetadataResponseTopicPartition) bool { return len(p.ISR) < n })
		})
	})
}

// kafkasToolShowsMembersAndLag shares the cluster of TestSecurityOnApacheKafka.
func kafkasToolShowsMembersAndLag(t *testing.T, cluster *kafkatest.OwnCluster) {
	f := on(t, kafkatest.At(t, cluster.Brokers...))
	config := f.group(2)
	config.HeartbeatInterval = 0
	tp := kafka.TopicPartition{Topic: config.Topics[0], Partition: 1}
	f.send(tp, numbered(10)...)
	f.join(config).gets(2)
	check(t, f.open(f.Name(), config.Group).Commit(f.ctx, f.client.NewBatch(), map[kafka.TopicPartition]int64{tp: 3}))
	table := cluster.Run("tool", "consumer-groups", "--describe", "--group", config.Group)
	if !regexp.MustCompile(tp.Topic + ` +1 +3 +10 +7 +fuseline-\S+ +/127.0.0.1 +fuseline`).MatchString(table) {
		t.Errorf("want partition 1 at offset 3 of 10, lag 7, with its member:\n%s", table)
	}
}

// By default a partition forgets a producer after a day, and a coordinator a transactional id
// after a week. A topic of alerts may well be quiet for that long.
func TestWritingGoesOnAfterALongQuietOnApacheKafka(t *testing.T) {
	cluster := kafkatest.StartOwn(t, 1, "KAFKA_SETTINGS=producer.id.expiration.ms=1000\nproducer.id.expiration.check.interval.ms=100\n"+
		"transactional.id.expiration.ms=5000\ntransaction.remove.expired.transaction.cleanup.interval.ms=100")
	f := on(t, cluster.Cluster)
	tp, busy, id, peer := f.partition(), f.partition(), f.Name(), f.Peer()
	tx, producer := f.open(id, ""), f.client.NewProducer()
	write := func(value string) {
		check(t, tx.Commit(f.ctx, f.batch(tp, value), nil))
		check(t, producer.Send(f.ctx, f.batch(tp, value)))
	}
	write("before")
	f.eventually("the partition has forgotten its producers", func() bool {
		check(t, tx.Commit(f.ctx, f.batch(busy, "state"), nil))
		req := kmsg.DescribeProducersRequest{Topics: []kmsg.DescribeProducersRequestTopic{{Topic: tp.Topic, Partitions: []int32{0}}}}
		resp, err := req.RequestWith(f.ctx, peer)
		check(t, err)
		p := resp.Topics[0].Partitions[0]
		return p.ErrorCode == 0 && len(p.ActiveProducers) == 0
	})
	write("a day on")

	f.eventually("the coordinator has forgotten the id", func() bool {
		resp, err := (&kmsg.DescribeTransactionsRequest{TransactionalIDs: []string{id}}).RequestWith(f.ctx, peer)
		check(t, err)
		return resp.TransactionStates[0].ErrorCode == kerr.TransactionalIDNotFound.Code
	})
	if err := tx.Commit(f.ctx, f.batch(tp, "refused"), nil); !errors.Is(err, kafka.ErrFenced) {
		t.Fatalf("a commit under a forgotten id gave %v, want it fenced", err)
	}
	tx = f.open(id, "")
	write("a week on")
	f.holds(tp, "before", "before", "a day on", "a day on", "a week on", "a week on")
}
