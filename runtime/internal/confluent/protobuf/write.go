package protobuf

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fuseline/fuseline/schemas"
)

// A Writer writes a sink's records: sink, key, time and the fields.
type Writer struct {
	sink   string
	fields []field
}

// A field is a record's or a struct's, with its number.
type field struct {
	number protowire.Number
	t      *schemas.Type
	// members are those of the struct that it is or lists.
	members []field
}

// The numbers of what every record has.
const (
	sinkNumber protowire.Number = iota + 1
	keyNumber
	timeNumber
)

// NewWriter returns a writer and its schema, whose first message has the given name.
// Fields keep the numbers that they have in the previous schema, which may be nil, and the
// number of a dropped field is never used again, so that readers of either stay right.
func NewWriter(name, sink string, fields schemas.Fields, previous *Schema) (*Writer, string) {
	d := designer{messages: map[string]string{}, previous: previous}
	own := "  string sink = 1;\n  string key = 2;\n  google.protobuf.Timestamp time = 3;\n"
	w := &Writer{sink, d.message(name, own, timeNumber, fields)}
	text := "syntax = \"proto3\";\npackage fuseline;\n\nimport \"google/protobuf/timestamp.proto\";\n"
	for _, name := range slices.Sorted(maps.Keys(d.messages)) { // the others' names start with the first's
		text += fmt.Sprintf("\nmessage %s {\n%s}\n", name, d.messages[name])
	}
	return w, text
}

// A designer writes a schema.
type designer struct {
	messages map[string]string
	previous *Schema
}

// message declares a message, in which the numbers up to fixed are those of the text own.
func (d *designer) message(name, own string, fixed protowire.Number, fields schemas.Fields) []field {
	known, last := d.numbers(name)
	last = max(last, fixed)
	var body strings.Builder
	out, used := make([]field, len(fields)), map[protowire.Number]bool{}
	for i := range fields {
		f := &fields[i]
		number := known[f.Name]
		if number <= fixed {
			last++
			number = last
		}
		spelling, members := d.spell(name+"_"+f.Name, &f.Type)
		if f.Type.Kind <= schemas.String {
			spelling = "optional " + spelling
		}
		fmt.Fprintf(&body, "  %s %s = %d;\n", spelling, f.Name, number)
		out[i], used[number] = field{number, &f.Type, members}, true
	}
	if last > fixed && !used[last] {
		fmt.Fprintf(&body, "  reserved %d;\n", last) // new numbers start after it
	}
	d.messages[name] = own + body.String()
	return out
}

// numbers returns those of a message in the previous schema, and the highest that it ever had.
func (d *designer) numbers(name string) (known map[string]protowire.Number, last protowire.Number) {
	if d.previous == nil {
		return nil, 0
	}
	m := d.previous.file.Messages().ByName(protoreflect.Name(name))
	if m == nil {
		return nil, 0
	}
	known = map[string]protowire.Number{}
	for i := range m.Fields().Len() {
		f := m.Fields().Get(i)
		known[string(f.Name())], last = f.Number(), max(last, f.Number())
	}
	for i := range m.ReservedRanges().Len() {
		last = max(last, m.ReservedRanges().Get(i)[1]-1)
	}
	return known, last
}

var scalars = map[schemas.Kind]string{schemas.Bool: "bool", schemas.Int: "sint64", schemas.Float: "double", schemas.String: "string"}

var vector = schemas.Vector.Type()

// spell returns a type as a field declares it. A message that it needs gets the given name.
func (d *designer) spell(name string, t *schemas.Type) (string, []field) {
	elem := t.Elem
	switch t.Kind {
	case schemas.Struct:
		return name, d.message(name, "", 0, t.Fields)
	case schemas.Vector:
		return "repeated double", nil
	case schemas.Matrix:
		elem = &vector
	case schemas.List:
	default:
		return scalars[t.Kind], nil
	}
	if !isList(elem) {
		spelling, members := d.spell(name, elem)
		return "repeated " + spelling, members
	}
	spelling, members := d.spell(name+"_items", elem)
	d.messages[name] = fmt.Sprintf("  %s items = 1;\n", spelling)
	return "repeated " + name, members
}

func isList(t *schemas.Type) bool { return t.Kind > schemas.String && t.Kind != schemas.Struct }

// Append appends a record.
func (w *Writer) Append(dst []byte, r *schemas.Record) []byte {
	dst = append(dst, 0) // the first message of the schema
	dst = protowire.AppendString(protowire.AppendTag(dst, sinkNumber, protowire.BytesType), w.sink)
	dst = protowire.AppendString(protowire.AppendTag(dst, keyNumber, protowire.BytesType), r.Key)
	seconds, nanos := r.Time/1e9, r.Time%1e9
	if nanos < 0 {
		seconds, nanos = seconds-1, nanos+1e9
	}
	dst = appendMessage(dst, timeNumber, func(dst []byte) []byte { return appendVarint(appendVarint(dst, 1, uint64(seconds)), 2, uint64(nanos)) })
	return appendFields(dst, w.fields, r.Values)
}

func appendFields(dst []byte, fields []field, values []schemas.Value) []byte {
	for i, f := range fields {
		if !values[i].IsNull() {
			dst = f.append(dst, values[i])
		}
	}
	return dst
}

func (f field) append(dst []byte, v schemas.Value) []byte {
	switch f.t.Kind {
	case schemas.Bool:
		return appendVarint(dst, f.number, protowire.EncodeBool(v.Bool()))
	case schemas.Int:
		return appendVarint(dst, f.number, protowire.EncodeZigZag(v.Int()))
	case schemas.Float:
		return protowire.AppendFixed64(protowire.AppendTag(dst, f.number, protowire.Fixed64Type), math.Float64bits(v.Float()))
	case schemas.String:
		return protowire.AppendString(protowire.AppendTag(dst, f.number, protowire.BytesType), v.Str())
	case schemas.Vector:
		return appendDoubles(dst, f.number, v.Floats())
	case schemas.Struct:
		return appendMessage(dst, f.number, func(dst []byte) []byte { return appendFields(dst, f.members[:len(v.Items())], v.Items()) })
	case schemas.Matrix:
		rows, cols := v.Shape()
		for i := range rows {
			dst = appendMessage(dst, f.number, func(dst []byte) []byte { return appendDoubles(dst, 1, v.Floats()[i*cols:(i+1)*cols]) })
		}
		return dst
	}
	for _, item := range v.Items() {
		if isList(f.t.Elem) {
			dst = appendMessage(dst, f.number, func(dst []byte) []byte { return field{1, f.t.Elem, f.members}.append(dst, item) })
		} else {
			dst = field{f.number, f.t.Elem, f.members}.append(dst, item)
		}
	}
	return dst
}

func appendVarint(dst []byte, number protowire.Number, n uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(dst, number, protowire.VarintType), n)
}

func appendDoubles(dst []byte, number protowire.Number, xs []float64) []byte {
	dst = protowire.AppendVarint(protowire.AppendTag(dst, number, protowire.BytesType), uint64(8*len(xs)))
	for _, x := range xs {
		dst = protowire.AppendFixed64(dst, math.Float64bits(x))
	}
	return dst
}

// appendMessage writes a nested message, and then puts its length in front of it.
func appendMessage(dst []byte, number protowire.Number, body func([]byte) []byte) []byte {
	dst = protowire.AppendTag(dst, number, protowire.BytesType)
	start := len(dst)
	dst = body(dst)
	var length [10]byte
	return slices.Insert(dst, start, protowire.AppendVarint(length[:0], uint64(len(dst)-start))...)
}
