package ingest

import (
	"compress/gzip"
	"context"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/codec"
)

const (
	// maxBody is the most bytes in a request, once decompressed.
	maxBody = codec.MaxMessage
	// answerWithin is how long a request waits for Kafka.
	answerWithin = 10 * time.Second
)

var errBusy = errors.New("the bridge cannot take more just now; nothing was stored, so send it again")

func (b *Bridge) serveHTTP(ctx context.Context, in *input) {
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			status, answer := b.post(in, w, r)
			if err, failed := answer.(error); failed {
				answer = map[string]string{"error": err.Error()}
			}
			if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
				w.Header().Set("Retry-After", "1")
			}
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(answer) // a sender that has gone will send again
		}),
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(b.log.Handler(), slog.LevelDebug),
	}
	go func() { _ = server.Serve(in.socket) }() // it ends with Shutdown
	<-ctx.Done()
	if server.Shutdown(b.writing) != nil {
		server.Close()
	}
}

// post returns the status of a request, with a receipt or an error.
func (b *Bridge) post(in *input, w http.ResponseWriter, r *http.Request) (int, any) {
	token, err := in.HTTP.Token.Read()
	if err != nil {
		b.warn("cannot read the token", in, "cause", err)
		return http.StatusServiceUnavailable, errors.New("the bridge cannot read its token")
	}
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare([]byte(strings.TrimSpace(given)), []byte(token)) != 1 {
		b.warn("a request has no valid token", in, "peer", r.RemoteAddr)
		w.Header().Set("WWW-Authenticate", "Bearer")
		return http.StatusUnauthorized, errors.New(`give the input's token as "Authorization: Bearer TOKEN"`)
	}
	m := &message{input: in, origin: "http " + r.URL.EscapedPath(), labels: labels{peerLabel: hostOf(r.RemoteAddr)}}
	for level := range strings.SplitSeq(r.URL.EscapedPath(), "/") {
		level, _ = url.PathUnescape(level) // EscapedPath is well formed
		m.levels = append(m.levels, level)
	}
	var paths []string
	covered := false
	for _, route := range in.routes {
		for _, p := range route.patterns {
			paths, covered = append(paths, strings.Join(p, "/")), covered || p.match(m.levels, labels{})
		}
	}
	switch {
	case !covered:
		slices.Sort(paths)
		return http.StatusNotFound, fmt.Errorf("no source has this path; there are %s", strings.Join(slices.Compact(paths), ", "))
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		return http.StatusMethodNotAllowed, errors.New("use POST")
	case in.queue.stalled():
		return http.StatusTooManyRequests, errBusy
	}
	if status, err := readBody(w, r, m); err != nil {
		return status, err
	}
	return store(r.Context(), m)
}

// readBody takes room on the queue as it reads, so that requests cannot use up the memory.
func readBody(w http.ResponseWriter, r *http.Request, m *message) (status int, err error) {
	body := r.Body
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		if body, err = gzip.NewReader(body); err != nil {
			return http.StatusBadRequest, fmt.Errorf("the body is not gzip: %w", err)
		}
	default:
		return http.StatusUnsupportedMediaType, fmt.Errorf("the Content-Encoding %q is not read; use gzip or none", encoding)
	}
	if m.data, err = io.ReadAll(reserving{http.MaxBytesReader(w, body, maxBody), m.input.queue, m}); err == nil {
		return 0, nil
	}
	m.input.queue.release(m)
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return http.StatusRequestEntityTooLarge, fmt.Errorf("the body is beyond the limit of %d MiB; send it in parts", maxBody>>20)
	case errors.Is(err, errBusy):
		return http.StatusTooManyRequests, err
	}
	return http.StatusBadRequest, fmt.Errorf("cannot read the body: %w", err)
}

// reserving reads as long as the queue has room for the message.
type reserving struct {
	io.Reader
	queue   *queue
	message *message
}

func (r reserving) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if !r.queue.reserve(r.message, n) {
		return 0, errBusy
	}
	return n, err
}

func store(ctx context.Context, m *message) (int, any) {
	stored := make(chan struct{})
	m.stored = func() { close(stored) }
	if !m.input.queue.offer(m) {
		return http.StatusTooManyRequests, errBusy
	}
	select {
	case <-stored:
		if m.receipt.Rejected > 0 {
			return http.StatusUnprocessableEntity, m.receipt
		}
		return http.StatusOK, m.receipt
	case <-time.After(answerWithin):
	case <-ctx.Done():
	}
	return http.StatusServiceUnavailable, errors.New("Kafka has not confirmed the records, and may still store them; send them again") //nolint:staticcheck // a name
}
