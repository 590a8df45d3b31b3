package main

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() { scriptCommands["retry"], scriptCommands["hook"] = retry, hook }

// retry runs a program until its output matches, and sets a variable, unless that is -, to
// the first group: retry PATTERN VARIABLE fuseline alerts ward
func retry(ts *testscript.TestScript, _ bool, args []string) {
	pattern, err := regexp.Compile("(?m)" + args[0])
	ts.Check(err)
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); <-time.After(50 * time.Millisecond) {
		_ = ts.Exec(args[2], args[3:]...) // it may fail until the site is up
		if match := pattern.FindStringSubmatch(ts.ReadFile("stdout")); match != nil {
			if args[1] != "-" {
				ts.Setenv(args[1], match[1])
			}
			return
		}
	}
	ts.Fatalf("the output never matched %s", args[0])
}

// hook serves $HOOK on loopback. It answers $HOOK/NNN with that status, and adds each body to hook.log.
func hook(ts *testscript.TestScript, _ bool, _ []string) {
	log, err := os.OpenFile(ts.MkAbs("hook.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	ts.Check(err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(log, "%s\n", body)
		status, _ := strconv.Atoi(r.URL.Path[1:])
		w.WriteHeader(status)
	}))
	ts.Defer(func() {
		server.Close()
		log.Close()
	})
	ts.Setenv("HOOK", server.URL)
}

var outage = flag.Duration("outage", 2*time.Second, "how long the receiver stays down in TestEveryAlertOutlastsAnOutageAndAKill")

const outageSite = `
name: %q
lateness: "0"
sources: a: schema: x: int
nodes: hit: {op: "alert", from: "a", when: "x > 0", kind: "fall", severity: "alert"}
sinks: alerts: from: "hit"
alerts: receivers: pager: webhook: url: "http://%s"
`

// pager notes the idempotency keys under which each resident's page has come.
type pager struct {
	mu       sync.Mutex
	keys     map[string][]string
	accepted map[string]bool
	// hang makes it take a page and never answer, which is what causes a repeat.
	hang bool
}

func (p *pager) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	var m struct{ Alert struct{ Key string } }
	if body, _ := io.ReadAll(r.Body); json.Unmarshal(body, &m) != nil {
		return
	}
	p.mu.Lock()
	hang := p.hang
	p.keys[m.Alert.Key], p.accepted[m.Alert.Key] = append(p.keys[m.Alert.Key], r.Header.Get("Idempotency-Key")), !hang
	p.mu.Unlock()
	if hang {
		<-r.Context().Done()
	}
}

func (p *pager) await(t *testing.T, heard, accepted int) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); ; <-time.After(10 * time.Millisecond) {
		p.mu.Lock()
		h, a := len(p.keys), strings.Count(fmt.Sprint(p.accepted), "true")
		p.mu.Unlock()
		if h >= heard && a >= accepted {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("heard of %d residents and accepted %d, want %d and %d", h, a, heard, accepted)
		}
	}
}

func TestEveryAlertOutlastsAnOutageAndAKill(t *testing.T) {
	t.Parallel()
	start := func(args ...string) (out io.Reader, kill func()) {
		cmd := exec.Command("fuseline", args...)
		cmd.Stderr = t.Output()
		out, _ = cmd.StdoutPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		kill = sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		t.Cleanup(kill)
		return out, kill
	}
	brokers, session := os.Getenv("FUSELINE_TEST_BROKERS"), "6s"
	if brokers == "" {
		out, _ := start("broker", "--listen", "127.0.0.1:0")
		brokers, _ = bufio.NewReader(out).ReadString('\n')
		brokers, session = strings.TrimSpace(brokers), "2s"
	}
	p, addr := &pager{keys: map[string][]string{}, accepted: map[string]bool{}}, ""
	listen := func() *http.Server {
		listener, err := net.Listen("tcp", cmp.Or(addr, "127.0.0.1:0"))
		if err != nil {
			t.Fatal(err)
		}
		server := &http.Server{Handler: p}
		addr = listener.Addr().String()
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(func() { server.Close() })
		return server
	}
	setHang := func(hang bool) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.hang = hang
	}
	receiver, site, falls := listen(), filepath.Join(t.TempDir(), "site.cue"), 0
	if err := os.WriteFile(site, fmt.Appendf(nil, outageSite, "outage-"+rand.Text(), addr), 0o600); err != nil {
		t.Fatal(err)
	}
	fall := func(n int) {
		var lines strings.Builder
		for range n {
			falls++
			fmt.Fprintf(&lines, `{"key":"resident-%d","time":%d,"x":1}`+"\n", falls, falls)
		}
		cmd := exec.Command("fuseline", "publish", site, "--input", "a=-", "--brokers", brokers)
		cmd.Stdin = strings.NewReader(lines.String())
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	run := []string{"run", site, "--brokers", brokers, "--session-timeout", session}

	fall(10)
	_, kill := start(run...)
	p.await(t, 10, 10)
	setHang(true)
	fall(10)
	p.await(t, 11, 10)
	receiver.Close()
	back := time.After(*outage)
	for range 2 {
		fall(10)
		kill() // with those in flight
		fall(10)
		_, kill = start(run...)
		<-time.After(*outage / 3) // this is the outage itself; nothing depends on how far the worker gets
	}
	<-back
	setHang(false)
	listen()
	up := time.Now()
	p.await(t, falls, falls)

	p.mu.Lock()
	defer p.mu.Unlock()
	owners, repeats := map[string]string{}, 0
	for resident, keys := range p.keys {
		repeats += len(keys) - 1
		for _, key := range keys {
			if owner := cmp.Or(owners[key], resident); key != keys[0] || owner != resident {
				t.Errorf("%s came under keys %v, and %s is %s's", resident, keys, key, owner)
			}
			owners[key] = resident
		}
	}
	if repeats == 0 {
		t.Error("the page that was never answered was not sent again")
	}
	t.Logf("%d of %d alerts, %d repeats, the last %s after the receiver came back", len(p.keys), falls, repeats, time.Since(up).Round(time.Millisecond))
}
