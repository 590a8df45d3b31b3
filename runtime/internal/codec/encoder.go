package codec

import (
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/fuseline/fuseline/schemas"
)

// An Encoder writes records of one type as JSON objects. It is not safe for concurrent use.
type Encoder struct {
	fields schemas.Fields
	// opening is the object up to the key's value, and names are the fields' `,"name":`.
	opening []byte
	names   [][]byte
	times   timeWriter
}

// NewEncoder returns an encoder for the object that a sink carries: sink, key, time and the fields.
func NewEncoder(sink string, fields schemas.Fields) *Encoder {
	e := NewRecordEncoder(fields)
	e.opening = append(AppendString([]byte(`{"sink":`), sink), `,"key":`...)
	return e
}

// NewRecordEncoder returns an encoder for the canonical form, which has no sink; see [FormatHeader].
func NewRecordEncoder(fields schemas.Fields) *Encoder {
	e := &Encoder{fields: fields, opening: []byte(`{"key":`), names: make([][]byte, len(fields))}
	for i, f := range fields {
		e.names[i] = append(AppendString([]byte{','}, f.Name), ':')
	}
	return e
}

// Append appends r's object to dst, with no newline. Missing fields are left out.
func (e *Encoder) Append(dst []byte, r *schemas.Record) []byte {
	dst = AppendString(append(dst, e.opening...), r.Key)
	dst = append(e.times.append(append(dst, `,"time":"`...), r.Time), '"')
	for i, name := range e.names {
		if v := r.Values[i]; !v.IsNull() {
			dst = appendValue(append(dst, name...), &e.fields[i].Type, v)
		}
	}
	return append(dst, '}')
}

func appendValue(dst []byte, t *schemas.Type, v schemas.Value) []byte {
	switch v.Kind() {
	case schemas.Float:
		return appendFloat(dst, v.Float())
	case schemas.Int:
		return strconv.AppendInt(dst, v.Int(), 10)
	case schemas.Bool:
		return strconv.AppendBool(dst, v.Bool())
	case schemas.String:
		return AppendString(dst, v.Str())
	case schemas.Vector:
		return appendFloats(dst, v.Floats())
	case schemas.Matrix:
		rows, cols := v.Shape()
		dst = append(dst, '[')
		for i := range rows {
			dst = append(appendFloats(dst, v.Floats()[i*cols:(i+1)*cols]), ',')
		}
		return closeWith(dst, ']')
	case schemas.List:
		dst = append(dst, '[')
		for _, item := range v.Items() {
			dst = append(appendValue(dst, t.Elem, item), ',')
		}
		return closeWith(dst, ']')
	case schemas.Struct:
		dst = append(dst, '{')
		for i, item := range v.Items() {
			if f := &t.Fields[i]; !item.IsNull() {
				dst = append(appendValue(append(AppendString(dst, f.Name), ':'), &f.Type, item), ',')
			}
		}
		return closeWith(dst, '}')
	}
	return append(dst, "null"...)
}

// closeWith puts a bracket in place of the comma after the last item.
func closeWith(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}

func appendFloats(dst []byte, xs []float64) []byte {
	dst = append(dst, '[')
	for _, x := range xs {
		dst = append(appendFloat(dst, x), ',')
	}
	return closeWith(dst, ']')
}

// appendFloat writes the shortest text that reads back as x, in encoding/json's notation.
func appendFloat(dst []byte, x float64) []byte {
	// Readings mostly have a few decimals. A decimal of 15 digits or fewer that reads
	// back as x is the only such one, so without its trailing zeros it is the shortest.
	size := math.Abs(x)
	if micros := int64(size*1e6 + 0.5); size < 1e9 && float64(micros)/1e6 == size {
		if x < 0 {
			dst = append(dst, '-')
		}
		if whole := micros / 1e6; whole < 10 {
			dst = append(dst, byte('0'+whole))
		} else {
			dst = strconv.AppendInt(dst, whole, 10)
		}
		return appendFraction(dst, uint32(micros%1e6)*1000)
	}
	switch {
	case !schemas.Finite(x):
		return append(dst, "null"...)
	case size >= 1e-6 && size < 1e21:
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	dst = strconv.AppendFloat(dst, x, 'e', -1, 64)
	if n := len(dst); dst[n-3] == '-' && dst[n-2] == '0' { // e-07 becomes e-7
		dst = append(dst[:n-2], dst[n-1])
	}
	return dst
}

// appendFraction writes billionths as decimals, without trailing zeros.
func appendFraction(dst []byte, billionths uint32) []byte {
	if billionths == 0 {
		return dst
	}
	dst = append(dst, '.')
	for billionths != 0 {
		n := billionths / 1e6
		dst = append(dst, byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10))
		billionths = billionths % 1e6 * 1000
	}
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

// AppendString appends s as a JSON string. Bytes that are not UTF-8 become U+FFFD.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c >= ' ' && c < utf8.RuneSelf && c != '"' && c != '\\' {
			continue
		}
		if r, n := utf8.DecodeRuneInString(s[i:]); n > 1 && r != '\u2028' && r != '\u2029' {
			i += n - 1
			continue
		} else if dst = append(dst, s[start:i]...); n > 1 { // some readers take these two for line ends
			dst = append(dst, '\\', 'u', '2', '0', '2', hex[r&15])
			i += n - 1
		} else {
			dst = appendEscape(dst, c)
		}
		start = i + 1
	}
	return append(append(dst, s[start:]...), '"')
}

func appendEscape(dst []byte, c byte) []byte {
	const hex = "0123456789abcdef"
	switch {
	case c >= utf8.RuneSelf:
		return append(dst, `\ufffd`...)
	case c >= ' ':
		return append(dst, '\\', c)
	case c == '\n':
		return append(dst, `\n`...)
	case c == '\t':
		return append(dst, `\t`...)
	}
	return append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
}

// A timeWriter writes times as time.RFC3339Nano does in UTC. It keeps the text of the last minute.
type timeWriter struct {
	minute int64
	text   []byte
}

func (w *timeWriter) append(dst []byte, t int64) []byte {
	minute, within := t/60e9, t%60e9
	if within < 0 {
		minute, within = minute-1, within+60e9
	}
	if minute != w.minute || w.text == nil {
		w.minute, w.text = minute, time.Unix(minute*60, 0).UTC().AppendFormat(w.text[:0], "2006-01-02T15:04:")
	}
	second := byte(within / 1e9)
	dst = append(append(dst, w.text...), '0'+second/10, '0'+second%10)
	return append(appendFraction(dst, uint32(within%1e9)), 'Z')
}
