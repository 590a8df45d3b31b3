package worker_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

// speak sends a record of ada's ten times a second, until hush is called, which returns the time of the last.
func (r *rig) speak(kafkaKey string) (hush func() time.Time) {
	ctx, cancel := context.WithCancel(r.ctx)
	done := make(chan time.Time, 1)
	go func() {
		var last time.Time
		for tick := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-tick {
			last = time.Now().Truncate(time.Millisecond)
			r.peer.Produce(r.ctx, r.record("a", kafkaKey, last.UnixMilli(), `"key":"ada","v":1`), nil)
		}
		done <- last
	}()
	return func() time.Time { cancel(); return <-done }
}

func TestRecordsBehindAnOpenTransactionAreNotSilence(t *testing.T) {
	t.Parallel()
	for _, how := range []string{"backlog", "restart", "detour"} {
		t.Run(how, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, `
				lateness: "100ms", idle: "2s", partitions: 2
				sources: a: schema: v: number
				nodes: ada: {op: "filter", from: "a", where: "v == 1"}
				nodes: quiet: {op: "silence", from: "ada", after: "2s"}
				sinks: {quiet: from: "quiet", seen: from: "ada"}`)
			via := "ada" // the Kafka key
			for how == "detour" && kafka.Partition(via, 2) == kafka.Partition("ada", 2) {
				via += "+"
			}
			w := r.start((*worker.Options).Impatient)
			hush := r.speak(via)
			r.ReadN(r.topic("seen"), 1)

			// More than a task takes at one go lies before the key's next record.
			other := r.Peer(kgo.TransactionalID(r.Name()))
			r.must(other.BeginTransaction())
			var filler []*kgo.Record
			for range 3000 {
				filler = append(filler, r.record("a", via, time.Now().UnixMilli(), `"key":"bo","v":0`))
			}
			r.must(other.ProduceSync(r.ctx, filler...).FirstErr())
			opened := time.Now()
			r.until("a silence would have passed", func() bool { return time.Since(opened) > 4*time.Second })
			if how == "restart" {
				w.stop()
				r.start()
			}
			r.must(other.EndTransaction(r.ctx, kgo.TryCommit))
			last := hush()
			expect(t, show(r.ReadN(r.topic("quiet"), 1), "time"), "ada "+last.Add(2*time.Second).UTC().Format(time.RFC3339Nano))
		})
	}
}

// hasty makes a worker believe soon that a topic is gone.
func (r *rig) hasty(o *worker.Options) {
	o.Site.Client = r.ClientWith(kafka.Config{RetryTimeout: 3 * time.Second})
}

// remove deletes a topic, and takes a producer that has never known it.
func (r *rig) remove(name string) {
	topic := r.topic(name)
	request := &kmsg.DeleteTopicsRequest{TimeoutMillis: 10_000, TopicNames: []string{topic}, Topics: []kmsg.DeleteTopicsRequestTopic{{Topic: &topic}}}
	response, err := request.RequestWith(r.ctx, r.peer)
	r.must(err)
	r.must(kerr.ErrorForCode(response.Topics[0].ErrorCode))
	r.peer = r.Peer()
}

func (r *rig) exists(name string) bool {
	topics, err := r.site.Client.DescribeTopics(r.ctx, r.topic(name))
	r.must(err)
	return len(topics) == 1
}

func (r *rig) count(from, to int) (want []string) {
	var records []*kgo.Record
	for v := from; v <= to; v++ {
		records, want = append(records, r.record("a", "ada", int64(v), fmt.Sprintf(`"v":%d`, v))), append(want, fmt.Sprint("ada ", v))
	}
	r.send(records...)
	return want
}

const copying = `
	lateness: "0s", partitions: 1
	sources: a: schema: v: int
	sinks: out: from: "a"`

func TestATopicCreatedAnewIsReadFromItsStart(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name  string
		crash bool
		more  int
	}{{"longer", false, 9}, {"shorter", false, 2}, {"longer, after a crash", true, 9}, {"shorter, after a crash", true, 2}} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, copying)
			w := r.start()
			r.ReadN(r.topic("status"), 1)
			want := r.count(1, 5)
			r.ReadN(r.topic("out"), len(want))
			if c.crash { // its last commit fails, which leaves a journal
				_, err := r.site.Client.OpenTransactor(r.ctx, r.site.Group()+".task-0", "")
				r.must(err)
			}
			w.stop()
			r.remove("a")
			r.until("the topic is gone", func() bool { return !r.exists("a") })
			r.ensure()
			want = append(want, r.count(6, 5+c.more)...)
			r.start()
			r.ReadUntil(r.topic("status"), func(all []*kgo.Record) bool {
				return len(all) > 0 && strings.Contains(string(all[len(all)-1].Value), fmt.Sprintf(`"offset":%d,`, c.more))
			})
			expect(t, show(r.Read(r.topic("out")), "v"), want...)
			expect(t, show(r.Read(r.topic("rejects")), "cause"), " gap")
		})
	}
}

