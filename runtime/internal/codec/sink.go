package codec

import (
	"context"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/schemas"
)

// An Appender writes records of one type in some format. It is not safe for concurrent use.
type Appender interface {
	Append(dst []byte, r *schemas.Record) []byte
}

// Sinks makes the encoders of a plan's sinks, each in its format.
type Sinks struct {
	registered map[string]registered // by name
}

type registered struct {
	writer *confluent.Writer
	fields schemas.Fields
}

func usesRegistry(format string) bool { return format == "avro" || format == "protobuf" }

// Prepare does what must be done before a plan runs on topics. It makes sure that there is
// a schema registry if one is needed, and registers the sinks' schemas under their topics.
// Unless the error is [confluent.ErrUnavailable], trying again will not help.
func Prepare(ctx context.Context, plan *graph.Plan, topic func(*graph.Sink) string) (*Sinks, error) {
	registry, sinks := confluent.FromEnv(), &Sinks{map[string]registered{}}
	for _, source := range plan.Sources {
		if s, _ := compile(source.Fields, source.Settings, plan.Zone); s != nil && usesRegistry(s.onTopics) && registry.Check() != nil {
			return nil, fmt.Errorf("source %q is in %s, but %w", source.Name, s.onTopics, registry.Check())
		}
	}
	for _, sink := range plan.Sinks {
		if _, done := sinks.registered[sink.Name]; done || !usesRegistry(sink.Format) {
			continue
		}
		var r registered
		var err error
		if r.fields, err = sinkFields(plan, sink.Name); err == nil {
			r.writer, err = registry.NewWriter(ctx, sink.Format, topic(sink), sink.Name, r.fields)
		}
		if err != nil {
			return nil, fmt.Errorf("sink %q in %s: %w", sink.Name, sink.Format, err)
		}
		sinks.registered[sink.Name] = r
	}
	return sinks, nil
}

// CheckSink reports why a sink cannot be written in its format.
func CheckSink(plan *graph.Plan, sink *graph.Sink) error {
	heard := slices.ContainsFunc(plan.Sinks, func(s *graph.Sink) bool { return s.From == sink.From && s.JSON() })
	if sink.Alerts && sink.Fields.Index("state") >= 0 && !heard {
		return fmt.Errorf("notifications and the console read alerts as JSON; keep a sink from %q without a format, beside this one", sink.From)
	}
	if !usesRegistry(sink.Format) {
		return nil
	}
	_, err := sinkFields(plan, sink.Name)
	return err
}

// sinkFields lists the fields of all the edges into a sink, since its topic has one schema.
func sinkFields(plan *graph.Plan, name string) (schemas.Fields, error) {
	var all schemas.Fields
	for _, sink := range plan.Sinks {
		for _, f := range sink.Fields {
			switch i := all.Index(f.Name); {
			case sink.Name != name:
			case i < 0:
				all = append(all, f)
			case f.Type.Kind != all[i].Type.Kind || f.Type.Kind >= schemas.List && f.Type.String() != all[i].Type.String():
				return nil, fmt.Errorf("field %q is %s from one node and %s from %q, but a topic has one schema; rename one, or give it a sink of its own", f.Name, all[i].Type, f.Type, sink.From)
			}
		}
	}
	return all, confluent.CheckNames(all)
}

// Encoder returns a new encoder for an edge into a sink.
func (s *Sinks) Encoder(sink *graph.Sink) Appender {
	r, ok := s.registered[sink.Name]
	switch {
	case sink.Format == "packed":
		return NewPackedEncoder(NewEncoder(sink.Name, sink.Fields))
	case !ok:
		return NewEncoder(sink.Name, sink.Fields)
	}
	e := &widener{writer: r.writer, wide: schemas.Record{Values: make([]schemas.Value, len(r.fields))}}
	for _, f := range sink.Fields {
		e.slots = append(e.slots, r.fields.Index(f.Name))
	}
	return e
}

// A widener writes one edge's records with the fields of the whole sink.
type widener struct {
	writer *confluent.Writer
	slots  []int
	wide   schemas.Record
}

func (e *widener) Append(dst []byte, r *schemas.Record) []byte {
	e.wide.Key, e.wide.Time = r.Key, r.Time
	for i, slot := range e.slots {
		e.wide.Values[slot] = r.Values[i]
	}
	return e.writer.Append(dst, &e.wide)
}

// NewSourceEncoder returns an encoder of a source's records in canonical form, packed if the source is.
func NewSourceEncoder(source *graph.Source) Appender {
	e := NewRecordEncoder(source.Fields)
	if s, _ := compile(source.Fields, source.Settings, nil); s != nil && s.onTopics == "packed" {
		return NewPackedEncoder(e)
	}
	return e
}
