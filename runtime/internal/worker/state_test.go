package worker_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// counting numbers each key's records, so that a lost or doubled one shows.
const counting = `
	lateness: "50ms"
	sources: a: schema: v: int
	nodes: count: {op: "machine", from: "a", emit: "records", keep: ["v"], vars: n: 0, states: on: set: n: "n + 1"}
	sinks: out: from: "count"`

// round sends one record of each of eight keys, and returns what all rounds so far should give.
func (r *rig) round(n int) (want []string) {
	var records []*kgo.Record
	for key := range 8 {
		records = append(records, r.record("a", fmt.Sprint("k", key), int64(n), fmt.Sprintf(`"v":%d`, n)))
		for i := 1; i <= n; i++ {
			want = append(want, fmt.Sprintf("k%d %d %d", key, i, i))
		}
	}
	r.send(records...)
	return want
}

func TestWorkersJoinAndLeaveWithoutDoublingOutput(t *testing.T) {
	t.Parallel()
	r := newRig(t, counting)
	workers := []*running{r.start()}
	var want []string
	for n := 1; n <= 5; n++ {
		if want = r.round(n); n <= 2 {
			workers = append(workers, r.start())
		} else if n <= 4 {
			workers[n-3].stop()
		}
	}
	r.ReadN(r.topic("out"), len(want))
	workers[2].stop()
	expect(t, show(r.Read(r.topic("out")), "v", "n"), want...)

	partitions, err := r.site.Client.Partitions(r.ctx, r.topic("a"))
	r.must(err)
	offsets, err := r.site.Client.CommittedOffsets(r.ctx, r.site.Group(), partitions...)
	r.must(err)
	var total int64
	for _, offset := range offsets {
		total += offset
	}
	if total != int64(len(want)) {
		t.Errorf("the group's offsets add up to %d, want %d", total, len(want))
	}
}

func TestARestartInTheMiddleOfAForPagesOnceAndResolves(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "50ms"
		sources: a: schema: v: int
		nodes: high: {op: "alert", from: "a", when: "v > 5", for: "20s", kind: "high", severity: "alert"}
		sinks: {alerts: from: "high", seen: from: "a"}`)
	for i, v := range []int{9, 9, 9, 0} {
		w := r.start()
		r.send(r.record("a", "ada", int64(i)*15_000, fmt.Sprintf(`"v":%d`, v)))
		r.ReadN(r.topic("seen"), i+1)
		w.stop()
	}
	expect(t, show(r.Read(r.topic("alerts")), "state", "time"), "ada firing 1970-01-01T00:00:20Z", "ada resolved 1970-01-01T00:00:45Z")
}

func TestLargeStateIsSplitAndExpiredKeysLeaveTombstones(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "50ms", expire: "3s", idle: "1s"
		sources: a: schema: v: int
		nodes: all: {op: "window", from: "a", count: 5000}
		nodes: total: {op: "map", from: "all", set: {v: "sum(v)", times: "0"}}
		nodes: seen: {op: "filter", from: "a", where: "v == 4998"}
		sinks: {out: from: "total", seen: from: "seen"}`)
	r.create("state", 1, map[string]string{"cleanup.policy": "compact", "max.message.bytes": "16000"})
	w := r.start()
	var records []*kgo.Record
	for i := range 5000 {
		records = append(records, r.record("a", "ada", int64(i), fmt.Sprintf(`"v":%d`, i)))
	}
	r.send(records[:4999]...)
	r.ReadN(r.topic("seen"), 1)
	r.send(records[4999])
	w.stop()
	r.start()
	expect(t, show(r.ReadN(r.topic("out"), 1), "v"), "ada 1.24975e+07")
	r.ReadUntil(r.topic("state"), func(state []*kgo.Record) bool {
		live := map[string]bool{}
		for _, rec := range state {
			if strings.HasSuffix(string(rec.Key), "/ada") {
				live[string(rec.Key)] = rec.Value != nil
			}
		}
		return len(live) > 2 && !strings.Contains(fmt.Sprint(live), "true")
	})
}

func TestStateRestoresFromACompactedTopic(t *testing.T) {
	t.Parallel()
	r := newRigOn(t, kafkatest.StartReal(t), counting)
	r.create("state", 1, map[string]string{"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0.01"})
	n, state := 0, kafka.TopicPartition{Topic: r.topic("state")}
	r.until("the broker has compacted the state", func() bool {
		w := r.start()
		n++
		r.ReadN(r.topic("out"), len(r.round(n)))
		w.stop()
		return r.Read(state.Topic)[0].Offset > 8
	})
	r.start()
	want := r.round(n + 1)
	expect(t, show(r.ReadN(r.topic("out"), len(want)), "v", "n"), want...)
}

func TestInputThatRetentionRemovedIsReportedLoudly(t *testing.T) {
	t.Parallel()
	r := newRig(t, counting+"\npartitions: 1")
	r.start().stop()
	r.round(1)
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: r.topic("a"), Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: 6}}}}
	_, err := request.RequestWith(r.ctx, r.peer)
	r.must(err)
	w := r.start()
	expect(t, show(r.ReadN(r.topic("rejects"), 1), "cause", "reason"), " gap 6 offsets from 0 on were removed before they were read; raise the topic's retention")
	expect(t, show(r.ReadN(r.topic("out"), 2)), "k6", "k7")
	if !strings.Contains(w.log.String(), `level=ERROR msg="INPUT LOST"`) {
		t.Error("the log does not say so")
	}
}

func TestABadRecordIsSetAsideWithItsBytes(t *testing.T) {
	t.Parallel()
	r := newRig(t, counting+"\npartitions: 1")
	r.start()
	r.send(r.record("a", "ada", 1, `"v":"high"`), r.record("a", "ada", 2, `"v":2`))
	expect(t, show(r.ReadN(r.topic("out"), 1), "v"), "ada 2")
	expect(t, show(r.ReadN(r.topic("rejects"), 1), "cause", "origin", "raw"), "ada malformed "+r.topic("a")+`/0:0 {"time":1,"v":"high"}`)
}