func TestATopicDeletedUnderAWorkerIsCreatedAgain(t *testing.T) {
	t.Parallel()
	for _, topic := range []string{"a", "out"} {
		t.Run(topic, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, copying)
			r.ensure()
			w := r.start(r.hasty)
			want := r.count(1, 5)
			r.ReadN(r.topic("out"), len(want))
			if r.remove(topic); topic == "out" {
				want = r.count(6, 6)
			}
			r.until("the worker misses it", func() bool { return strings.Contains(w.log.String(), "are created again") })
			r.until("the topic is back", func() bool { return r.exists(topic) })
			want = append(want, r.count(7, 8)...)
			expect(t, show(r.ReadN(r.topic("out"), len(want)), "v"), want...)
		})
	}
}

// refuse has a broker answer with a code when a transaction is to include a topic, while that is wanted.
func refuse(broker *kfake.Cluster, topic string, code *kerr.Error, wanted func() bool) {
	broker.ControlKey(int16(kmsg.AddPartitionsToTxn), func(req kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		resp, found := req.ResponseKind().(*kmsg.AddPartitionsToTxnResponse), false
		for _, t := range req.(*kmsg.AddPartitionsToTxnRequest).Topics {
			found = found || t.Topic == topic
			resp.Topics = append(resp.Topics, kmsg.AddPartitionsToTxnResponseTopic{Topic: t.Topic, Partitions: []kmsg.AddPartitionsToTxnResponseTopicPartition{{ErrorCode: code.Code}}})
		}
		return resp, nil, found && wanted()
	})
}

func scriptedRig(t *testing.T) (*rig, *kfake.Cluster) {
	t.Parallel()
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	return newRigOn(t, kafkatest.At(t, broker.ListenAddrs()...), copying), broker
}

// A broker forgets a transactional id that has been idle for a week.
func TestAnExpiredTransactionalIDLosesNothing(t *testing.T) {
	r, broker := scriptedRig(t)
	w, refusals := r.start(), 0
	refuse(broker, r.topic("out"), kerr.InvalidProducerIDMapping, func() bool { refusals++; return refusals == 1 })
	want := r.count(1, 3)
	expect(t, show(r.ReadN(r.topic("out"), 3), "v"), want...)
	if r.must(w.Ready()); !strings.Contains(w.log.String(), "task failed") {
		t.Error("the task did not fail")
	}
}

func TestATaskThatKeepsFailingIsNotReadyInBetween(t *testing.T) {
	r, broker := scriptedRig(t)
	w := r.start()
	refuse(broker, r.topic("out"), kerr.TopicAuthorizationFailed, func() bool { return true })
	r.count(1, 1)
	r.until("it is at work for the fourth time", func() bool { return strings.Count(w.log.String(), "msg=working") >= 4 })
	if err := w.Ready(); err == nil || !strings.Contains(err.Error(), "Topic Authorization Failed") {
		t.Errorf("Ready gives %v", err)
	}
}

func TestAControlTopicOfLimitedSizeIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, copying)
	r.create("control", 1, map[string]string{"retention.ms": "-1", "retention.bytes": "1000000"})
	if _, err := r.site.Ensure(r.ctx, r.plan); err == nil || !strings.Contains(err.Error(), "would lose versions") {
		t.Errorf("Ensure gives %v", err)
	}
}

// The log has grown past the task's position again before the task hears of the election.
func TestALogThatIsCutUnderATaskIsReadFromTheCut(t *testing.T) {
	r, broker := scriptedRig(t)
	r.create("a", 1, map[string]string{"message.timestamp.type": "CreateTime"})
	r.start()
	want := r.count(1, 2)
	// The broker cannot lose records. This one stands for the old record at offset 2 and for the new one.
	r.send(&kgo.Record{Topic: r.topic("a"), Key: []byte("ada"), Value: []byte("?")})
	r.ReadN(r.topic("rejects"), 1)
	broker.ControlKey(int16(kmsg.OffsetForLeaderEpoch), func(req kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		resp := req.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
		resp.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{{Topic: r.topic("a"), Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{EndOffset: 2}}}}
		return resp, nil, true
	})
	r.must(broker.MoveTopicPartition(r.topic("a"), 0, 0))
	want = append(want, r.count(4, 4)...)
	expect(t, show(r.ReadN(r.topic("out"), len(want)), "v"), want...)
	expect(t, show(r.ReadN(r.topic("rejects"), 3), "cause"), " gap", "ada malformed", "ada malformed")
}

// An unclean election takes the end off a log.
func TestALogThatWasCutIsNotReadAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, copying)
	r.create("a", 1, nil)
	want := r.count(1, 3)
	w := r.start()
	r.ReadN(r.topic("out"), len(want))
	w.stop()
	// The position is put where it would be had there been three more records.
	state := r.Read(r.topic("state"))
	position := state[len(state)-1]
	r.send(&kgo.Record{Topic: position.Topic, Key: position.Key, Value: []byte(strings.Replace(string(position.Value), `"offset":3`, `"offset":6`, 1))})
	want = append(want, r.count(7, 7)...)
	r.start()
	expect(t, show(r.ReadN(r.topic("out"), len(want)), "v"), want...)
	expect(t, show(r.Read(r.topic("rejects")), "cause"), " gap")
}
