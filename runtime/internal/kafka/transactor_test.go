package kafka_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func TestCommitWritesRecordsAndOffsets(t *testing.T) {
	f := setUp(t)
	in, out, state, group := f.partition(), f.partition(), f.partition("cleanup.policy", "compact"), f.Name()
	tx := f.open(f.Name(), group)
	values := numbered(20)
	for i, v := range values {
		b := f.batch(out, v)
		check(t, b.Append(state, []byte(v), []byte(v)))
		check(t, tx.Commit(f.ctx, b, map[kafka.TopicPartition]int64{in: int64(i)}))
		equal(t, "records left in the batch", b.Len(), 0)
	}
	check(t, tx.Commit(f.ctx, f.client.NewBatch(), nil))
	check(t, tx.Commit(f.ctx, f.client.NewBatch(), map[kafka.TopicPartition]int64{in: 77}))
	f.holds(out, values...)
	f.holds(state, values...)
	f.eventually("the offset is committed", func() bool {
		offsets, err := f.client.CommittedOffsets(f.ctx, group, in, out)
		check(t, err)
		return len(offsets) == 1 && offsets[in] == 77
	})
}

func TestNewOwnerFencesTheOld(t *testing.T) {
	f := setUp(t)
	tp, id := f.partition(), f.Name()
	old := f.open(id, "")
	check(t, old.Commit(f.ctx, f.batch(tp, "before"), nil))
	successor := f.open(id, "")
	for range 2 {
		if err := old.Commit(f.ctx, f.batch(tp, "zombie"), nil); !errors.Is(err, kafka.ErrFenced) || errors.Is(err, kafka.ErrOutcomeUnknown) {
			t.Fatalf("the old owner's commit gave %v, want it fenced", err)
		}
	}
	check(t, successor.Commit(f.ctx, f.batch(tp, "after"), nil))
	f.holds(tp, "before", "after")
}

// once gives the first request of a kind a fate, and lets the rest pass.
func once(key kmsg.Key, fate kafkatest.Fate) func(kmsg.Key) kafkatest.Fate {
	done := false
	return func(k kmsg.Key) kafkatest.Fate {
		if k != key || done {
			return kafkatest.Pass
		}
		done = true
		return fate
	}
}

func TestOpeningSettlesAnUnknownOutcome(t *testing.T) {
	for name, c := range map[string]struct {
		fate kafkatest.Fate
		want []string
	}{
		"request lost":  {kafkatest.LoseRequest, nil},
		"response lost": {kafkatest.LoseResponse, []string{"doubtful"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := setUp(t)
			tp, id, proxy := f.partition(), f.Name(), f.Proxy()
			behind := on(t, proxy.Cluster)
			tx := behind.open(id, "")
			check(t, tx.Commit(f.ctx, behind.batch(tp, "sure"), nil))
			proxy.Intercept(once(kmsg.EndTxn, c.fate))
			if err := tx.Commit(f.ctx, behind.batch(tp, "doubtful"), nil); !errors.Is(err, kafka.ErrOutcomeUnknown) {
				t.Fatalf("got %v, want an unknown outcome", err)
			}
			f.open(id, "")
			b := f.bounds(tp)
			equal(t, "last stable offset after opening", b.LastStable, b.HighWatermark)
			f.holds(tp, append([]string{"sure"}, c.want...)...)
		})
	}
}

func TestCommitSurvivesALostMessageBeforeItsEnd(t *testing.T) {
	f := setUp(t)
	tp, proxy := f.partition(), f.Proxy()
	behind := on(t, proxy.Cluster)
	tx := behind.open(f.Name(), f.Name())
	var want []string
	for _, key := range []kmsg.Key{kmsg.AddPartitionsToTxn, kmsg.Produce, kmsg.AddOffsetsToTxn, kmsg.TxnOffsetCommit} {
		for _, fate := range []kafkatest.Fate{kafkatest.LoseRequest, kafkatest.LoseResponse} {
			proxy.Intercept(once(key, fate))
			check(t, tx.Commit(f.ctx, behind.batch(tp, key.Name()), map[kafka.TopicPartition]int64{tp: 1}))
			want = append(want, key.Name())
		}
	}
	f.holds(tp, want...)
}

// count commits the values to two partitions, one value a transaction, as a task does: on
// any error it opens its id again and reads from the log how far it has come.
func (f *fixture) count(ctx context.Context, a, b kafka.TopicPartition, values []string, before func(i int)) (reopened int) {
	f.t.Helper()
	id, group := f.Name(), f.Name()
	for ; ; reopened++ {
		tx, err := f.client.OpenTransactor(ctx, id, group)
		i := 0
		if err == nil {
			_, err = f.client.ReadAll(ctx, a, func(*kafka.Record) error { i++; return nil })
		}
		for ; err == nil && i < len(values); i++ {
			before(i)
			batch := f.batch(a, values[i])
			check(f.t, batch.Append(b, nil, []byte(values[i])))
			err = tx.Commit(ctx, batch, map[kafka.TopicPartition]int64{a: int64(i)})
		}
		if err == nil {
			return reopened
		}
		if ctx.Err() != nil {
			f.t.Fatal(err)
		}
	}
}

func TestNothingIsLostOrDoubledWhenConnectionsAreCut(t *testing.T) {
	f := setUp(t)
	a, b, proxy := f.partition(), f.partition(), f.Proxy()
	behind := on(t, proxy.Cluster)
	random := rand.New(rand.NewPCG(1, 2))
	proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key == kmsg.ApiVersions || random.IntN(6) > 0 {
			return kafkatest.Pass
		}
		return kafkatest.LoseRequest + kafkatest.Fate(random.IntN(2))
	})
	values := numbered(100)
	if behind.count(f.ctx, a, b, values, func(int) {}) == 0 {
		t.Error("no commit was ever in doubt")
	}
	f.holds(a, values...)
	f.holds(b, values...)
}
