package console

import (
	"fmt"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func TestAStalledWatcherHoldsOneEventASubject(t *testing.T) {
	h := newHub()
	stalled := h.join()
	for i := range 100_000 {
		h.publish(subject{onRecord, fmt.Sprint(i % 200), "floor"}, fmt.Append(nil, i), true)
	}
	h.publish(subject{onAlert, "r1", "id"}, []byte("fall"), true)
	events := h.take(stalled)
	if len(events) != 201 || string(events[0].data) != "fall" || string(events[200].data) != "99999" {
		t.Errorf("got %d events, from %s to %s; want the alert and then the latest of 200 keys", len(events), events[0].data, events[len(events)-1].data)
	}
}

func TestKeysThatComeAndGoFillNothing(t *testing.T) {
	h := newHub()
	stalled := h.join()
	h.publish(subject{onAlert, "r1", "id"}, []byte("fall"), true)
	for i := range maxPending {
		h.publish(subject{onRecord, fmt.Sprint(i), "floor"}, nil, i < 2*maxRecords)
	}
	if h.watched() || len(stalled.pending) > 0 || len(h.current(onRecord)) > maxRecords || len(h.current(onAlert)) != 1 {
		t.Errorf("%d pending, %d records and %d alerts are held", len(stalled.pending), len(h.current(onRecord)), len(h.current(onAlert)))
	}
}

func TestShippedSinksAreRecognised(t *testing.T) {
	plan, err := graph.Load("pipelines/sites/demo.cue", graph.Options{})
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]string{
		"view": asPicture, "floor": asFloor, "position": asPosition, "location": asLocation, "posture": asState, "activity": asState, "daily": asDaily,
	}
	for _, sink := range plan.Sinks {
		if got := recognise(sink.Fields); got != want[sink.Name] {
			t.Errorf("sink %s from %s shows %q, want %q", sink.Name, sink.From, got, want[sink.Name])
		}
	}
	if accel, _ := plan.Source("accel"); recognise(accel.Fields) != "" {
		t.Error("an acceleration was taken for a position")
	}
}

func TestRatesAddUpAndEndWithTheWork(t *testing.T) {
	report := func(age time.Duration, out int64) *site.Status {
		return &site.Status{Time: time.Now().Truncate(time.Second).Add(-age), Engine: engine.Stats{Nodes: []engine.NodeStats{{Name: "n", Out: out}}}}
	}
	flows := map[string]flow{}
	addFlows(flows, report(100*time.Second, 100), report(0, 1100))
	addFlows(flows, report(100*time.Second, 0), report(0, 500))
	addFlows(flows, report(200*time.Second, 0), report(time.Minute, 7000))
	if got := flows["n"]; got.Out != 8600 || got.Rate < 14.5 || got.Rate > 15 {
		t.Errorf("got %+v, want 8600 records and 15 a second", got)
	}
}

// The erasures topic never expires, so what an earlier release wrote must always hold.
func TestErasureFormat(t *testing.T) {
	const stored = `{"format":1,"digest":"ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb","by":"admin"}`
	if got := string(encode(erasure{1, digestOf("a"), "admin"})); got != stored {
		t.Errorf("got %s", got)
	}
}
