package confluent

import (
	"context"
	"encoding/binary"
	"fmt"
	"regexp"

	"github.com/fuseline/fuseline/runtime/internal/confluent/avro"
	"github.com/fuseline/fuseline/runtime/internal/confluent/protobuf"
	"github.com/fuseline/fuseline/schemas"
)

// A Writer writes a sink's records in the wire format. It is safe for concurrent use.
type Writer struct {
	id   uint32
	body interface {
		Append(dst []byte, r *schemas.Record) []byte
	}
}

// Append appends a record's message.
func (w *Writer) Append(dst []byte, r *schemas.Record) []byte {
	return w.body.Append(binary.BigEndian.AppendUint32(append(dst, 0), w.id), r)
}

// recordName is that of every sink's record or message. The registry compares it between
// versions, so it must not change when a sink is renamed.
const recordName = "Record"

// NewWriter registers the schema of a sink, in the format "avro" or "protobuf", under the subject TOPIC-value.
func (r *Registry) NewWriter(ctx context.Context, format, topic, sink string, fields schemas.Fields) (*Writer, error) {
	if err := r.Check(); err != nil {
		return nil, err
	}
	w, subject := &Writer{}, topic+"-value"
	var s, found stored
	if format == "avro" {
		w.body, s.Schema = avro.NewWriter(recordName, sink, fields)
	} else {
		previous, err := r.latestProtobuf(ctx, subject)
		if err != nil {
			return nil, fmt.Errorf("subject %s: %w", subject, err)
		}
		s.Type = "PROTOBUF"
		w.body, s.Schema = protobuf.NewWriter(recordName, sink, fields, previous)
	}
	// Looking first lets a worker that may only read use a schema that is registered already.
	err := r.call(ctx, subjectPath(subject), s, &found, nil)
	if notFound(err) {
		err = r.call(ctx, subjectPath(subject)+"/versions", s, &found, nil)
	}
	if err == nil && found.ID == 0 {
		err = fmt.Errorf("%w: its answer holds no id; check %s", ErrUnavailable, URLVariable)
	}
	if w.id = found.ID; err != nil {
		return nil, fmt.Errorf("subject %s: %w", subject, err)
	}
	return w, nil
}

// latestProtobuf returns a subject's latest schema, or nil if it has none in Protobuf.
func (r *Registry) latestProtobuf(ctx context.Context, subject string) (*protobuf.Schema, error) {
	var latest stored
	switch err := r.call(ctx, subjectPath(subject)+"/versions/latest", nil, &latest, nil); {
	case err != nil && !notFound(err):
		return nil, err
	case latest.Type != "PROTOBUF":
		return nil, nil
	}
	return protobuf.Parse(latest.Schema)
}

var identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// CheckNames reports a field whose name Avro and Protobuf do not allow.
func CheckNames(fields schemas.Fields) error {
	for _, f := range fields {
		t := &f.Type
		for t.Elem != nil {
			t = t.Elem
		}
		if !identifier.MatchString(f.Name) {
			return fmt.Errorf("field %q needs a name of ASCII letters, digits and underscores", f.Name)
		}
		if err := CheckNames(t.Fields); err != nil {
			return err
		}
	}
	return nil
}
