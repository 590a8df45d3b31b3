// Package avro turns Avro's binary encoding into JSON, and records into that encoding.
package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/hamba/avro/v2"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
)

// A Schema reads the data that was written with it. It is safe for concurrent use.
type Schema struct{ root avro.Schema }

// Parse reads a schema. The references define the names that it uses, each before its first use.
func Parse(text string, references ...string) (*Schema, error) {
	var names avro.SchemaCache
	for _, reference := range references {
		if _, err := avro.ParseWithCache(reference, "", &names); err != nil {
			return nil, err
		}
	}
	root, err := avro.ParseWithCache(text, "", &names)
	return &Schema{root}, err
}

// AppendJSON appends data as JSON of at most limit bytes. A union is the value that it
// holds, a timestamp is RFC 3339, an enum is its symbol, and bytes are in base64.
func (s *Schema) AppendJSON(dst, data []byte, limit int) ([]byte, error) {
	r := reader{data: data, out: dst, limit: len(dst) + limit}
	if r.value(s.root, 0); r.err == nil && len(r.data) > 0 {
		r.err = fmt.Errorf("%d bytes are left over", len(r.data))
	}
	return r.out, r.err
}

// A reader keeps its first error, and gives zeros from then on.
type reader struct {
	data, out []byte
	limit     int
	err       error
}

var errShort = errors.New("the data is cut short")

func (r *reader) fail(err error) {
	if r.data = nil; r.err == nil {
		r.err = err
	}
}

func (r *reader) long() int64 {
	n, size := binary.Varint(r.data)
	if size <= 0 {
		r.fail(errShort)
		return 0
	}
	r.data = r.data[size:]
	return n
}

func (r *reader) take(n int64) []byte {
	if n < 0 || n > int64(len(r.data)) {
		r.fail(errShort)
		return make([]byte, 8)
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

func (r *reader) choice(n int) int {
	i := r.long()
	if i < 0 || i >= int64(n) {
		r.fail(fmt.Errorf("choice %d is not among the schema's %d", i, n))
	}
	return int(i)
}

func (r *reader) value(schema avro.Schema, depth int) {
	if err := jsontext.Within(len(r.out), r.limit, depth); err != nil {
		r.fail(err)
	}
	if r.err != nil {
		return
	}
	switch s := schema.(type) {
	case *avro.PrimitiveSchema:
		r.primitive(s)
	case *avro.RefSchema:
		r.value(s.Schema(), depth)
	case *avro.UnionSchema:
		if i := r.choice(len(s.Types())); r.err == nil {
			r.value(s.Types()[i], depth)
		}
	case *avro.EnumSchema:
		if i := r.choice(len(s.Symbols())); r.err == nil {
			r.out = jsontext.AppendString(r.out, s.Symbols()[i])
		}
	case *avro.FixedSchema:
		r.bytes(r.take(int64(s.Size())), s.Logical())
	case *avro.RecordSchema:
		r.record(s, depth+1)
	case *avro.ArraySchema:
		r.blocks("[]", s.Items(), depth+1)
	case *avro.MapSchema:
		r.blocks("{}", s.Values(), depth+1)
	default:
		r.out = append(r.out, "null"...)
	}
}

func (r *reader) record(s *avro.RecordSchema, depth int) {
	r.out = append(r.out, '{')
	for _, f := range s.Fields() {
		r.out = append(jsontext.AppendString(r.out, f.Name()), ':')
		if r.value(f.Type(), depth); r.err != nil {
			if depth == 1 {
				r.err = fmt.Errorf("field %q: %w", f.Name(), r.err)
			}
			return
		}
		r.out = append(r.out, ',')
	}
	r.out = jsontext.Close(r.out, '}')
}

// blocks reads an array or a map.
func (r *reader) blocks(brackets string, items avro.Schema, depth int) {
	r.out = append(r.out, brackets[0])
	for n := r.long(); n != 0; n = r.long() {
		if n < 0 { // the block's size in bytes follows
			n = -n
			r.long()
		}
		for ; n > 0 && r.err == nil; n-- {
			if brackets == "{}" {
				r.text()
				r.out = append(r.out, ':')
			}
			r.value(items, depth)
			r.out = append(r.out, ',')
		}
	}
	r.out = jsontext.Close(r.out, brackets[1])
}

func (r *reader) text() {
	text := r.take(r.long())
	if !utf8.Valid(text) {
		r.fail(errors.New("a string is not UTF-8"))
	}
	r.out = jsontext.AppendString(r.out, string(text))
}

func (r *reader) primitive(s *avro.PrimitiveSchema) {
	switch s.Type() {
	case avro.Double:
		r.out = jsontext.AppendReading(r.out, math.Float64frombits(binary.LittleEndian.Uint64(r.take(8))), 64)
	case avro.Float:
		r.out = jsontext.AppendReading(r.out, float64(math.Float32frombits(binary.LittleEndian.Uint32(r.take(4)))), 32)
	case avro.Int, avro.Long:
		r.integer(s, r.long())
	case avro.Boolean:
		r.out = strconv.AppendBool(r.out, r.take(1)[0] != 0)
	case avro.String:
		r.text()
	case avro.Bytes:
		r.bytes(r.take(r.long()), s.Logical())
	default:
		r.out = append(r.out, "null"...)
	}
}

func (r *reader) integer(s *avro.PrimitiveSchema, n int64) {
	// The parser keeps a logical type that it does not know as a property.
	logical, _ := s.Prop("logicalType").(string)
	if s.Logical() != nil {
		logical = string(s.Logical().Type())
	}
	const local = "2006-01-02T15:04:05.999999999"
	switch logical {
	case "timestamp-millis":
		r.out = jsontext.AppendTime(r.out, time.UnixMilli(n), time.RFC3339Nano)
	case "timestamp-micros":
		r.out = jsontext.AppendTime(r.out, time.UnixMicro(n), time.RFC3339Nano)
	case "timestamp-nanos":
		r.out = jsontext.AppendTime(r.out, time.Unix(0, n), time.RFC3339Nano)
	case "local-timestamp-millis":
		r.out = jsontext.AppendTime(r.out, time.UnixMilli(n), local)
	case "local-timestamp-micros":
		r.out = jsontext.AppendTime(r.out, time.UnixMicro(n), local)
	case "local-timestamp-nanos":
		r.out = jsontext.AppendTime(r.out, time.Unix(0, n), local)
	case "date":
		r.out = jsontext.AppendTime(r.out, time.Unix(n*86400, 0), time.DateOnly)
	default:
		r.out = strconv.AppendInt(r.out, n, 10)
	}
}

func (r *reader) bytes(data []byte, logical avro.LogicalSchema) {
	const longestDecimal = 64
	decimal, ok := logical.(*avro.DecimalLogicalSchema)
	if !ok || len(data) == 0 || len(data) > longestDecimal {
		r.out = jsontext.AppendBytes(r.out, data)
		return
	}
	n := new(big.Int).SetBytes(data)
	if data[0] >= 0x80 { // two's complement
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	r.out = fmt.Appendf(r.out, "%de%d", n, -decimal.Scale())
}
