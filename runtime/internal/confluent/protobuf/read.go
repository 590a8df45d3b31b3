package protobuf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
)

// AppendJSON appends a message as JSON of at most limit bytes, with the fields' own names. A
// plain proto3 field that was left out is zero, as its sender meant. A Timestamp is RFC 3339,
// a Duration is seconds, a wrapper is its value, an enum is its name, and bytes are in base64.
//
// It walks the wire format itself: a dynamic message takes hundreds of bytes for each two of input.
func (s *Schema) AppendJSON(dst, data []byte, limit int) ([]byte, error) {
	message, data, err := s.typeOf(data)
	if err != nil {
		return dst, err
	}
	r := readers.Get().(*reader)
	defer readers.Put(r)
	r.out, r.limit, r.parts = dst, len(dst)+limit, r.parts[:0]
	err = r.message(message, data, false, 0)
	return r.out, err
}

var readers = sync.Pool{New: func() any { return new(reader) }}

type reader struct {
	out   []byte
	limit int
	// parts is a stack, with those of each message being read.
	parts []part
}

// A part is one occurrence of a field. A repeated field's need not be adjacent.
type part struct {
	field int32 // its index in the message
	wire  protowire.Type
	data  []byte
}

// split returns a message's parts in the order of its fields. Unknown ones are dropped.
func (r *reader) split(m protoreflect.MessageDescriptor, data []byte) ([]part, error) {
	const mostParts = 1 << 22
	base, fields := len(r.parts), m.Fields()
	var chosen map[protoreflect.OneofDescriptor]int // the last field of each, which is the one that counts
	for len(data) > 0 {
		number, wire, n := protowire.ConsumeTag(data)
		if n < 0 {
			return nil, errDamaged
		}
		size := protowire.ConsumeFieldValue(number, wire, data[n:])
		if size < 0 {
			return nil, errDamaged
		}
		value := data[n : n+size]
		if data = data[n+size:]; wire == protowire.BytesType {
			value, _ = protowire.ConsumeBytes(value)
		}
		f := fields.ByNumber(number)
		switch {
		case f == nil || !readable(f):
		case wire != wireOf(f) && (wire != protowire.BytesType || !f.IsList()):
			return nil, fmt.Errorf("field %q is not of the schema's type", f.Name())
		case len(r.parts) == mostParts:
			return nil, fmt.Errorf("it has more than the limit of %d values", mostParts)
		default:
			if oneof := f.ContainingOneof(); oneof != nil && oneof.Fields().Len() > 1 {
				if chosen == nil {
					chosen = map[protoreflect.OneofDescriptor]int{}
				}
				chosen[oneof] = f.Index()
			}
			r.parts = append(r.parts, part{int32(f.Index()), wire, value})
		}
	}
	parts := r.parts[base:]
	if chosen != nil {
		parts = slices.DeleteFunc(parts, func(p part) bool {
			last, ok := chosen[fields.Get(int(p.field)).ContainingOneof()]
			return ok && last != int(p.field)
		})
	}
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(a.field, b.field) })
	return parts, nil
}

var errDamaged = errors.New("the data is damaged or cut short")

func readable(f protoreflect.FieldDescriptor) bool {
	return f.Kind().IsValid() && f.Kind() != protoreflect.GroupKind && (f.Message() == nil || !f.Message().IsPlaceholder())
}

func wireOf(f protoreflect.FieldDescriptor) protowire.Type {
	switch f.Kind() {
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	}
	return protowire.VarintType
}

// cut takes the parts of field i from the front of parts.
func cut(parts []part, i int) (own, rest []part) {
	n := 0
	for n < len(parts) && int(parts[n].field) == i {
		n++
	}
	return parts[:n], parts[n:]
}

// message writes a message. Protobuf has no list of lists, so an item that holds only a list is that list.
func (r *reader) message(m protoreflect.MessageDescriptor, data []byte, item bool, depth int) error {
	base, fields := len(r.parts), m.Fields()
	defer func() { r.parts = r.parts[:base] }()
	parts, err := r.split(m, data)
	switch {
	case err != nil:
		return err
	case m.IsMapEntry() && depth > 0:
		return r.entry(fields, parts, depth)
	case slices.Contains(wellKnown, m.ParentFile()) && fields.Len() == 2:
		r.time(m.Name() == "Duration", parts)
		return nil
	case slices.Contains(wellKnown, m.ParentFile()), item && fields.Len() == 1 && fields.Get(0).IsList() && readable(fields.Get(0)):
		return r.field(fields.Get(0), parts, depth)
	}
	r.out = append(r.out, '{')
	for i := range fields.Len() {
		var own []part
		f := fields.Get(i)
		if own, parts = cut(parts, i); len(own) == 0 && (f.HasPresence() || !readable(f)) {
			continue
		}
		r.out = append(jsontext.AppendString(r.out, string(f.Name())), ':')
		if err := r.field(f, own, depth+1); err != nil && depth == 0 {
			return fmt.Errorf("field %q: %w", f.Name(), err)
		} else if err != nil {
			return err
		}
		r.out = append(r.out, ',')
	}
	r.out = jsontext.Close(r.out, '}')
	return nil
}

