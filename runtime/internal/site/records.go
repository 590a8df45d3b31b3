package site

import (
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// SourceHeader names the source that a record in canonical form is for. Where sources
// share a topic, the others pass over it.
const SourceHeader = "fuseline-source"

// RecordHeaders returns the headers of a source's record in canonical form.
func RecordHeaders(source string) []kafka.Header {
	return []kafka.Header{{Name: codec.FormatHeader, Value: []byte(codec.FormatRecord)}, {Name: SourceHeader, Value: []byte(source)}}
}
