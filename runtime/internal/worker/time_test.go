package worker_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/site"
)

const windows = `
	lateness: "100ms", idle: "1h"
	sources: {a: schema: v: number, never: schema: v: number}
	nodes: stat: {op: "aggregate", from: "a", size: "1s", set: n: "count()"}
	sinks: stat: from: "stat"`

func TestPartitionsThatNeverHadARecordHoldUpNoWindow(t *testing.T) {
	t.Parallel()
	r := newRig(t, windows)
	r.start()
	r.send(r.record("a", "ada", 0, `"v":1`), r.record("a", "ada", 500, `"v":1`), r.record("a", "ada", 1000, `"v":1`))
	out := r.ReadN(r.topic("stat"), 1)
	expect(t, []string{string(out[0].Value)}, `{"sink":"stat","key":"ada","time":"1970-01-01T00:00:01Z","n":2}`)
	if h := out[0].Headers; len(h) != 1 || h[0].Key != site.VersionHeader || string(h[0].Value) != r.plan.Version {
		t.Errorf("the headers are %v", h)
	}
}

func TestUnreadRecordsAreNotSilence(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "100ms", idle: "2s"
		sources: a: schema: v: number
		nodes: quiet: {op: "silence", from: "a", after: "2s"}
		sinks: quiet: from: "quiet"`)
	w := r.start()
	r.send(r.record("a", "ada", time.Now().UnixMilli(), `"v":1`))
	w.stop()
	// The device goes on for longer than a silence, and nobody reads.
	var last time.Time
	tick := time.NewTicker(100 * time.Millisecond)
	defer tick.Stop()
	for range 25 {
		last = (<-tick.C).Truncate(time.Millisecond)
		r.send(r.record("a", "ada", last.UnixMilli(), `"v":1`))
	}
	r.start()
	expect(t, show(r.ReadN(r.topic("quiet"), 1), "time"), "ada "+last.Add(2*time.Second).UTC().Format(time.RFC3339Nano))
	expect(t, show(r.Read(r.topic("rejects"))))
}

func TestAWrongClockMovesNoOtherTime(t *testing.T) {
	t.Parallel()
	for _, stamps := range []string{"LogAppendTime", "CreateTime"} {
		t.Run(stamps, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, windows+`
				nodes: quiet: {op: "silence", from: "a", after: "30m"}
				sinks: quiet: from: "quiet"`)
			r.create("a", 1, map[string]string{"message.timestamp.type": stamps, "message.timestamp.after.max.ms": "99999999999"})
			w := r.start()
			now := time.Now().Truncate(time.Second).Add(-time.Minute)
			wrong := r.record("a", "bo", now.AddDate(1, 0, 0).UnixMilli(), `"v":1`)
			wrong.Timestamp = now.AddDate(1, 0, 0)
			r.send(r.record("a", "ada", now.UnixMilli(), `"v":1`))
			r.send(wrong)
			for _, key := range []string{"ada", "bo"} {
				r.send(r.record("a", key, now.UnixMilli()+500, `"v":1`), r.record("a", key, now.UnixMilli()+1000, `"v":1`))
			}
			expect(t, show(r.ReadN(r.topic("stat"), 2), "n"), "ada 2", "bo 1")
			w.stop()
			expect(t, show(r.Read(r.topic("rejects")), "cause", "origin"), "bo future "+r.topic("a")+"/0:1")
			expect(t, show(r.Read(r.topic("quiet"))))
			if warned := strings.Contains(w.log.String(), "producers' timestamps"); warned != (stamps == "CreateTime") {
				t.Errorf("warned is %v", warned)
			}
		})
	}
}

func (r *rig) falling(key string, from, to int64) (records []*kgo.Record) {
	for at := from; at < to; at += 20 {
		sample := `"x":1,"y":0,"z":0`
		switch {
		case at < 4700:
			sample = `"x":0,"y":0,"z":1`
		case at < 5000:
			sample = `"x":0,"y":0,"z":0.2`
		case at < 5060:
			sample = `"x":4,"y":0,"z":2`
		}
		records = append(records, r.record("accel", key, at, sample))
	}
	return records
}

func fallSite(node string, impact float64) string {
	return fmt.Sprintf(`
		import "github.com/fuseline/fuseline/pipelines/homecare"
		lateness: "100ms", idle: "200ms"
		sources: {accel: schema: {x: number, y: number, z: number}, pulse: schema: bpm: int}
		nodes: %s: homecare.#Fall & {from: "accel", impact: %v}
		nodes: quiet: {op: "silence", from: "accel", after: "300ms"}
		sinks: {alerts: from: %[1]q, quiet: from: "quiet", pulse: {from: "pulse", topic: name + ".beats"}}
		name: string`, node, impact)
}

func TestABufferedUploadIsNotLateAndItsFallIsFound(t *testing.T) {
	t.Parallel()
	r := newRig(t, fallSite("fall", 3.5))
	r.start()
	for _, key := range []string{"ada", "bo"} {
		r.send(append(r.falling(key, 0, 6000), r.record("pulse", key, 7_200_000, `"bpm":70`))...)
	}
	r.ReadN(r.topic("quiet"), 2)
	r.ReadN(r.topic("beats"), 2)
	r.send(r.falling("ada", 6000, 9000)...)
	r.send(r.falling("bo", 6000, 9000)...)
	expect(t, show(r.ReadN(r.topic("alerts"), 2), "kind", "time"), "ada fall 1970-01-01T00:00:07.1Z", "bo fall 1970-01-01T00:00:07.1Z")
	expect(t, show(r.Read(r.topic("rejects"))))
}

func TestAJoinIsTheSameInEitherOrderAndWaitsForNoQuietSensor(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "2s", partitions: 1
		sources: {a: schema: v: int, b: schema: w: int}
		nodes: both: {op: "join", from: {a: "a", b: "b"}, on: ["a"], optional: ["b"], maxAge: "1s", flat: true}
		sinks: both: from: "both"`)
	r.start()
	r.send(r.record("a", "a-first", 500, `"v":1`), r.record("b", "b-first", 100, `"w":7`))
	r.send(r.record("b", "a-first", 100, `"w":7`), r.record("a", "b-first", 500, `"v":1`), r.record("a", "b-first", 5000, `"v":2`))
	expect(t, show(r.ReadN(r.topic("both"), 3), "v", "w"), "a-first 1 7", "b-first 1 7", "b-first 2 <nil>")
}

func TestAListedKeyThatNeverSpokeHasOneOwner(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "100ms", idle: "200ms"
		sources: a: schema: v: number
		nodes: quiet: {op: "silence", from: "a", after: "1s", keys: ["k1", "k2", "k3", "k4", "k5"]}
		sinks: quiet: from: "quiet"`)
	first, second := r.start(), r.start()
	r.ReadN(r.topic("quiet"), 5)
	first.stop()
	second.stop()
	r.start().stop()
	log := &site.Log{Site: r.site}
	r.must(log.Update(r.ctx))
	var want []string
	for i := range 5 {
		want = append(want, fmt.Sprint("k", i+1, " ", log.Activations[0].Time.Add(time.Second).UTC().Format(time.RFC3339Nano)))
	}
	expect(t, show(r.Read(r.topic("quiet")), "time"), want...)
}
