package console_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/console"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/console/history"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/notify"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

const ward = `
partitions: 2
lateness:   "0s"
sources: tag: schema: {room: string, g: number}
sources: mat: schema: cells: [...[...number]]
nodes: {
	hit: {op: "alert", from: "tag", when: "g > LIMIT", kind: "fall", severity: "alert", message: "Fall in {room}", keep: ["room"]}
	moved: {op: "change", from: "tag", of: "room"}
	place: {op: "select", from: "moved", keep: ["room"]}
}
sinks: {alerts: from: "hit", whereabouts: from: "place", carpet: from: "mat"}
console: rooms: {lounge: at: [0, 0], hall: at: [4, 0]}
`

// The users are named after their roles.
const password = "correct horse"

// rig is a site on a test's cluster.
type rig struct {
	*kafkatest.Cluster
	t     testing.TB
	ctx   context.Context
	site  site.Site
	plan  *graph.Plan
	users string
}

func newRig(t testing.TB) *rig {
	cluster := kafkatest.Start(t)
	r := &rig{Cluster: cluster, t: t, ctx: kafkatest.Context(t), site: site.Site{Client: cluster.Client(), Name: cluster.Name()}}
	r.plan, r.users = r.version("3"), filepath.Join(t.TempDir(), "users.json")
	r.must(access.EditAccounts(r.users, func(accounts access.Accounts) (err error) {
		for _, role := range []access.Role{access.Viewer, access.Carer, access.Admin} {
			accounts[string(role)], err = access.NewAccount(role, password, 1)
		}
		return err
	}))
	return r
}

// moveToNewBroker leaves the cluster for an empty one of the test's own.
func (r *rig) moveToNewBroker() (stop func()) {
	broker, err := kafka.StartEmbedded(kafka.EmbeddedConfig{})
	r.must(err)
	stop = sync.OnceFunc(broker.Close)
	r.t.Cleanup(stop)
	r.Cluster = kafkatest.At(r.t, broker.Addr())
	r.site.Client = r.Client()
	return stop
}

func (r *rig) version(limit string) *graph.Plan {
	return pipetest.Plan(r.t, fmt.Sprintf("%s\nname: %q", strings.Replace(ward, "LIMIT", limit, 1), r.site.Name))
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// send writes one reading for each key. It is stamped with the present unless the fields have a time.
func (r *rig) send(source string, fields map[string]any, keys ...string) {
	r.t.Helper()
	if fields["time"] == nil {
		fields["time"] = time.Now()
	}
	value, err := json.Marshal(fields)
	r.must(err)
	batch := r.site.Client.NewBatch()
	for _, key := range keys {
		r.must(batch.Append(kafka.TopicPartition{Topic: r.site.Name + "." + source, Partition: kafka.Partition(key, 2)}, []byte(key), value))
	}
	r.must(r.site.Client.NewProducer().Send(r.ctx, batch))
}

func (r *rig) tag(key, room string, g float64) {
	r.send("tag", map[string]any{"room": room, "g": g}, key)
}

// eventually polls what has no event to wait for.
func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	for !holds() {
		select {
		case <-r.ctx.Done():
			r.t.Fatalf("it never came about that %s", what)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// setup says how a server differs from the usual one.
type setup struct {
	addr, history string
	// idle leaves out the tasks and the alerts' life cycle, so that all it shows is another worker's.
	idle bool
	// wrap, if it is set, stands before the console.
	wrap func(http.Handler) http.Handler
}

// server is a worker with its console.
type server struct {
	*rig
	addr string
	stop func()
}

func (r *rig) start(s setup) *server {
	r.t.Helper()
	log, on := slog.New(slog.DiscardHandler), r.site
	on.Client = r.Client()
	w, err := worker.Start(r.ctx, worker.Options{Site: on, Plan: r.plan, Log: log})
	r.must(err)
	options := console.Options{Guard: access.Guard{Loopback: true}, Retention: 24 * time.Hour}
	options.Actions = []console.Action{{Label: "Ring", Run: func(context.Context) (string, error) { return "it rang", nil }}}
	options.Door, err = access.NewDoor(r.users, log)
	r.must(err)
	options.Store, err = history.Open(r.ctx, s.history, on.Name)
	r.must(err)
	listener, err := net.Listen("tcp", cmp.Or(s.addr, "127.0.0.1:0"))
	r.must(err)
	c := console.New(options)
	web := &http.Server{Handler: c, ReadHeaderTimeout: time.Minute}
	// Loopback's buffers would take megabytes before a reader that has stalled blocks a write.
	web.ConnState = func(conn net.Conn, _ http.ConnState) { _ = conn.(*net.TCPConn).SetWriteBuffer(32 << 10) }
	if s.wrap != nil {
		web.Handler = s.wrap(c)
	}
	ctx, cancel := context.WithCancel(r.ctx)
	var group sync.WaitGroup
	group.Go(func() { _ = web.Serve(listener) })
	group.Go(func() { c.Run(ctx, w) })
	if !s.idle {
		group.Go(func() { _ = w.Run(ctx) })
		group.Go(func() { notify.New(notify.Options{Site: on, Current: w.Current, Ready: w.Ready, Log: log}).Run(ctx) })
	}
	started := &server{r, listener.Addr().String(), sync.OnceFunc(func() {
		cancel()
		_ = web.Close()
		group.Wait()
		_ = options.Store.Close()
	})}
	r.t.Cleanup(started.stop)
	r.eventually("the console is ready", func() bool {
		status, _ := started.call("viewer", "GET /api/site", nil)
		return status == http.StatusOK && (s.idle || w.Ready() == nil)
	})
	return started
}

func (s *server) request(user, route string, body any) *http.Request {
	method, path, _ := strings.Cut(route, " ")
	data, _ := json.Marshal(body)
	req, err := http.NewRequestWithContext(s.ctx, method, "http://"+s.addr+path, bytes.NewReader(data))
	s.must(err)
	req.Header.Set("Content-Type", "application/json")
	if user != "" {
		req.SetBasicAuth(user, password)
	}
	return req
}

func (s *server) do(req *http.Request) (status int, body string) {
	s.t.Helper()
	req.Close = true // a restarted server has none of the old connections
	res, err := http.DefaultClient.Do(req)
	s.must(err)
	defer res.Body.Close()
	data, err := io.ReadAll(res.Body)
	s.must(err)
	return res.StatusCode, string(data)
}

func (s *server) call(user, route string, body any) (int, string) {
	s.t.Helper()
	return s.do(s.request(user, route, body))
}

// ok makes a call that must succeed.
func (s *server) ok(user, route string, body any) string {
	s.t.Helper()
	status, answer := s.call(user, route, body)
	if status != http.StatusOK {
		s.t.Fatalf("%s as %s: %d %s", route, user, status, answer)
	}
	return answer
}

// await waits until an answer holds a text, and returns the answer.
func (s *server) await(path, text string) (answer string) {
	s.t.Helper()
	s.eventually(path+" holds "+text, func() bool {
		answer = s.ok("admin", "GET "+path, nil)
		return strings.Contains(answer, text)
	})
	return answer
}

// fall raises an alert and returns it once the console has it.
func (s *server) fall(key string) alerts.Alert {
	s.t.Helper()
	s.tag(key, "lounge", 5)
	quoted, _ := json.Marshal(key)
	open := parse[[]alerts.Alert](s.t, s.await("/api/alerts", string(quoted)))
	return open[len(open)-1]
}

func parse[T any](t testing.TB, text string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return v
}

func answerTo(a alerts.Alert, action string) map[string]string {
	return map[string]string{"key": a.Key, "id": a.ID, "action": action}
}
