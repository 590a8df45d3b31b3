package confluent

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/confluent/registrytest"
)

var one = []byte("\x00\x00\x00\x00\x01\x02")

// impatient starts a registry with one schema, and a client that soon gives up.
func impatient(t *testing.T) (*registrytest.Server, *Registry) {
	server := registrytest.Start(t)
	server.Add(registrytest.Schema{Schema: `"long"`})
	r := FromEnv()
	r.retryFor, r.firstPause = 200*time.Millisecond, time.Millisecond
	return server, r
}

func TestOutageIsNoFaultOfTheMessageAndIsNotRemembered(t *testing.T) {
	for name, fault := range map[string]http.HandlerFunc{
		"store error":  registrytest.Refusal(http.StatusInternalServerError, 50001, "Error in the backend datastore"),
		"too many":     registrytest.Refusal(http.StatusTooManyRequests, 429, "Slow down"),
		"login":        registrytest.Refusal(http.StatusUnauthorized, 40101, "Unauthorized"),
		"wrong path":   registrytest.Refusal(http.StatusNotFound, 404, "HTTP 404 Not Found"),
		"proxy's 404":  http.NotFound,
		"login page":   func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") },
		"other server": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") },
		"hangs up":     func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		server, r := impatient(t)
		server.Fail(fault)
		if err := r.Await(one, time.Minute); !errors.Is(err, ErrUnavailable) {
			t.Errorf("%s: %v", name, err)
		}
		server.Fail(nil)
		r.retryFor = time.Minute
		if got, err := r.AppendJSON(nil, one); err != nil || string(got) != "1" {
			t.Errorf("%s, afterwards: %s, %v", name, got, err)
		}
	}
}

func TestAnswersAreRemembered(t *testing.T) {
	server, r := impatient(t)
	r.retryFor, r.missingFor = time.Minute, time.Hour
	for range 3 {
		if err := errors.Join(r.Await(one, time.Minute), r.Await([]byte("\x00junk"), time.Minute)); err != nil {
			t.Fatal(err)
		}
		server.Fail(http.NotFound)
	}
	if server.Requests() != 2 {
		t.Errorf("%d requests", server.Requests())
	}
}

func TestSchemaThatWasMissingIsAskedForAgain(t *testing.T) {
	server, r := impatient(t)
	r.retryFor, r.missingFor = time.Minute, 0
	two := []byte("\x00\x00\x00\x00\x02\x04")
	if _, err := r.AppendJSON(nil, two); !notFound(err) {
		t.Fatal(err)
	}
	server.Add(registrytest.Schema{Schema: `"int"`})
	if got, err := r.AppendJSON(nil, two); err != nil || string(got) != "2" {
		t.Errorf("%s, %v", got, err)
	}
}

const guid = "\x01\x00\x11\x22\x33\x44\x55\x66\x77\x88\x99\xaa\xbb\xcc\xdd\xee\xff"

func TestASchemaNamedInAHeaderIsFound(t *testing.T) {
	server, r := impatient(t)
	r.retryFor = time.Minute
	server.Add(registrytest.Schema{
		GUID: "00112233-4455-6677-8899-aabbccddeeff", Type: "PROTOBUF", Schema: `syntax = "proto3"; message A {} message B { int32 n = 1; }`,
	})
	for _, c := range []struct{ header, value, want string }{
		{guid + "\x02\x02", "\x08\x07", `{"n":7}`},
		{guid + "\x02\x02", "", `{"n":0}`},
		{"\x00\x00\x00\x00\x01", "\x00", "0"},
		{"", string(one), "1"},
	} {
		if got, err := r.AppendJSON(nil, r.Join([]byte(c.header), []byte(c.value))); err != nil || string(got) != c.want {
			t.Errorf("header %q, value %q: %s, %v", c.header, c.value, got, err)
		}
	}
}

// Were the registry taken to be down, the message would hold up its partition for good.
func TestBytesThatOnlyLookFramedAreAtFault(t *testing.T) {
	server, r := impatient(t)
	r.retryFor = 5 * time.Second
	if _, err := r.AppendJSON(nil, []byte("\x00\xff\xfe\xfd\xfc")); !notFound(err) {
		t.Errorf("an id of more than 31 bits: %v", err)
	}
	server.Fail(registrytest.Refusal(http.StatusNotFound, 404, "HTTP 404 Not Found"))
	if _, err := r.AppendJSON(nil, []byte(guid)); errors.Is(err, ErrUnavailable) || !strings.Contains(fmt.Sprint(err), "too old") {
		t.Errorf("a GUID, and a registry that knows none: %v", err)
	}
}

func TestSecondRegistryTakesOverWithTheLogin(t *testing.T) {
	first, second := registrytest.Start(t), registrytest.Start(t)
	second.Add(registrytest.Schema{Schema: `"long"`})
	logins := make(chan string, 1)
	first.Fail(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		logins <- user + ":" + password
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	t.Setenv(URLVariable, first.URL+", "+second.URL+"/")
	t.Setenv("FUSELINE_REGISTRY_USERNAME", "ward")
	t.Setenv("FUSELINE_REGISTRY_PASSWORD", "example")
	if got, err := FromEnv().AppendJSON(nil, one); err != nil || string(got) != "1" || <-logins != "ward:example" {
		t.Errorf("%s, %v", got, err)
	}
}

func TestIncompatibleSchemaIsRefusedForGood(t *testing.T) {
	server, r := impatient(t)
	r.retryFor = time.Minute
	server.Fail(registrytest.Refusal(http.StatusConflict, 409, "Schema being registered is incompatible with an earlier schema"))
	_, err := r.NewWriter(t.Context(), "avro", "out", "out", nil)
	if err == nil || errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), `subject out-value: the schema registry answers "Schema being`) {
		t.Error(err)
	}
}
