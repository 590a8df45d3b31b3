package console

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

//go:embed web
var assets embed.FS

const (
	maxBody = 64 << 10
	// patience bounds a request other than the stream, and the writing of its answer.
	patience = time.Minute
)

// An endpoint returns what to answer as JSON.
type endpoint func(http.ResponseWriter, *http.Request, access.User) (any, error)

// written is the answer of an endpoint that has written its own.
type written struct{}

func (c *Console) routes() *http.ServeMux {
	mux := http.NewServeMux()
	for _, route := range []struct {
		pattern string
		role    access.Role
		serve   endpoint
	}{
		{"GET /api/site", access.Viewer, c.site},
		{"GET /api/events", access.Viewer, c.stream},
		{"GET /api/alerts", access.Viewer, c.lasting(onAlert)},
		{"GET /api/latest", access.Viewer, c.lasting(onRecord)},
		{"GET /api/keys", access.Viewer, c.keys},
		{"GET /api/history", access.Viewer, c.history},
		{"GET /api/pipeline", access.Viewer, c.pipeline},
		{"GET /api/status", access.Viewer, c.status},
		{"GET /api/versions", access.Viewer, c.versions},
		{"GET /api/changes", access.Viewer, c.changes},
		{"POST /api/answers", access.Carer, c.answer},
		{"GET /api/records", access.Admin, c.records},
		{"GET /api/rejects", access.Admin, c.rejects},
		{"GET /api/export", access.Admin, c.export},
		{"POST /api/erase", access.Admin, c.erase},
		{"POST /api/rollback", access.Admin, c.rollback},
		{"POST /api/actions", access.Admin, c.act},
	} {
		mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) {
			answer, err := c.call(w, r, route.role, route.serve)
			reply(w, answer, err)
		})
	}
	for _, method := range []string{"GET", "POST", "DELETE"} {
		mux.HandleFunc(method+" /api/session", func(w http.ResponseWriter, r *http.Request) {
			answer, err := c.session(w, r)
			reply(w, answer, err)
		})
		mux.HandleFunc(method+" /api/", func(w http.ResponseWriter, r *http.Request) {
			reply(w, nil, failure(http.StatusNotFound, "the API has no %s %.80s", r.Method, r.URL.Path))
		})
	}
	web, _ := fs.Sub(assets, "web") // it is embedded
	files := http.FileServerFS(web)
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		if path.Ext(r.URL.Path) == ".js" { // a machine's own table of types may be wrong, and then no module loads
			w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
		}
		files.ServeHTTP(w, r)
	})
	return mux
}

// ServeHTTP implements [http.Handler].
func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	access.Protect(w.Header())
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(2 * patience))
	if err := c.Guard.Check(r); err != nil {
		reply(w, nil, failure(http.StatusForbidden, "%v", err))
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	c.mux.ServeHTTP(w, r)
}

func (c *Console) call(w http.ResponseWriter, r *http.Request, role access.Role, serve endpoint) (any, error) {
	user, err := c.identify(r)
	switch {
	case err != nil:
		return nil, err
	case !user.Role.Includes(role):
		return nil, failure(http.StatusForbidden, "this needs the role %s, and %s has the role %s", role, user.Name, user.Role)
	case !c.ready.Load():
		return nil, failure(http.StatusServiceUnavailable, "the console is waiting for Kafka")
	}
	if r.URL.Path != "/api/events" {
		ctx, cancel := context.WithTimeout(r.Context(), patience)
		defer cancel()
		r = r.WithContext(ctx)
	}
	return serve(w, r, user)
}

func (c *Console) identify(r *http.Request) (access.User, error) {
	if c.Door == nil {
		return access.User{Name: site.Whoami(), Role: access.Admin}, nil
	}
	return c.Door.Identify(r)
}

// session signs in, renews a session, or signs out.
func (c *Console) session(w http.ResponseWriter, r *http.Request) (any, error) {
	var (
		user access.User
		err  error
	)
	switch {
	case r.Method == http.MethodDelete:
		access.Dismiss(w, r)
		return struct{}{}, nil
	case r.Method == http.MethodPost && c.Door != nil:
		var body struct{ Name, Password string }
		if err = decode(r, &body); err == nil {
			user, err = c.Door.SignIn(r.Context(), body.Name, body.Password)
		}
	default:
		user, err = c.identify(r)
	}
	if err == nil && c.Door != nil {
		c.Door.Admit(w, r, user)
	}
	return map[string]any{"name": user.Name, "role": user.Role, "signedIn": c.Door != nil}, err
}

// apiError is an error with a status. Any other counts as trouble with Kafka or the disk.
type apiError struct {
	status int
	error
}

func failure(status int, format string, args ...any) error {
	return apiError{status, fmt.Errorf(format, args...)}
}

func reply(w http.ResponseWriter, answer any, err error) {
	if _, done := answer.(written); done {
		return
	}
	status := http.StatusOK
	if err != nil {
		status, answer = http.StatusServiceUnavailable, map[string]string{"error": err.Error()}
	}
	switch known, ok := errors.AsType[apiError](err); {
	case ok:
		status = known.status
	case errors.Is(err, access.ErrSignIn), errors.Is(err, access.ErrPassword):
		status = http.StatusUnauthorized
	case errors.Is(err, access.ErrBusy):
		status = http.StatusTooManyRequests
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(encode(answer), '\n')) // the caller has gone
}

// encode is for the package's own types, which are plain data.
func encode(v any) []byte {
	data, _ := json.Marshal(v)
	return data
}

// decode reads a request's body. No form can send its type, which is one more guard against other sites' pages.
func decode(r *http.Request, v any) error {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return failure(http.StatusUnsupportedMediaType, "send the body with Content-Type: application/json")
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(v); err != nil {
		return failure(http.StatusBadRequest, "the body cannot be read: %v", err)
	}
	return nil
}

// number reads a whole number from a request's query.
func number(r *http.Request, name string, usual, most int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return usual, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, failure(http.StatusBadRequest, "%q is %.20q; want a whole number from 1 to %d", name, text, most)
	}
	return n, nil
}
