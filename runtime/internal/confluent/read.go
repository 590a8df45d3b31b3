package confluent

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/confluent/avro"
	"github.com/fuseline/fuseline/runtime/internal/confluent/protobuf"
)

// A schema turns the data written with it into JSON.
type schema interface {
	AppendJSON(dst, data []byte, limit int) ([]byte, error)
}

type jsonSchema struct{}

func (jsonSchema) AppendJSON(dst, data []byte, _ int) ([]byte, error) {
	return append(dst, data...), nil
}

// A fetch is the search for one id's schema.
type fetch struct {
	began   time.Time
	failure atomic.Pointer[error] // the latest, while it goes on
	// The rest may be read once done is closed.
	done   chan struct{}
	schema schema
	err    error
}

func (f *fetch) ended() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// stale reports whether it is worth asking again. A schema never changes, but a secondary
// registry may lack one that was registered a moment ago.
func (f *fetch) stale(after time.Duration) bool {
	return f.ended() && f.err != nil && (errors.Is(f.err, ErrUnavailable) || time.Since(f.began) > after)
}

// fetch returns the search for a message's schema, which it starts if need be.
func (r *Registry) fetch(message []byte) *fetch {
	const mostSchemas = 10_000
	id, _ := split(message)
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.fetches[id]
	if old != nil && !old.stale(r.missingFor) {
		return old
	}
	if len(r.fetches) >= mostSchemas { // garbage ids, which must not push out the real ones
		for id, f := range r.fetches {
			if f.ended() && f.err != nil {
				delete(r.fetches, id)
			}
		}
	}
	f := &fetch{began: time.Now(), done: make(chan struct{})}
	r.fetches[id] = f
	go func() {
		defer close(f.done)
		var s stored
		failed := func(err error) { f.failure.Store(&err) }
		if f.err = r.call(context.Background(), id.path(), nil, &s, failed); f.err == nil {
			f.schema, f.err = r.parse(context.Background(), s, failed)
		}
	}()
	return f
}

// Await returns nil once [Registry.AppendJSON] can settle a message without waiting, be it
// by an error. Otherwise it returns [ErrUnavailable], at the latest when the search for the
// schema is as old as patience. The search goes on, so a later call may succeed.
func (r *Registry) Await(message []byte, patience time.Duration) error {
	if r == nil || !Framed(message) {
		return nil
	}
	f := r.fetch(message)
	if !f.ended() {
		select {
		case <-f.done:
		case <-time.After(patience - time.Since(f.began)):
			if err := f.failure.Load(); err != nil {
				return *err
			}
			return fmt.Errorf("%w: it has not answered yet", ErrUnavailable)
		}
	}
	if errors.Is(f.err, ErrUnavailable) {
		return f.err
	}
	return nil
}

// AppendJSON appends the content of a framed message as JSON. It waits for a schema that is new.
func (r *Registry) AppendJSON(dst, message []byte) ([]byte, error) {
	id, data := split(message)
	if r == nil {
		return dst, fmt.Errorf("it seems to be written with schema %v, but %w", id, errNoRegistry)
	}
	f := r.fetch(message)
	<-f.done
	err := f.err
	if err == nil {
		// Names and zeros take no room in these formats, so a few bytes could stand for gigabytes.
		const leastLimit, growth, mostLimit = 256 << 10, 256, 64 << 20
		dst, err = f.schema.AppendJSON(dst, data, min(leastLimit+growth*len(message), mostLimit))
	}
	if err != nil {
		return dst, fmt.Errorf("schema %v: %w", id, err)
	}
	return dst, nil
}

// Format returns "avro" or "protobuf" for a message that [Registry.AppendJSON] has read as such, and otherwise "".
func (r *Registry) Format(message []byte) string {
	if f := r.fetch(message); f.ended() {
		switch f.schema.(type) {
		case *avro.Schema:
			return "avro"
		case *protobuf.Schema:
			return "protobuf"
		}
	}
	return ""
}

// stored is a schema as the registry's API has it.
type stored struct {
	ID         uint32      `json:"id,omitempty"`
	Type       string      `json:"schemaType,omitempty"` // Avro if it is empty
	Schema     string      `json:"schema"`
	References []reference `json:"references,omitempty"`
}

type reference struct {
	Name, Subject string
	Version       int
}

func subjectPath(subject string) string { return "/subjects/" + url.PathEscape(subject) }

func (r *Registry) parse(ctx context.Context, s stored, failed func(error)) (schema, error) {
	if s.Schema == "" {
		return nil, fmt.Errorf("%w: its answer holds no schema; check %s", ErrUnavailable, URLVariable)
	}
	if s.Type == "JSON" {
		return jsonSchema{}, nil
	}
	var seen []reference
	var imports []protobuf.Import
	var texts []string
	var gather func([]reference) error
	gather = func(references []reference) error {
		const mostReferences = 1000
		for _, ref := range references {
			if slices.Contains(seen, ref) || len(seen) == mostReferences {
				continue
			}
			seen = append(seen, ref)
			var referred stored
			err := r.call(ctx, fmt.Sprintf("%s/versions/%d?deleted=true", subjectPath(ref.Subject), ref.Version), nil, &referred, failed)
			if err == nil {
				err = gather(referred.References)
			}
			if err != nil {
				return err
			}
			imports, texts = append(imports, protobuf.Import{Path: ref.Name, Text: referred.Schema}), append(texts, referred.Schema)
		}
		return nil
	}
	if err := gather(s.References); err != nil {
		return nil, err
	}
	if s.Type == "PROTOBUF" {
		return protobuf.Parse(s.Schema, imports...)
	}
	return avro.Parse(s.Schema, texts...)
}
