package console_test

import (
	"bufio"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/console/history"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func contains(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("missing %s in %s", want, got)
		}
	}
}

func TestEachRoleReachesOnlyItsRoutes(t *testing.T) {
	t.Parallel()
	s := newRig(t).start(setup{idle: true})
	users := []string{"", "viewer", "carer", "admin"}
	for least, routes := range map[int][]string{
		1: {"GET /api/site", "GET /api/alerts", "GET /api/latest", "GET /api/keys", "GET /api/history", "GET /api/pipeline",
			"GET /api/status", "GET /api/versions", "GET /api/changes", "GET /api/session"},
		2: {"POST /api/answers"},
		3: {"GET /api/records", "GET /api/rejects", "GET /api/export", "POST /api/erase", "POST /api/rollback", "POST /api/actions"},
	} {
		for _, route := range routes {
			for level, user := range users {
				status, body := s.call(user, route, struct{}{})
				refused := status == http.StatusUnauthorized || status == http.StatusForbidden
				if refused != (level < least) || status >= 500 {
					t.Errorf("%s as %q: %d %s", route, user, status, body)
				}
			}
		}
	}
	if status, _ := s.call("", "GET /api/events", nil); status != http.StatusUnauthorized {
		t.Errorf("the stream without a user: %d", status)
	}
	contains(t, s.ok("admin", "POST /api/actions", map[string]string{"label": "Ring"}), "it rang")
}

func TestBadRequestsAreExplained(t *testing.T) {
	t.Parallel()
	s := newRig(t).start(setup{idle: true})
	type fields = map[string]string
	for _, c := range []struct {
		route  string
		body   any
		header fields
		status int
		want   string
	}{
		{"POST /api/answers", fields{"key": "a", "id": "x", "action": "acknowledge"}, nil, 404, "unknown alert"},
		{"POST /api/answers", fields{"key": "a", "id": "x", "action": "eat"}, nil, 400, "eat"},
		{"POST /api/answers", fields{"by": "somebody else"}, nil, 400, "unknown field"},
		{"POST /api/answers", fields{"note": strings.Repeat("x", 100_000)}, nil, 400, "too large"},
		{"POST /api/answers", nil, fields{"Content-Type": "text/plain"}, 415, "application/json"},
		{"POST /api/erase", fields{"key": "a"}, fields{"Origin": "https://example.org"}, 403, "another site"},
		{"GET /api/alerts", nil, fields{"Sec-Fetch-Site": "cross-site"}, 403, "another site"},
		{"GET /api/alerts", nil, fields{"Host": "example.org"}, 403, "--http-host"},
		{"POST /api/rollback", fields{}, nil, 404, "no version before"},
		{"GET /api/history?key=a&limit=0", nil, nil, 400, "1 to 1000"},
		{"GET /api/history?key=a&before=soon", nil, nil, 400, "earlier answer"},
		{"GET /api/records?node=hut", nil, nil, 404, "hit"},
		{"GET /api/nothing", nil, nil, 404, "the API has no"},
	} {
		req := s.request("admin", c.route, c.body)
		for name, value := range c.header {
			req.Header.Set(name, value)
		}
		req.Host = c.header["Host"]
		if status, body := s.do(req); status != c.status || !strings.Contains(body, c.want) {
			t.Errorf("%s %v: got %d %.200s, want %d with %q", c.route, c.header, status, body, c.status, c.want)
		}
	}
}

func TestAnyWorkerShowsTheWholeSite(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start(setup{})
	s := r.start(setup{idle: true})
	alert := s.fall("r1")
	s.send("tag", map[string]any{"room": "hall", "g": "much"}, "r2")
	s.ok("carer", "POST /api/answers", answerTo(alert, "acknowledge"))
	contains(t, s.await("/api/alerts", `"acknowledged"`), `"by":"carer"`, `"room":"lounge"`)
	s.await("/api/latest", `{"sink":"whereabouts","key":"r1"`)
	contains(t, s.await("/api/rejects", `"source":"tag"`), `"count":1`, "much")
	contains(t, s.await("/api/status", `"hit":{"in":1,"out":1`), `"problems":[]`)
	contains(t, s.ok("viewer", "GET /api/pipeline", nil), `"name":"hit","op":"alert","from":["tag"]`)
	for _, part := range []string{"node=hit", "sink=alerts"} {
		contains(t, s.await("/api/records?"+part, `"Fall in lounge"`), `"keys":["r1"]`)
	}

	_, err := r.site.Swap(r.ctx, r.version("4"), site.Activation{By: "somebody", How: "swap"})
	r.must(err)
	s.ok("admin", "POST /api/rollback", struct{}{})
	latest := parse[[]struct {
		Generation       int
		Version, By, How string
	}](t, s.ok("viewer", "GET /api/versions", nil))[0]
	if latest.Version != r.plan.Version || latest.By != "admin" || latest.How != "rollback" {
		t.Errorf("after the rollback: %+v", latest)
	}
	contains(t, s.ok("viewer", fmt.Sprint("GET /api/changes?generation=", latest.Generation), nil), "hit", "4", "3")
}