// entry writes a map's entry as a member.
func (r *reader) entry(fields protoreflect.FieldDescriptors, parts []part, depth int) error {
	keys, values := cut(parts, 0)
	quote := `"`
	if fields.Get(0).Kind() == protoreflect.StringKind {
		quote = ""
	}
	r.out = append(r.out, quote...)
	if err := r.field(fields.Get(0), keys, depth); err != nil {
		return err
	}
	if r.out = append(append(r.out, quote...), ':'); !readable(fields.Get(1)) {
		r.out = append(r.out, "null"...)
		return nil
	}
	return r.field(fields.Get(1), values, depth)
}

func (r *reader) time(duration bool, parts []part) {
	var halves [2]uint64
	for _, p := range parts {
		halves[p.field], _ = protowire.ConsumeVarint(p.data)
	}
	if seconds, nanos := int64(halves[0]), int64(int32(halves[1])); duration {
		r.out = jsontext.AppendFloat(r.out, float64(seconds)+float64(nanos)/1e9)
	} else {
		r.out = jsontext.AppendTime(r.out, time.Unix(seconds, nanos), time.RFC3339Nano)
	}
}

func (r *reader) field(f protoreflect.FieldDescriptor, parts []part, depth int) error {
	if f.Cardinality() == protoreflect.Repeated {
		return r.repeated(f, parts, depth+1)
	}
	var data []byte
	for i, p := range parts { // the last value counts, but messages are merged
		switch {
		case i == 0:
			data = slices.Clip(p.data)
		case f.Message() == nil:
			data = p.data
		default:
			data = append(data, p.data...)
		}
	}
	return r.value(f, data, depth)
}

func (r *reader) repeated(f protoreflect.FieldDescriptor, parts []part, depth int) error {
	brackets, wire := "[]", wireOf(f)
	if f.IsMap() {
		brackets = "{}"
	}
	r.out = append(r.out, brackets[0])
	for _, p := range parts {
		for rest, packed := p.data, p.wire != wire; !packed || len(rest) > 0; packed = true {
			n := len(rest)
			if packed {
				if n = protowire.ConsumeFieldValue(f.Number(), wire, rest); n < 0 {
					return errDamaged
				}
			}
			if err := r.value(f, rest[:n], depth); err != nil {
				return err
			}
			r.out, rest = append(r.out, ','), rest[n:]
		}
	}
	r.out = jsontext.Close(r.out, brackets[1])
	return nil
}

// value writes one value. No data stands for zero.
func (r *reader) value(f protoreflect.FieldDescriptor, data []byte, depth int) error {
	if err := jsontext.Within(len(r.out), r.limit, depth); err != nil {
		return err
	}
	switch f.Kind() {
	case protoreflect.MessageKind:
		return r.message(f.Message(), data, f.IsList(), depth)
	case protoreflect.BytesKind:
		r.out = jsontext.AppendBytes(r.out, data)
	case protoreflect.StringKind:
		if !utf8.Valid(data) {
			return errors.New("a string is not UTF-8")
		}
		r.out = jsontext.AppendString(r.out, string(data))
	default:
		r.out = appendNumber(r.out, f, data)
	}
	return nil
}

func appendNumber(dst []byte, f protoreflect.FieldDescriptor, data []byte) []byte {
	var bits uint64
	switch wireOf(f) {
	case protowire.Fixed64Type:
		bits, _ = protowire.ConsumeFixed64(data)
	case protowire.Fixed32Type:
		half, _ := protowire.ConsumeFixed32(data)
		bits = uint64(half)
	default:
		bits, _ = protowire.ConsumeVarint(data)
	}
	n := int64(int32(bits))
	switch f.Kind() {
	case protoreflect.DoubleKind:
		return jsontext.AppendReading(dst, math.Float64frombits(bits), 64)
	case protoreflect.FloatKind:
		return jsontext.AppendReading(dst, float64(math.Float32frombits(uint32(bits))), 32)
	case protoreflect.BoolKind:
		return strconv.AppendBool(dst, bits != 0)
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		return strconv.AppendUint(dst, bits, 10)
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		n = int64(uint32(bits))
	case protoreflect.Int64Kind, protoreflect.Sfixed64Kind:
		n = int64(bits)
	case protoreflect.Sint32Kind, protoreflect.Sint64Kind:
		n = protowire.DecodeZigZag(bits)
	case protoreflect.EnumKind:
		if named := f.Enum().Values().ByNumber(protoreflect.EnumNumber(n)); named != nil {
			return jsontext.AppendString(dst, string(named.Name()))
		}
	}
	return strconv.AppendInt(dst, n, 10)
}
