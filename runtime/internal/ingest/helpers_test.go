package ingest_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/twmb/franz-go/pkg/kgo"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/cli"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/ingest"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// asProgram makes the test binary act as fuseline, so that it can be killed.
const asProgram = "FUSELINE_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		cli.Main()
	}
	os.Setenv("INGEST_TOKEN", "open-sesame")
	os.Exit(m.Run())
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("want %q in: %s", part, text)
		}
	}
}

// eventually polls for a change that nothing announces.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(kafkatest.Timeout); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// logs collects what a bridge or process logs.
type logs struct {
	mu   sync.Mutex
	text strings.Builder
}

func newLogs(t *testing.T) *logs {
	l := new(logs)
	t.Cleanup(func() { t.Log(l) })
	return l
}

func (l *logs) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logs) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func (l *logs) await(t *testing.T, text string, times int) {
	t.Helper()
	eventually(t, "the log says "+text, func() bool { return strings.Count(l.String(), text) >= times })
}

// fixture is a pipeline with a name of its own on a cluster.
type fixture struct {
	*kafkatest.Cluster
	t    *testing.T
	plan *graph.Plan
}

const accel = `
sources: accel: schema: x: number & <=16
partitions: 1
`

func setUp(t *testing.T, text string, args ...any) *fixture {
	cluster := kafkatest.Start(t)
	plan, err := graph.Parse("site.cue", fmt.Sprintf(text, args...)+fmt.Sprintf("\nname: %q", cluster.Name()), graph.Options{Checks: []graph.Check{ingest.Check}})
	check(t, err)
	return &fixture{cluster, t, plan}
}

type bridge struct {
	*ingest.Bridge
	t    *testing.T
	logs *logs
	stop func() error
}

func (f *fixture) start() *bridge { return f.startOn(f.Cluster) }

func (f *fixture) startOn(cluster *kafkatest.Cluster) *bridge {
	f.t.Helper()
	ctx, cancel := context.WithCancel(f.t.Context())
	log := newLogs(f.t)
	b, err := ingest.Open(ctx, ingest.Options{
		Site: site.Site{Client: cluster.Client(), Name: f.plan.Name}, Plan: f.plan,
		Log: slog.New(slog.NewTextHandler(log, nil)), Metrics: ingest.NewMetrics(nil),
	})
	check(f.t, err)
	ended := make(chan error, 1)
	go func() { ended <- b.Run(ctx) }()
	stop := sync.OnceValue(func() error { cancel(); return <-ended })
	f.t.Cleanup(func() { _ = stop() })
	return &bridge{b, f.t, log, stop}
}

// values waits for n records of a source, and returns all that there are then, without their times.
func (f *fixture) values(source string, n int) (values []string) {
	f.t.Helper()
	for _, r := range f.records(source, n) {
		before, after, _ := strings.Cut(string(r.Value), `,"time":"`)
		_, after, _ = strings.Cut(after, `"`)
		values = append(values, strings.NewReplacer(`"`, "", "{", "", "}", "").Replace(before+after))
		contains(f.t, before, string(r.Key))
	}
	return values
}

func (f *fixture) records(topic string, n int) []*kgo.Record {
	f.ReadN(f.plan.Name+"."+topic, n)
	return f.Read(f.plan.Name + "." + topic)
}

func (f *fixture) rejects(n int) (rejects []site.Reject) {
	for _, r := range f.records("rejects", n) {
		var reject site.Reject
		check(f.t, json.Unmarshal(r.Value, &reject))
		rejects = append(rejects, reject)
	}
	return rejects
}

// post sends a body to the input "web" with the token, and returns the status and answer.
// Headers are pairs of a name and a value.
func (b *bridge) post(path, body string, headers ...string) string {
	b.t.Helper()
	return request(b.t, http.MethodPost, "http://"+b.Addr("web")+path, body, headers...)
}

func request(t *testing.T, method, url, body string, headers ...string) string {
	req, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	check(t, err)
	req.Header.Set("Authorization", "Bearer open-sesame")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	answer, _ := io.ReadAll(resp.Body)
	if after := resp.Header.Get("Retry-After"); after != "" {
		answer = fmt.Appendf(answer, "Retry-After: %s", after)
	}
	return fmt.Sprint(resp.StatusCode, " ", strings.TrimSpace(string(answer)))
}

func stream(t *testing.T, address, data string) {
	conn, err := net.Dial("tcp", address)
	check(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, data)
	check(t, err)
}
