package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	_ "github.com/fuseline/fuseline/operators/core"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

// hostile is a resident's name that must stay text everywhere.
const hostile = "Zoë \"O'Neil\"/+#$%\r\nX-Injected: 1 {kind}<b>"

// ward is a site whose every record with x > 1 is a fall.
type ward struct {
	site.Site
	*testing.T
	cluster *kafkatest.Cluster
	ctx     context.Context
	plan    *graph.Plan
	clock   int
}

const falls = `
lateness: "0"
sources: a: schema: {x: number, room?: string}
nodes: hit: {op: "alert", from: "a", when: "x > 1", anew: "x == 2", kind: "fall", severity: "alert", rise: critical: "x > 5", keep: ["room"]}
sinks: alerts: from: "hit"
`

func newWard(t *testing.T, section string, args ...any) *ward {
	return newWardOf(t, falls, section, args...)
}

func newWardOf(t *testing.T, pipeline, section string, args ...any) *ward {
	cluster := kafkatest.Start(t)
	w := &ward{Site: site.Site{Client: cluster.Client(), Name: cluster.Name()}, T: t, cluster: cluster, ctx: kafkatest.Context(t)}
	w.plan = w.parse(pipeline, section, args...)
	_, err := w.Ensure(w.ctx, w.plan)
	w.must(err)
	w.must(alerts.Ensure(w.ctx, w.Site))
	return w
}

func (w *ward) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *ward) parse(pipeline, section string, args ...any) *graph.Plan {
	w.Helper()
	text := fmt.Sprintf("%s\nname: %q\npartitions: 2\nalerts: {%s}", pipeline, w.Name, fmt.Sprintf(section, args...))
	plan, err := graph.Parse("site.cue", text, graph.Options{Checks: []graph.Check{Check}})
	w.must(err)
	return plan
}

// start runs a worker's tasks and its notification, and returns what stops each.
func (w *ward) start() (stopTasks, stopNotify func()) {
	log := slog.New(slog.NewTextHandler(w.Output(), nil))
	s := site.Site{Client: w.cluster.Client(), Name: w.Name}
	running, err := worker.Start(w.ctx, worker.Options{Site: s, Plan: w.plan, Log: log})
	w.must(err)
	stopTasks = background(w.ctx, func(ctx context.Context) { _ = running.Run(ctx) })
	// Ready always agrees, as it would on a worker whose own tasks are well.
	stopNotify = background(w.ctx, New(Options{Site: s, Current: running.Current, Ready: func() error { return nil }, Log: log}).Run)
	w.Cleanup(stopTasks)
	w.Cleanup(stopNotify)
	return stopTasks, stopNotify
}

func (w *ward) swap(pipeline, section string, args ...any) {
	w.Helper()
	w.plan = w.parse(pipeline, section, args...)
	out, err := w.Swap(w.ctx, w.plan, site.Activation{By: "test", How: "swap"})
	if w.must(err); out.Unattended {
		w.Fatal("no worker took the swap")
	}
}

// feel sends values of x: 2 is a new fall, 9 a critical one, and 0 getting up.
func (w *ward) feel(key string, xs ...int) {
	for _, x := range xs {
		w.clock++
		w.cluster.Produce(&kgo.Record{Topic: w.Name + ".a", Key: []byte(key), Value: fmt.Appendf(nil, `{"time":%d,"x":%d,"room":"hall"}`, w.clock, x)})
	}
}

func (w *ward) answer(a *alerts.Alert, action alerts.Action) {
	w.Helper()
	token, err := alerts.Send(w.ctx, w.Site, alerts.Answer{Key: a.Key, ID: a.ID, Action: action, By: "Bo"})
	w.must(err)
	_, err = alerts.NewHistory(w.Site).Await(w.ctx, token)
	w.must(err)
}

// until polls for a state that no channel announces.
func (w *ward) until(what string, holds func() bool) {
	w.Helper()
	for !holds() {
		if !pace.Sleep(w.ctx, 20*time.Millisecond) {
			w.Fatal("gave up waiting for " + what)
		}
	}
}

func (w *ward) status(receiver string, holds func(Status) bool) (status Status) {
	w.Helper()
	w.until("the status of "+receiver, func() bool {
		all, err := Statuses(w.ctx, w.Site, w.plan)
		w.must(err)
		if i := slices.IndexFunc(all, func(s Status) bool { return s.Receiver == receiver }); i >= 0 {
			status = all[i]
		}
		return status.Receiver != "" && holds(status)
	})
	return status
}

func settled(s Status) bool { return s.Waiting == 0 && s.Dead == 0 && !s.Delivered.IsZero() }

func (w *ward) letters() (*Ledger, []DeadLetter) {
	ledger := NewLedger(w.Site)
	w.must(ledger.Update(w.ctx))
	return ledger, ledger.DeadLetters()
}

// call is a request that a hook has had.
type call struct {
	Message
	header http.Header
	body   []byte
	at     time.Time
	status int
}

// hook is a webhook receiver on loopback.
type hook struct {
	*httptest.Server
	t *testing.T

	mu    sync.Mutex
	reply func(*call, http.ResponseWriter) int
	calls []call
}

func newHook(t *testing.T, status int) *hook {
	h := &hook{t: t}
	h.answer(status)
	h.Server = httptest.NewServer(h)
	t.Cleanup(h.Close)
	return h
}

func (h *hook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := call{header: r.Header, at: time.Now()}
	if c.body, _ = io.ReadAll(r.Body); json.Unmarshal(c.body, &c.Message) != nil {
		return // the sender was stopped halfway
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	c.status = h.reply(&c, w)
	h.calls = append(h.calls, c)
	w.WriteHeader(c.status)
	if c.status >= 300 {
		fmt.Fprintf(w, "no such bed; you sent %s to %s", r.Header.Get("Authorization"), r.RequestURI)
	}
}

func (h *hook) answer(status int) {
	h.replyWith(func(*call, http.ResponseWriter) int { return status })
}

func (h *hook) replyWith(reply func(*call, http.ResponseWriter) int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.reply = reply
}

func (h *hook) with(status int) []call {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(h.calls), func(c call) bool { return c.status != status })
}

// await returns the calls that got a status, once there are n.
func (h *hook) await(status, n int) []call {
	h.t.Helper()
	for ctx := kafkatest.Context(h.t); len(h.with(status)) < n; {
		if !pace.Sleep(ctx, 5*time.Millisecond) {
			h.t.Fatalf("%d calls got status %d, want %d", len(h.with(status)), status, n)
		}
	}
	return h.with(status)
}

func changes(calls []call) string {
	var words []alerts.Change
	for _, c := range calls {
		words = append(words, c.Change)
	}
	return fmt.Sprint(words)
}
