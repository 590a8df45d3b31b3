package notify

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/remote"
	"github.com/fuseline/fuseline/schemas"
)

// signature is what a receiver computes from a request.
func signature(key []byte, c call) string {
	mac := hmac.New(sha256.New, key)
	mac.Write(append([]byte(c.header.Get("Webhook-Id")+"."+c.header.Get("Webhook-Timestamp")+"."), c.body...))
	return "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
}

func TestSignatureEqualsTheStandardWebhooksTestVector(t *testing.T) {
	s := &webhookSettings{Secret: &remote.Secret{Env: "SIGNING"}}
	t.Setenv("SIGNING", "whsec_"+"MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw\r\nthe next key")
	got, err := s.sign("msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", []byte(`{"test": 2432232314}`))
	if both := strings.Fields(got); err != nil || len(both) != 2 || both[0] != "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, secret := range []string{"", "\n", "whsec_", "whsec_*"} {
		t.Setenv("SIGNING", secret)
		if got, err := s.sign("id", "1", nil); err == nil {
			t.Errorf("secret %q signs as %q", secret, got)
		}
	}
}

func TestTLSNeedsTheAuthorityAndErrorsKeepTheURLSecret(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "ward" || password != "pass" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer server.Close()
	t.Setenv("URL", server.URL+"/s3cret")
	t.Setenv("PASSWORD", "pass")
	t.Setenv("CA", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	settings := &webhookSettings{}
	settings.SecretURL, settings.Username, settings.Password = &remote.Secret{Env: "URL"}, "ward", &remote.Secret{Env: "PASSWORD"}
	r := &Receiver{Destination: Destination{Webhook: settings, Timeout: schemas.Duration(time.Minute)}}
	if text := fmt.Sprint(r.Test(t.Context(), "ward", "pager")); !strings.Contains(text, "certificate") || strings.Contains(text, "s3cret") {
		t.Errorf("without the authority: %s", text)
	}
	settings.TLS = &remote.TLS{CA: &remote.Secret{Env: "CA"}}
	if err := r.Test(t.Context(), "ward", "pager"); err != nil {
		t.Error(err)
	}
}

func TestRetryAfterForms(t *testing.T) {
	date := func(d time.Duration) string { return time.Now().Add(d).UTC().Format(http.TimeFormat) }
	for text, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-5": 0, "120": 2 * time.Minute, "9999999999999999999": maxRetryAfter,
		date(-time.Hour): 0, date(5 * time.Minute): 5 * time.Minute, date(48 * time.Hour): maxRetryAfter,
	} {
		if got := parseRetryAfter(text).Round(time.Minute); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
