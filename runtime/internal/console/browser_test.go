package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/fuseline/fuseline/runtime/internal/site"
)

// page is a tab of headless Chromium.
type page struct {
	*rig
	tab context.Context
}

func chromium(t testing.TB) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("FUSELINE_TEST_SERVERS") == "1" {
		t.Fatal("Chromium is not on the PATH")
	}
	t.Skip("Chromium is not on the PATH")
	return ""
}

func (s *server) browse(path, user string) *page {
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(path), chromedp.WSURLReadTimeout(time.Minute), chromedp.WindowSize(1280, 900)}
	for flag := range strings.FieldsSeq("headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync disable-dev-shm-usage") {
		options = append(options, chromedp.Flag(flag, true))
	}
	options = append(options, chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	browser, stop := chromedp.NewExecAllocator(s.ctx, options...)
	tab, closeTab := chromedp.NewContext(browser)
	s.t.Cleanup(func() {
		closeTab()
		stop()
	})
	p := &page{s.rig, tab}
	p.run(chromedp.Navigate("http://" + s.addr))
	p.signIn(user)
	return p
}

func (p *page) run(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	p.must(chromedp.Do(p.tab, actions...))
}

func (p *page) eval(script string, result any) {
	p.t.Helper()
	value, err := chromedp.Run(p.tab, chromedp.Evaluate[[]byte](script))
	if p.must(err); result != nil {
		p.must(json.Unmarshal(value, result))
	}
}

func (p *page) text(selector string) (text string) {
	p.eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent).join('\n')`, selector), &text)
	return text
}

func (p *page) sees(selector, text string) {
	p.t.Helper()
	p.eventually(selector+" shows "+text, func() bool { return strings.Contains(p.text(selector), text) })
}

func (p *page) lacks(selector string) {
	p.t.Helper()
	var n int
	if p.eval(fmt.Sprintf(`document.querySelectorAll(%q).length`, selector), &n); n > 0 {
		p.t.Errorf("the page has %s: %q", selector, p.text(selector))
	}
}

func (p *page) visit(hash string) { p.eval(fmt.Sprintf(`location.hash = %q`, hash), nil) }

// press works a control by keyboard.
func (p *page) press(selector string) {
	p.eval(fmt.Sprintf(`document.querySelector(%q).focus()`, selector), nil)
	p.run(chromedp.KeyEvent(kb.Enter))
}

func (p *page) signIn(user string) {
	p.sees("form", "Sign in")
	p.eval(fmt.Sprintf(`[document.forms[0].elements.name.value, document.forms[0].password.value] = [%q, %q]`, user, password), nil)
	p.press("form button")
	p.sees(".link.live", "Connected")
}

// freezer holds back a server's writes, as a network that fails without closing anything does.
type freezer struct{ sync.RWMutex }

type frozenWriter struct {
	http.ResponseWriter
	*freezer
}

func (f *freezer) wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { next.ServeHTTP(frozenWriter{w, f}, r) })
}

func (w frozenWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w frozenWriter) Write(data []byte) (int, error) {
	w.RLock()
	defer w.RUnlock()
	return w.ResponseWriter.Write(data)
}

func TestBrowserAlertIsAcknowledgedAndStaysSo(t *testing.T) {
	t.Parallel()
	path, r := chromium(t), newRig(t)
	s := r.start(setup{})
	p := s.browse(path, "carer")
	p.sees(".banner.trouble", "No sensor has reported")
	p.sees(".calm", "Alerts may be missing")
	r.tag("r1", "hall", 1)
	p.sees(".calm", "No open alerts")
	p.eval(`window.notes = 0; OscillatorNode.prototype.start = () => window.notes++; OscillatorNode.prototype.stop = () => {}; 0`, nil)

	r.tag("r1", "lounge", 5)
	p.sees(".alarm", "r1 in lounge")
	p.sees(".room.troubled", "r1")
	r.eventually("it sounds", func() (sounded bool) {
		p.eval(`window.notes >= 3`, &sounded)
		return sounded
	})
	p.press("button.acknowledge")
	p.sees(".alarm", "Acknowledged by carer")

	s.stop()
	p.sees(".banner.trouble", "Connection lost")
	r.tag("r2", "hall", 5)
	r.start(setup{addr: s.addr})
	p.sees(".alarm.firing", "r2 in hall")
	p.sees(".alarm.acknowledged", "Acknowledged by carer")
	p.lacks("main.lost")
	var sameLoad bool
	if p.eval(`window.notes > 0`, &sameLoad); !sameLoad {
		t.Error("the page was loaded again")
	}
	p.press(".alarm.firing button.dismiss")
	p.visit("#/history")
	p.sees(".episode", "marked as false by carer")
}

func TestBrowserNeverShowsStaleDataAsCalm(t *testing.T) {
	t.Parallel()
	path, r := chromium(t), newRig(t)
	var network freezer
	p := r.start(setup{wrap: network.wrap}).browse(path, "viewer")
	r.send("mat", map[string]any{"cells": [][]int{{0, 4}}, "time": time.Now().Add(-5 * time.Minute)}, "hall")
	p.sees(".panels .tag", "No data for 5 min")
	p.sees(".calm.unsure", "no data from hall")

	network.Lock()
	thaw := sync.OnceFunc(network.Unlock)
	defer thaw()
	p.sees(".banner.trouble", "Connection lost")
	p.sees(".calm", "Alerts may be missing")
	r.tag("r1", "lounge", 5)
	thaw()
	p.sees(".alarm", "r1 in lounge")
	p.sees(".link.live", "Connected")
}

func TestBrowserShowsTextAsTextAndKeepsToRoles(t *testing.T) {
	t.Parallel()
	const name = `<img src=x onerror="window.ran = true">`
	path, r := chromium(t), newRig(t)
	s := r.start(setup{})
	_, err := r.site.Swap(r.ctx, r.version("4"), site.Activation{By: name, How: "swap"})
	r.must(err)
	p := s.browse(path, "viewer")
	r.tag(name, name+"!", 5)
	r.send("tag", map[string]any{"room": "hall", "g": name}, name)
	shows := func(hash, selector, text string) {
		t.Helper()
		p.visit(hash)
		p.sees(selector, text)
		p.lacks("main img, .banners img")
	}
	shows("#/", ".alarm", name+" in "+name)
	shows("#/", ".chip", name)
	p.lacks(".alarm button, .actions")
	shows("#/residents", ".resident", name)
	p.press(".resident")
	p.sees(".timeline", "Fall in "+name)
	p.lacks("main img, main button")
	shows("#/history", ".episode", name)
	shows("#/system", ".episode", "by "+name)
	p.lacks("button.rollback")

	// The missing buttons are a courtesy; the server is what refuses.
	p.eval(`Promise.all(['answers', 'rollback'].map(path => fetch('api/' + path, {method: 'POST', headers: {'Content-Type': 'application/json'}, body: '{}'})))
		.then(answers => { window.statuses = answers.map(a => a.status).join() }); 0`, nil)
	var statuses string
	r.eventually("the server has answered", func() bool {
		p.eval(`window.statuses ?? ''`, &statuses)
		return statuses != ""
	})
	if statuses != "403,403" {
		t.Errorf("a viewer's acknowledgement and rollback got %s", statuses)
	}

	p.press(".account button")
	p.signIn("admin")
	shows("#/pipeline?node=tag", ".inspector table", name)
	shows("#/system", ".rejects", name)
	p.sees("button.rollback", "Roll back")
	p.eval(`window.confirm = () => true; 0`, nil)
	p.press("button.rollback")
	p.sees(".episode", "Rollback by admin")
}
