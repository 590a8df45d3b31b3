package cli

import (
	"crypto/x509"
	"encoding/pem"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/internal/site"
)

// The server listens on loopback, and only the console is told otherwise.
func TestOffLoopbackWithoutUsersOnlyHealthIsServedAndOverTLS(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	lender := httptest.NewTLSServer(nil) // it has a certificate, and a client that trusts it
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	must(err)
	both := filepath.Join(t.TempDir(), "server.pem")
	must(os.WriteFile(both, append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))

	var url string
	log := slog.New(slog.DiscardHandler)
	flags := &httpFlags{addr: ":0", cert: both, key: both, listening: func(at string) { url = at }}
	s, err := flags.listen(log)
	must(err)
	defer s.close()
	if !s.loopback || !strings.HasPrefix(url, "https://127.0.0.1:") {
		t.Fatalf("it listens on %s", url)
	}
	s.loopback = false
	_, closeConsole, err := new(consoleFlags).open(t.Context(), flags, s, site.Site{Name: "ward"}, log)
	must(err)
	defer closeConsole()
	for path, want := range map[string]string{"/healthz": "ok", "/metrics": "go_goroutines", "/": "fuseline users add", "/api/alerts": "fuseline users add"} {
		res, err := lender.Client().Get(url + path)
		must(err)
		body, _ := io.ReadAll(res.Body)
		must(res.Body.Close())
		if !strings.Contains(string(body), want) || (res.StatusCode == http.StatusForbidden) != strings.Contains(want, "users") {
			t.Errorf("%s: %s %.200s", path, res.Status, body)
		}
	}
}
