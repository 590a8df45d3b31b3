package notify

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func TestASecondFallAfterAnAcknowledgementPagesAgain(t *testing.T) {
	t.Parallel()
	const homecare = `
		import "github.com/fuseline/fuseline/pipelines/homecare"
		lateness: "0"
		sources: a: schema: {x: number @unit(g), y: number @unit(g), z: number @unit(g)}
		nodes: fall: homecare.#Fall & {from: "a"}
		sinks: alerts: from: "fall"`
	h := newHook(t, 200)
	w := newWardOf(t, homecare, pager+`, receivers: pager: updates: false`, h.URL)
	w.start()
	// She stands for too short a time to resolve the first alert, and goes down again.
	fall := func() {
		var records []*kgo.Record
		for _, pose := range []struct{ samples, x, z int }{{50, 0, 1}, {10, 0, 0}, {1, 4, 0}, {150, 1, 0}} {
			for range pose.samples {
				w.clock += 20
				value := fmt.Appendf(nil, `{"time":%d,"x":%d,"y":0,"z":%d}`, w.clock, pose.x, pose.z)
				records = append(records, &kgo.Record{Topic: w.Name + ".a", Key: []byte("ana"), Value: value})
			}
		}
		w.cluster.Produce(records...)
	}
	fall()
	first := h.await(200, 1)[0]
	w.answer(first.Alert, alerts.Acknowledge)
	fall()
	if second := h.await(200, 2)[1]; !second.Page || second.Change != alerts.OnRaised || second.Alert.ID == first.Alert.ID || second.ID == first.ID {
		t.Errorf("first %s\nsecond %s", first.body, second.body)
	}
}

func TestEscalationSurvivesARestartAndASwapAndReplays(t *testing.T) {
	t.Parallel()
	const section = pager + `, escalation: [{steps: [{name: "ask"}, {name: "nurse", after: "200ms"}, {name: "contact", after: %q}]}]`
	h := newHook(t, 200)
	w := newWard(t, section, h.URL, "1h")
	stopTasks, stopNotify := w.start()
	w.feel("ana", 2)
	w.feel("cy", 2)
	got := h.await(200, 4)
	w.status("pager", settled)

	rules, _ := alerts.RulesOf(w.plan)
	replayed, _, err := alerts.Replay(w.ctx, w.Site, rules, time.Now())
	w.must(err)
	var live, again []string
	for _, r := range w.cluster.Read(alerts.HistoryTopic(w.Site)) {
		live = append(live, string(r.Value))
	}
	for _, e := range replayed {
		text, _ := json.Marshal(e)
		again = append(again, string(text))
	}
	slices.Sort(live) // the order holds within a key
	slices.Sort(again)
	if diff := cmp.Diff(live, again); diff != "" || len(live) != 4 {
		t.Errorf("%d events; the replay differs:\n%s", len(live), diff)
	}

	stopNotify()
	stopTasks()
	answered := got[0].Alert
	_, err = alerts.Send(w.ctx, w.Site, alerts.Answer{Key: answered.Key, ID: answered.ID, Action: alerts.Acknowledge, By: "Bo"})
	w.must(err)
	w.start()
	h.await(200, 5)
	w.swap(falls, section, h.URL, "300ms")
	got = h.await(200, 6)
	if w.status("pager", settled); changes(h.with(200)[4:]) != "[acknowledged escalated]" || got[5].Alert.Key == answered.Key || got[5].Alert.Step != "contact" {
		t.Errorf("got %s, the last %s", changes(got), got[5].body)
	}
}

func TestASwapThatRemovesTheSinkResolvesItsAlerts(t *testing.T) {
	t.Parallel()
	h := newHook(t, 200)
	w := newWard(t, pager, h.URL)
	w.start()
	w.feel("ana", 2)
	h.await(200, 1)
	w.swap(strings.NewReplacer("hit", "other", "sinks: alerts", "sinks: pages", `"fall"`, `"jolt"`).Replace(falls), pager, h.URL)
	h.await(200, 2)
	w.feel("ana", 2)
	if got := h.await(200, 3); changes(got) != "[raised resolved raised]" || got[2].Alert.Sink != "pages" {
		t.Errorf("got %s", changes(got))
	}
}

