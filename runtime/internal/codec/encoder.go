package codec

import (
	"strconv"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// An Encoder writes records of one type as JSON objects. It is not safe for concurrent use.
type Encoder struct {
	fields schemas.Fields
	// opening is the object up to the key's value, and names are the fields' `,"name":`,
	// or nil for those that are written otherwise.
	opening []byte
	names   [][]byte
	times   jsontext.TimeWriter
}

// NewEncoder returns an encoder for the object that a sink carries: sink, key, time and the fields.
func NewEncoder(sink string, fields schemas.Fields) *Encoder {
	e := NewRecordEncoder(fields)
	e.opening = append(jsontext.AppendString([]byte(`{"sink":`), sink), `,"key":`...)
	return e
}

// NewRecordEncoder returns an encoder for the canonical form, which has no sink; see [FormatHeader].
func NewRecordEncoder(fields schemas.Fields) *Encoder {
	e := &Encoder{fields: fields, opening: []byte(`{"key":`), names: make([][]byte, len(fields))}
	for i, f := range fields {
		e.names[i] = append(jsontext.AppendString([]byte{','}, f.Name), ':')
	}
	return e
}

// Append appends r's object to dst, with no newline. Missing fields are left out.
func (e *Encoder) Append(dst []byte, r *schemas.Record) []byte {
	dst = jsontext.AppendString(append(dst, e.opening...), r.Key)
	dst = append(e.times.Append(append(dst, `,"time":"`...), r.Time), '"')
	for i, name := range e.names {
		if v := r.Values[i]; !v.IsNull() && name != nil {
			dst = appendValue(append(dst, name...), &e.fields[i].Type, v)
		}
	}
	return append(dst, '}')
}

func appendValue(dst []byte, t *schemas.Type, v schemas.Value) []byte {
	switch v.Kind() {
	case schemas.Float:
		return jsontext.AppendFloat(dst, v.Float())
	case schemas.Int:
		return strconv.AppendInt(dst, v.Int(), 10)
	case schemas.Bool:
		return strconv.AppendBool(dst, v.Bool())
	case schemas.String:
		return jsontext.AppendString(dst, v.Str())
	case schemas.Vector:
		return appendFloats(dst, v.Floats())
	case schemas.Matrix:
		rows, cols := v.Shape()
		dst = append(dst, '[')
		for i := range rows {
			dst = append(appendFloats(dst, v.Floats()[i*cols:(i+1)*cols]), ',')
		}
		return jsontext.Close(dst, ']')
	case schemas.List:
		dst = append(dst, '[')
		for _, item := range v.Items() {
			dst = append(appendValue(dst, t.Elem, item), ',')
		}
		return jsontext.Close(dst, ']')
	case schemas.Struct:
		dst = append(dst, '{')
		for i, item := range v.Items() {
			if f := &t.Fields[i]; !item.IsNull() {
				dst = append(appendValue(append(jsontext.AppendString(dst, f.Name), ':'), &f.Type, item), ',')
			}
		}
		return jsontext.Close(dst, '}')
	}
	return append(dst, "null"...)
}

func appendFloats(dst []byte, xs []float64) []byte {
	dst = append(dst, '[')
	for _, x := range xs {
		dst = append(jsontext.AppendFloat(dst, x), ',')
	}
	return jsontext.Close(dst, ']')
}
