package avro

import (
	"encoding/binary"
	"encoding/json"
	"math"

	"github.com/fuseline/fuseline/schemas"
)

type object = map[string]any

// A Writer writes a sink's records: sink, key, time and the fields.
type Writer struct {
	sink   string
	fields schemas.Fields
}

// NewWriter returns a writer and its schema, whose record has the given name. Every field
// may be null and is by default, so a version that adds or drops one stays compatible.
func NewWriter(name, sink string, fields schemas.Fields) (*Writer, string) {
	root := recordSchema(name, fields,
		object{"name": "sink", "type": "string"},
		object{"name": "key", "type": "string"},
		object{"name": "time", "type": object{"type": "long", "logicalType": "timestamp-micros"}})
	root["namespace"] = "fuseline"
	text, _ := json.Marshal(root) // it holds only strings, lists and objects
	return &Writer{sink, fields}, string(text)
}

func recordSchema(name string, fields schemas.Fields, members ...object) object {
	for _, f := range fields {
		member := object{"name": f.Name, "type": []any{"null", typeSchema(name+"_"+f.Name, &f.Type)}, "default": nil}
		if f.Type.Unit != "" {
			member["doc"] = f.Type.Unit
		}
		members = append(members, member)
	}
	return object{"type": "record", "name": name, "fields": append([]object{}, members...)}
}

func typeSchema(name string, t *schemas.Type) any {
	arrayOf := func(items any) object { return object{"type": "array", "items": items} }
	switch t.Kind {
	case schemas.Bool:
		return "boolean"
	case schemas.Int:
		return "long"
	case schemas.Float:
		return "double"
	case schemas.Vector:
		return arrayOf("double")
	case schemas.Matrix:
		return arrayOf(arrayOf("double"))
	case schemas.List:
		if t.Elem.Optional {
			return arrayOf([]any{"null", typeSchema(name, t.Elem)})
		}
		return arrayOf(typeSchema(name, t.Elem))
	case schemas.Struct:
		return recordSchema(name, t.Fields)
	}
	return "string"
}

// Append appends a record.
func (w *Writer) Append(dst []byte, r *schemas.Record) []byte {
	micros := r.Time / 1e3
	if r.Time%1e3 < 0 {
		micros--
	}
	dst = binary.AppendVarint(appendString(appendString(dst, w.sink), r.Key), micros)
	return appendFields(dst, w.fields, r.Values)
}

func appendFields(dst []byte, fields schemas.Fields, values []schemas.Value) []byte {
	for i := range fields {
		dst = appendNullable(dst, &fields[i].Type, values[i])
	}
	return dst
}

func appendNullable(dst []byte, t *schemas.Type, v schemas.Value) []byte {
	if v.IsNull() {
		return binary.AppendVarint(dst, 0)
	}
	return appendValue(binary.AppendVarint(dst, 1), t, v)
}

func appendValue(dst []byte, t *schemas.Type, v schemas.Value) []byte {
	switch t.Kind {
	case schemas.Bool:
		return append(dst, byte(v.Int()))
	case schemas.Int:
		return binary.AppendVarint(dst, v.Int())
	case schemas.Float:
		return appendDouble(dst, v.Float())
	case schemas.Vector:
		return appendDoubles(dst, v.Floats())
	case schemas.Matrix:
		rows, cols := v.Shape()
		return appendArray(dst, rows, func(dst []byte, i int) []byte { return appendDoubles(dst, v.Floats()[i*cols:(i+1)*cols]) })
	case schemas.List:
		return appendArray(dst, len(v.Items()), func(dst []byte, i int) []byte {
			if t.Elem.Optional {
				return appendNullable(dst, t.Elem, v.Items()[i])
			}
			return appendValue(dst, t.Elem, v.Items()[i])
		})
	case schemas.Struct:
		return appendFields(dst, t.Fields, v.Items())
	}
	return appendString(dst, v.Str())
}

// appendArray writes one block, and the empty block that ends an array.
func appendArray(dst []byte, n int, item func(dst []byte, i int) []byte) []byte {
	if n > 0 {
		dst = binary.AppendVarint(dst, int64(n))
	}
	for i := range n {
		dst = item(dst, i)
	}
	return append(dst, 0)
}

func appendDoubles(dst []byte, xs []float64) []byte {
	return appendArray(dst, len(xs), func(dst []byte, i int) []byte { return appendDouble(dst, xs[i]) })
}

func appendDouble(dst []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
}

func appendString(dst []byte, s string) []byte {
	return append(binary.AppendVarint(dst, int64(len(s))), s...)
}