func TestHistoryOutlivesTheTopics(t *testing.T) {
	t.Parallel()
	r, file := newRig(t), filepath.Join(t.TempDir(), "history.db")
	s := r.start(setup{history: file})
	s.fall("r1")
	s.await("/api/history?key=r1&kind=alert", "raised")
	before := s.await("/api/history?key=r1", "whereabouts")
	s.stop()

	// The same pipeline on a new broker has empty topics, whose offsets start again.
	r.moveToNewBroker()
	s = r.start(setup{history: file})
	if after := s.ok("viewer", "GET /api/history?key=r1", nil); after != before {
		t.Errorf("got %s, want %s", after, before)
	}
	s.tag("r1", "hall", 1)
	s.await("/api/history?key=r1", "hall")
	lines := strings.Split(strings.TrimSpace(s.ok("admin", "GET /api/export?key=r1", nil)), "\n")
	if len(lines) != 3 || parse[history.Entry](t, lines[0]).Kind != "location" {
		t.Errorf("the export is %q", lines)
	}
}

func TestAnErasedResidentDoesNotComeBack(t *testing.T) {
	t.Parallel()
	const gone = "resident-to-erase"
	r, dir := newRig(t), t.TempDir()
	s, other := r.start(setup{history: filepath.Join(dir, "history.db")}), r.start(setup{idle: true})
	alert := s.fall(gone)
	s.fall("r2")
	s.send("tag", map[string]any{"g": "much"}, gone)
	s.await("/api/rejects", gone)
	if status, body := s.call("admin", "POST /api/erase", map[string]string{"key": gone}); status != http.StatusConflict {
		t.Fatalf("with an open alert: %d %s", status, body)
	}
	s.ok("carer", "POST /api/answers", answerTo(alert, "dismiss"))
	for _, each := range []*server{s, other} {
		each.await("/api/history?kind=alert", "dismiss")
		each.await("/api/history?kind=location", gone)
		r.eventually("the alert is closed", func() bool { return !strings.Contains(each.ok("admin", "GET /api/alerts", nil), gone) })
	}
	s.ok("admin", "POST /api/erase", map[string]string{"key": gone})
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	for _, file := range files {
		if data, _ := os.ReadFile(file); strings.Contains(string(data), gone) {
			t.Errorf("%s still holds the key", file)
		}
	}
	r.eventually("the other console has obeyed", func() bool { return !strings.Contains(other.ok("admin", "GET /api/keys", nil), gone) })

	// A console without a past reads the topics from their start. These records come after the erased ones, in both partitions.
	fresh := r.start(setup{idle: true})
	later := map[int32]string{}
	for i := 0; len(later) < 2; i++ {
		later[kafka.Partition(fmt.Sprint("later-", i), 2)] = fmt.Sprint("later-", i)
	}
	for _, key := range later {
		fresh.fall(key)
		for _, path := range []string{"/api/history?kind=alert", "/api/history?kind=location", "/api/latest"} {
			fresh.await(path, key)
		}
	}
	for _, each := range []*server{s, other, fresh} {
		for _, path := range []string{"keys", "latest", "alerts", "rejects", "records?node=tag", "history?kind=alert", "export?key=" + gone} {
			if answer := each.ok("admin", "GET /api/"+path, nil); strings.Contains(answer, gone) {
				t.Errorf("%s has the erased key: %s", path, answer)
			}
		}
		contains(t, each.ok("admin", "GET /api/keys", nil), `"r2"`)
	}
}

func TestProblemsAreNamed(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	stopBroker, topic := r.moveToNewBroker(), r.site.Name+".tag"
	_, err := r.site.Client.EnsureTopics(r.ctx, kafka.TopicSpec{Name: topic, Partitions: 2, Configs: map[string]string{"message.timestamp.type": "CreateTime"}})
	r.must(err)
	for range 3 {
		r.Produce(&kgo.Record{Topic: topic, Key: []byte("r1"), Value: []byte(`{"room":"hall","g":1,"time":1}`), Timestamp: time.Now().Add(-time.Hour)})
	}
	s := r.start(setup{idle: true})
	contains(t, s.ok("viewer", "GET /api/status", nil), "No sensor has reported", "No worker is handling alerts", "Readings have waited")
	working := r.start(setup{})
	r.tag("r1", "hall", 1)
	s.await("/api/status", `"problems":[]`)

	working.stop()
	stopBroker()
	res, err := http.DefaultClient.Do(s.request("viewer", "GET /api/events", nil))
	r.must(err)
	defer res.Body.Close()
	for lines := bufio.NewScanner(res.Body); lines.Scan(); {
		if strings.Contains(lines.Text(), "cannot reach Kafka") {
			return
		}
	}
	t.Error("the stream never said that Kafka is gone")
}
