// Package confluent reads and writes messages in Confluent's wire format: a zero, the id of
// a schema in a registry, and Avro, Protobuf or JSON written with that schema.
package confluent

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/remote"
)

// URLVariable is the environment variable that names the registry.
const URLVariable = envPrefix + "URL"

const envPrefix = "FUSELINE_REGISTRY_"

// ErrUnavailable marks the errors that are no fault of a message or a schema: the registry
// is down, or refuses the login. The same call may well succeed later.
var ErrUnavailable = errors.New("the schema registry is unavailable")

// errNoRegistry is the error of a nil [Registry].
var errNoRegistry = errors.New("no schema registry is named; set " + URLVariable)

// A Registry is a client of a schema registry that remembers what it has fetched. It is safe for concurrent use.
type Registry struct {
	urls            []string
	user            string
	password, token *remote.Secret
	http            *http.Client
	mistake         error
	// A call is tried again and again for this long, with pauses that double.
	retryFor, firstPause time.Duration
	// missingFor is how long it is believed that there is no schema of some id.
	missingFor time.Duration

	mu      sync.Mutex
	fetches map[schemaID]*fetch
}

var shared sync.Map // of *Registry, by URL

// FromEnv returns the process's client of the registry that FUSELINE_REGISTRY_* describe, or nil if they name none.
func FromEnv() *Registry {
	urls := os.Getenv(URLVariable)
	if urls == "" {
		return nil
	}
	r, ok := shared.Load(urls)
	if !ok {
		r, _ = shared.LoadOrStore(urls, newRegistry(urls))
	}
	return r.(*Registry)
}

func newRegistry(urls string) *Registry {
	r := &Registry{
		user: os.Getenv(envPrefix + "USERNAME"), password: secret("PASSWORD"), token: secret("TOKEN"),
		retryFor: 30 * time.Second, firstPause: 100 * time.Millisecond, missingFor: time.Second, fetches: map[schemaID]*fetch{},
	}
	for text := range strings.SplitSeq(urls, ",") {
		if u, err := remote.ParseURL(strings.TrimSpace(text), "https", "http"); err != nil {
			r.mistake = fmt.Errorf("%s: %w", URLVariable, err)
		} else {
			r.urls = append(r.urls, strings.TrimSuffix(u.String(), "/"))
		}
	}
	tls := &remote.TLS{CA: secret("TLS_CA"), Cert: secret("TLS_CERT"), Key: secret("TLS_KEY")}
	config, err := tls.Config()
	if err = cmp.Or(tls.Check(), err); err != nil {
		r.mistake = fmt.Errorf("%s*: %w", envPrefix, err)
	}
	r.http = &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, IdleConnTimeout: time.Minute}}
	return r
}

// secret is in the variable of a name, or in the file that NAME_FILE names.
func secret(name string) *remote.Secret {
	if path := os.Getenv(envPrefix + name + "_FILE"); path != "" {
		return &remote.Secret{File: path}
	}
	if os.Getenv(envPrefix+name) != "" {
		return &remote.Secret{Env: envPrefix + name}
	}
	return nil
}

// Check reports what is wrong with the settings, without asking the registry.
func (r *Registry) Check() error {
	if r == nil {
		return errNoRegistry
	}
	return r.mistake
}

// A refusal is the registry's own answer that something is not there or not allowed.
type refusal struct {
	Code    int `json:"error_code"`
	Message string
}

func (e *refusal) Error() string {
	return fmt.Sprintf("the schema registry answers %.300q (error %d)", e.Message, e.Code)
}

// notFound reports whether the registry has no such subject, version or schema.
func notFound(err error) bool {
	e, ok := errors.AsType[*refusal](err)
	return ok && e.Code/100 == http.StatusNotFound
}

// call gets a path, or posts a body to it, until there is an answer or a refusal. Failed hears of each failure before that.
func (r *Registry) call(ctx context.Context, path string, body, answer any, failed func(error)) error {
	ctx, cancel := context.WithTimeout(ctx, r.retryFor)
	defer cancel()
	var last error
	wait := pace.Backoff{First: r.firstPause, Longest: 20 * r.firstPause}
	for attempt := 0; r.mistake == nil && ctx.Err() == nil; attempt++ {
		err := r.request(ctx, r.urls[attempt%len(r.urls)]+path, body, answer)
		if _, refused := errors.AsType[*refusal](err); err == nil || refused {
			return err
		}
		if ctx.Err() == nil || last == nil {
			last = err
		}
		if failed != nil {
			failed(fmt.Errorf("%w: %w", ErrUnavailable, last))
		}
		wait.Sleep(ctx)
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, cmp.Or(r.mistake, last, ctx.Err()))
}

func (r *Registry) request(ctx context.Context, url string, body, answer any) error {
	const (
		mediaType     = "application/vnd.schemaregistry.v1+json"
		longestAnswer = 8 << 20
	)
	method, content := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		content, _ = json.Marshal(body) // it holds only strings
	}
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(content))
	if err != nil {
		return err
	}
	request.Header.Set("Accept", mediaType+", application/json")
	request.Header.Set("Content-Type", mediaType)
	if err := r.logIn(request); err != nil {
		return err
	}
	response, err := r.http.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	decoder, status := json.NewDecoder(io.LimitReader(response.Body, longestAnswer)), response.StatusCode
	if status == http.StatusOK {
		if err := decoder.Decode(answer); err != nil {
			return fmt.Errorf("%s does not answer as a schema registry does: %w", url, err)
		}
		return nil
	}
	// A plain 404 is a proxy's or a wrong URL's, and says nothing about the schema.
	var e refusal
	_ = decoder.Decode(&e)
	switch {
	case status == http.StatusNotFound && e.Code/100 != status && strings.Contains(url, guidPath):
		// Any bytes that start with a one could otherwise hold up a partition for good.
		return &refusal{Code: status, Message: response.Status + "; it may be too old to know schemas by GUID"}
	case status == http.StatusNotFound && e.Code/100 == status, e.Code != 0 && (status == http.StatusConflict || status == http.StatusUnprocessableEntity):
		return &e
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%s answers %s; check %sUSERNAME and %[3]sPASSWORD, or %[3]sTOKEN", url, response.Status, envPrefix)
	}
	return fmt.Errorf("%s answers %s", url, response.Status)
}

func (r *Registry) logIn(request *http.Request) error {
	password, errPassword := r.password.Read()
	token, errToken := r.token.Read()
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	} else if r.user != "" {
		request.SetBasicAuth(r.user, password)
	}
	return cmp.Or(errPassword, errToken)
}
