package notify

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
)

const pager = `receivers: pager: webhook: url: %q`

func TestASwapCompletesWhileAWebhookIsDownAndThePageStillArrives(t *testing.T) {
	t.Parallel()
	h := newHook(t, 503)
	w := newWard(t, pager, h.URL)
	w.start()
	w.feel("ana", 2)
	failed := h.await(503, 1)[0]
	// The new version would not even route this alert to the receiver.
	w.swap(strings.Replace(falls, "x > 5", "x > 6", 1), pager+`, receivers: pager: routes: [{severity: "critical"}]`, h.URL)
	h.answer(200)
	if got := h.await(200, 1)[0]; !bytes.Equal(got.body, failed.body) || got.header.Get("Idempotency-Key") != failed.ID {
		t.Errorf("tried %s\ndelivered %s", failed.body, got.body)
	}
}

func TestASwapCanMendAnAddressOrRemoveAReceiverWithoutLoss(t *testing.T) {
	t.Parallel()
	wrong, right := newHook(t, 404), newHook(t, 200)
	w := newWard(t, pager+`, receivers: old: webhook: url: %[1]q`, wrong.URL)
	w.start()
	w.feel("ana", 2)
	wrong.await(404, 2)
	w.swap(falls, pager, right.URL)
	right.await(200, 1)
	w.status("old", func(s Status) bool { return s.Dead == 1 && s.Waiting == 0 })
	ledger, letters := w.letters()
	w.must(ledger.Resend(w.ctx, letters, "pager"))
	if got := right.await(200, 2); got[0].ID == got[1].ID || got[1].Receiver != "pager" || letters[0].Reason != errNoReceiver.Error() {
		t.Errorf("got %s\nfrom %+v", got[1].body, letters)
	}
}

func TestARefusedMessageIsSetAsideAndTheNextIsDelivered(t *testing.T) {
	t.Parallel()
	h := newHook(t, 422)
	dir := t.TempDir()
	_ = os.WriteFile(filepath.Join(dir, "url"), []byte(h.URL+"/s3cret-path\n"), 0o600)
	_ = os.WriteFile(filepath.Join(dir, "token"), []byte("s3cret-token"), 0o600)
	w := newWard(t, `receivers: pager: webhook: {secretURL: file: %q, token: file: %q}`, filepath.Join(dir, "url"), filepath.Join(dir, "token"))
	_, stop := w.start()
	w.feel("ana", 2)
	refused := h.await(422, 1)[0]
	h.answer(200)
	w.feel("cy", 2)
	if got := h.await(200, 1)[0]; got.Alert.Key != "cy" {
		t.Errorf("delivered %s", got.body)
	}
	w.status("pager", func(s Status) bool { return s.Dead == 1 && s.Waiting == 0 })
	ledger, letters := w.letters()
	if l := letters[0]; l.ID != refused.ID || l.Attempts != 1 || l.Reason != `HTTP 422 Unprocessable Entity: "no such bed; you sent Bearer [secret] to [secret]"` {
		t.Errorf("dead letter: %+v", l)
	}

	stop() // a request to send again waits for the next worker
	w.must(ledger.Resend(w.ctx, letters, ""))
	w.start()
	w.status("pager", settled)
	if got := h.with(200); len(got) != 2 || !bytes.Equal(got[1].body, refused.body) {
		t.Errorf("after the resend: %d calls, the last %s", len(got), got[len(got)-1].body)
	}
}

func TestUnauthorizedIsNotDelivered(t *testing.T) {
	t.Parallel()
	h, token := newHook(t, 0), filepath.Join(t.TempDir(), "token")
	h.replyWith(func(c *call, _ http.ResponseWriter) int {
		return map[bool]int{true: 204, false: 401}[c.header.Get("Authorization") == "Bearer new"]
	})
	_ = os.WriteFile(token, []byte("old\n"), 0o600)
	w := newWard(t, pager+`, receivers: pager: webhook: token: file: %q`, h.URL, token)
	w.start()
	w.feel("ana", 2)
	h.await(401, 2)
	if s := w.status("pager", func(s Status) bool { return s.Failure != "" }); s.Waiting != 1 || !s.Delivered.IsZero() || s.Failure != "HTTP 401 Unauthorized" {
		t.Errorf("status: %+v", s)
	}
	_ = os.WriteFile(token, []byte("new\n"), 0o600)
	if s := w.status("pager", settled); s.Failure != "" || len(h.with(204)) != 1 {
		t.Errorf("status: %+v", s)
	}
}

