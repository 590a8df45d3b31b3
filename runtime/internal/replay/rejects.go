package replay

import (
	"encoding/json"
	"io"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// WriteReject writes a reject as a line of JSON, in the form that a rejects topic has.
func WriteReject(w io.Writer, r engine.Reject) error {
	out := site.Reject{Format: 1, Source: r.Source, Key: r.Key, Origin: r.Origin.String(), Cause: r.Cause, Reason: r.Reason, RawBase64: r.Raw}
	if utf8.Valid(r.Raw) {
		out.Raw, out.RawBase64 = string(r.Raw), nil
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(out)
}