func TestBadAnswersAreRejectedAndChangeNobody(t *testing.T) {
	t.Parallel()
	h := newHook(t, 200)
	w := newWard(t, pager, h.URL)
	w.start()
	w.feel("ana", 2)
	id := h.await(200, 1)[0].Alert.ID
	bad := []string{"\xff{", `{"id":"nothing","action":"resolve","by":"Bo"}`, `{"key":"cy","id":"` + id + `","action":"resolve","by":"Bo"}`}
	for _, value := range append(bad, `{"id":"`+id+`","action":"acknowledge","by":"a pager"}`) {
		w.cluster.Produce(&kgo.Record{Topic: alerts.AnswersTopic(w.Site), Key: []byte("ana"), Value: []byte(value)})
	}
	if got := h.await(200, 2)[1]; got.Alert.State != alerts.Acknowledged || got.Answer.By != "a pager" || got.Page {
		t.Errorf("got %s", got.body)
	}
	for i, r := range w.cluster.ReadN(w.RejectsTopic(), len(bad)) {
		var reject site.Reject
		w.must(json.Unmarshal(r.Value, &reject))
		if reject.Raw+string(reject.RawBase64) != bad[i] || reject.Source != "answers" || !strings.HasSuffix(reject.Origin, fmt.Sprint(".answers/0:", i)) {
			t.Errorf("reject %d: %s", i, r.Value)
		}
	}
}

func TestTheHeartbeatStopsWhenDetectionDoes(t *testing.T) {
	t.Parallel()
	h := newHook(t, 200)
	w := newWard(t, `heartbeat: {webhook: url: %q, every: "100ms", lag: "2s"}`, h.URL)
	stopTasks, stopNotify := w.start()
	w.feel("ana", 0)
	if beat := h.await(200, 2)[0]; beat.Change != onHeartbeat || beat.Health.Version != w.plan.Version {
		t.Errorf("got %s", beat.body)
	}
	stopTasks() // notification lives on, as on another worker
	w.feel("ana", 0)
	w.until("the heartbeat to stop", func() bool { beats := h.with(200); return time.Since(beats[len(beats)-1].at) > 1500*time.Millisecond })
	stopNotify()
	stopped := len(h.with(200))

	// Nor does a fresh start vouch for work that has not been done.
	current := func() (*graph.Plan, <-chan struct{}) { return w.plan, nil }
	fresh := New(Options{Site: w.Site, Current: current, Ready: func() error { return nil }, Log: slog.New(slog.DiscardHandler)})
	stop := background(w.ctx, fresh.Run)
	w.until("the duty", func() bool { return fresh.shift.Load() != nil })
	settings, _ := fresh.settings()
	if err := fresh.shift.Load().detecting(w.ctx, settings, &pulse{}); err == nil || len(h.with(200)) != stopped {
		t.Errorf("after a restart: %v, and %d more beats", err, len(h.with(200))-stopped)
	}
	stop()
	w.start()
	h.await(200, stopped+1)
}

func TestLedgerFormatOneStillReadsAndWrites(t *testing.T) {
	text, err := os.ReadFile("testdata/delivery-1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	l := NewLedger(site.Site{})
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		var e entry
		err := errors.Join(json.Unmarshal([]byte(value), &e), l.apply(&kafka.Record{Key: []byte(key), Value: []byte(value)}))
		if again, _ := json.Marshal(e); err != nil || string(again) != value {
			t.Errorf("%v:\n got %s\nwant %s", err, again, value)
		}
	}
	p := l.Progress()["pager"]
	if l.desk[0].Offset != 12 || !p.owes(4) || p.owes(5) || p.owes(8) || !p.owes(9) || l.DeadLetters()[0].letterKey() != "dead/pager/m1" {
		t.Errorf("got %+v", l)
	}
	if err := l.apply(&kafka.Record{Value: []byte(`{"format":2}`)}); !errors.Is(err, alerts.ErrNewerFormat) {
		t.Errorf("a later format: %v", err)
	}
}
