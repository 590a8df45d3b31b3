package replay

import (
	"encoding/base64"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// AppendReject appends a reject as a JSON object, without the members that are empty.
// The record's bytes are in "raw", or in "base64" if they are not text.
func AppendReject(dst []byte, r engine.Reject) []byte {
	raw := [2]string{"raw", string(r.Raw)}
	if !utf8.Valid(r.Raw) {
		raw = [2]string{"base64", base64.StdEncoding.EncodeToString(r.Raw)}
	}
	dst = codec.AppendString(append(dst, `{"cause":`...), string(r.Cause))
	for _, member := range [...][2]string{{"source", r.Source}, {"key", r.Key}, {"origin", r.Origin.String()}, {"reason", r.Reason}, raw} {
		if member[1] != "" {
			dst = codec.AppendString(append(codec.AppendString(append(dst, ','), member[0]), ':'), member[1])
		}
	}
	return append(dst, '}')
}
