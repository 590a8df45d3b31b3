package codec

import (
	"bytes"
	"slices"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// A CSVEncoder writes records of one type as rows of a table that may have columns for
// other types too. It is not safe for concurrent use.
type CSVEncoder struct {
	fields schemas.Fields
	// slots gives each column's field, or -1.
	slots   []int
	opening []byte
	times   jsontext.TimeWriter
	scratch []byte
}

// AppendCSVHeader appends the header of a table with these columns after sink, key and time.
func AppendCSVHeader(dst []byte, columns []string) []byte {
	dst = append(dst, "sink,key,time"...)
	for _, name := range columns {
		dst = appendText(append(dst, ','), []byte(name))
	}
	return dst
}

// NewCSVEncoder returns an encoder for a sink's rows in a table with these columns.
func NewCSVEncoder(sink string, fields schemas.Fields, columns []string) *CSVEncoder {
	e := &CSVEncoder{fields: fields, opening: append(appendText(nil, []byte(sink)), ',')}
	for _, name := range columns {
		e.slots = append(e.slots, fields.Index(name))
	}
	return e
}

// Append appends r's row to dst, with no newline. Lists, structs and matrices are written as JSON.
func (e *CSVEncoder) Append(dst []byte, r *schemas.Record) []byte {
	e.scratch = append(e.scratch[:0], r.Key...)
	dst = appendText(append(dst, e.opening...), e.scratch)
	dst = e.times.Append(append(dst, ','), r.Time)
	for _, slot := range e.slots {
		dst = append(dst, ',')
		if slot < 0 {
			continue
		}
		switch t, v := &e.fields[slot].Type, r.Values[slot]; {
		case v.IsNull():
		case v.Kind() < schemas.String:
			dst = appendValue(dst, t, v)
		case v.Kind() == schemas.String:
			e.scratch = append(e.scratch[:0], v.Str()...)
			dst = appendText(dst, e.scratch)
		default:
			e.scratch = appendValue(e.scratch[:0], t, v)
			dst = appendText(dst, e.scratch)
		}
	}
	return dst
}

// AppendCell appends text as one cell of a CSV row, guarded so that a spreadsheet never takes it for a formula.
func AppendCell(dst []byte, text string) []byte { return appendText(dst, []byte(text)) }

// appendText appends a cell that a spreadsheet takes as text. An apostrophe goes before
// whatever would start a formula: at the start, and after a semicolon, tab or line end,
// where a spreadsheet that expects other separators would begin a cell.
func appendText(dst, text []byte) []byte {
	quoted := bytes.ContainsAny(text, ",;\"\t\r\n") || len(bytes.TrimSpace(text)) < len(text)
	if quoted {
		dst = append(dst, '"')
	}
	atStart := true
	for i, c := range text {
		if atStart && startsFormula(text[i:]) {
			dst = append(dst, '\'')
		}
		atStart = c == ';' || c == '\t' || c == '\r' || c == '\n' || atStart && (c == ' ' || c == '"')
		if dst = append(dst, c); c == '"' {
			dst = append(dst, '"')
		}
	}
	if quoted {
		dst = append(dst, '"')
	}
	return dst
}

func startsFormula(text []byte) bool {
	return slices.ContainsFunc([]string{"=", "+", "-", "@", "＝", "＋", "－", "＠"}, func(sign string) bool {
		return len(text) >= len(sign) && string(text[:len(sign)]) == sign
	})
}
