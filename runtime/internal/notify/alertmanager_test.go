package notify

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// An Alertmanager that restarts, or whose clock is behind, misses an end that is sent only once.
func TestAlertmanagerIsToldOfAnEndAgain(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	ends := map[time.Time]int{}
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var batch []postable
		_ = json.NewDecoder(r.Body).Decode(&batch)
		mu.Lock()
		defer mu.Unlock()
		for _, p := range batch {
			if p.Annotations["state"] == "resolved" {
				ends[p.EndsAt]++
			}
		}
	}))
	t.Cleanup(server.Close)
	w := newWard(t, `receivers: am: alertmanager: {url: %q, resend: "100ms"}`, server.URL)
	w.start()
	w.feel("ana", 2)
	w.feel("ana", 0)
	w.until("the same end has come three times", func() bool {
		mu.Lock()
		defer mu.Unlock()
		for _, times := range ends {
			return len(ends) == 1 && times >= 3
		}
		return false
	})
}

func TestTheHeartbeatCountsRecordsBehindAnOpenTransaction(t *testing.T) {
	t.Parallel()
	h := newHook(t, 200)
	w := newWard(t, `heartbeat: {webhook: url: %q, every: "100ms", lag: "2s"}`, h.URL)
	w.start()
	h.await(200, 1)
	other := w.cluster.Peer(kgo.TransactionalID(w.Name + ".other"))
	w.must(other.BeginTransaction())
	w.must(other.ProduceSync(w.ctx, &kgo.Record{Topic: w.plan.Sources[0].Topic, Key: []byte("ana")}).FirstErr())
	began := time.Now()
	w.until("the heartbeat to stop", func() bool { beats := h.with(200); return time.Since(beats[len(beats)-1].at) > 1500*time.Millisecond })
	if beats := h.with(200); beats[len(beats)-1].at.Sub(began) > 20*time.Second {
		t.Error("the heartbeat went on until the task itself gave up on the partition")
	}
}