func TestARedirectIsNotDeliveryAndPatienceEnds(t *testing.T) {
	t.Parallel()
	login := newHook(t, 200)
	moved := httptest.NewServer(http.RedirectHandler(login.URL, http.StatusTemporaryRedirect))
	defer moved.Close()
	w := newWard(t, pager+`, receivers: pager: giveUp: "300ms"`, moved.URL)
	w.start()
	w.feel("ana", 2)
	w.status("pager", func(s Status) bool { return s.Dead == 1 })
	if _, letters := w.letters(); letters[0].Attempts < 2 || !strings.HasPrefix(letters[0].Reason, "HTTP 307") || len(login.with(200)) > 0 {
		t.Errorf("dead letter: %+v", letters[0])
	}
}

func TestRetryAfterIsKept(t *testing.T) {
	t.Parallel()
	h, asked := newHook(t, 0), false
	h.replyWith(func(_ *call, w http.ResponseWriter) int {
		if asked {
			return 200
		}
		asked = true
		w.Header().Set("Retry-After", "2")
		return 429
	})
	w := newWard(t, pager, h.URL)
	w.start()
	w.feel("ana", 2)
	w.feel("cy", 2)
	if waited := h.await(200, 2)[0].at.Sub(h.with(429)[0].at); waited < 2*time.Second {
		t.Errorf("came back after %s", waited)
	}
}

func TestOneFailingMessageHoldsUpOnlyItsOwnAlert(t *testing.T) {
	t.Parallel()
	h := newHook(t, 0)
	h.replyWith(func(c *call, _ http.ResponseWriter) int {
		return map[bool]int{true: 500, false: 200}[c.Alert.Key == "ana"]
	})
	w := newWard(t, pager, h.URL)
	_, stop := w.start()
	w.feel("ana", 2, 9, 0)
	w.status("pager", func(s Status) bool { return s.Waiting == 3 })
	w.feel("cy", 2)
	w.status("pager", func(s Status) bool { return s.Waiting == 3 && !s.Delivered.IsZero() })
	stop()
	h.answer(200)
	w.start()
	w.status("pager", settled)
	if got := h.with(200); got[0].Alert.Key != "cy" || changes(got) != "[raised raised worsened resolved]" {
		t.Errorf("got %s", changes(got))
	}
}

func TestAReceiverThatHangsDelaysNoOther(t *testing.T) {
	t.Parallel()
	release, h := make(chan struct{}), newHook(t, 200)
	hanging := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }))
	defer hanging.Close()
	defer close(release)
	w := newWard(t, pager+`, receivers: a: {webhook: url: %q, timeout: "1h"}`, h.URL, hanging.URL)
	w.start()
	for i := range 20 {
		w.feel(fmt.Sprint("resident-", i), 2)
	}
	h.await(200, 20)
	w.status("a", func(s Status) bool { return s.Waiting == 20 })
}

func TestWorkersComeAndGoAndEachPageIsSentOnce(t *testing.T) {
	t.Parallel()
	h := newHook(t, 200)
	w := newWard(t, pager, h.URL)
	stopTasks, stopNotify := w.start()
	for i := range 3 {
		nextTasks, nextNotify := w.start()
		w.feel(fmt.Sprint("resident-", i), 2, 0)
		h.await(200, 2*(i+1))
		w.status("pager", settled)
		stopNotify()
		stopTasks()
		stopTasks, stopNotify = nextTasks, nextNotify
	}
	w.feel("last", 2)
	w.until("the last page", func() bool { got := h.with(200); return got[len(got)-1].Alert.Key == "last" })
	if got := changes(h.with(200)); got != "[raised resolved raised resolved raised resolved raised]" {
		t.Errorf("got %s", got)
	}
}

func TestANameStaysTextAndReceiversGetTheirOwnKeys(t *testing.T) {
	t.Parallel()
	h, secret := newHook(t, 200), filepath.Join(t.TempDir(), "secret")
	_ = os.WriteFile(secret, []byte("plain words"), 0o600)
	w := newWard(t, `receivers: {for n in ["a", "b"] {(n): webhook: {url: %q, secret: file: %q, headers: "X-Ward": "north"}}}`, h.URL, secret)
	w.start()
	w.feel(hostile, 2)
	got := h.await(200, 2)
	for _, c := range got {
		if c.Alert.Key != hostile || c.Alert.Field("room") != "hall" || !c.Page || c.Alert.Version != w.plan.Version || c.Alert.State != alerts.Firing {
			t.Errorf("body: %s", c.body)
		}
		if header := fmt.Sprint(c.header); strings.Contains(header, "Injected") || strings.Contains(header, "Neil") || c.header.Get("X-Ward") != "north" {
			t.Errorf("header: %s", header)
		}
		if want := signature([]byte("plain words"), c); c.header.Get("Webhook-Signature") != want {
			t.Errorf("signature: got %q, want %q", c.header.Get("Webhook-Signature"), want)
		}
	}
	if got[0].ID == got[1].ID {
		t.Error("a gateway behind both receivers would drop one page")
	}
}
