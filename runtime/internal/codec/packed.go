package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fuseline/fuseline/schemas"
)

// A packed message holds vectors and matrices as plain numbers. All is little-endian:
//
//	packedMark, the version in a byte, a uint32 length, and a JSON object with the other fields;
//	for each array: its name's length in a byte, its name, its type's letter, uint32 rows
//	(0 for a vector), uint32 cols, and its numbers row by row.
const (
	packedMark    = "\xf5FP" // no UTF-8 has this first byte
	packedVersion = 1
)

func isPacked(data []byte) bool { return bytes.HasPrefix(data, []byte(packedMark)) }

// A cellType is a type of number, known by the letter that Python's struct and NumPy give it.
type cellType struct {
	letter   byte
	size     int
	min, max float64 // of an integer type
}

// cellTypes go from the smallest to the largest.
var cellTypes = []cellType{
	{'B', 1, 0, math.MaxUint8}, {'b', 1, math.MinInt8, math.MaxInt8},
	{'H', 2, 0, math.MaxUint16}, {'h', 2, math.MinInt16, math.MaxInt16},
	{'I', 4, 0, math.MaxUint32}, {'i', 4, math.MinInt32, math.MaxInt32},
	{letter: 'f', size: 4}, {letter: 'd', size: 8},
}

var little = binary.LittleEndian

func (c cellType) read(b []byte) float64 {
	switch c.letter {
	case 'B':
		return float64(b[0])
	case 'b':
		return float64(int8(b[0]))
	case 'H':
		return float64(little.Uint16(b))
	case 'h':
		return float64(int16(little.Uint16(b)))
	case 'I':
		return float64(little.Uint32(b))
	case 'i':
		return float64(int32(little.Uint32(b)))
	case 'f':
		return float64(math.Float32frombits(little.Uint32(b)))
	}
	return math.Float64frombits(little.Uint64(b))
}

func (c cellType) append(dst []byte, x float64) []byte {
	bits := uint64(int64(x))
	switch c.letter {
	case 'f':
		bits = uint64(math.Float32bits(float32(x)))
	case 'd':
		bits = math.Float64bits(x)
	}
	return little.AppendUint64(dst, bits)[:len(dst)+c.size]
}

// smallestType returns the smallest type that holds each of xs exactly.
func smallestType(xs []float64) cellType {
	var lowest, highest float64
	whole, single := true, true
	for _, x := range xs {
		lowest, highest = min(lowest, x), max(highest, x)
		whole, single = whole && x == math.Trunc(x), single && x == float64(float32(x))
	}
	return cellTypes[slices.IndexFunc(cellTypes, func(c cellType) bool {
		return whole && c.min <= lowest && highest <= c.max || single && c.letter == 'f' || c.letter == 'd'
	})]
}

type packedPayload struct{}

var errPackedShort = errors.New("the packed message is cut short")

func (packedPayload) decode(d *Decoder, data []byte) error {
	const fixed = len(packedMark) + 1 + 4
	switch {
	case len(data) < fixed:
		return errPackedShort
	case data[len(packedMark)] != packedVersion:
		return fmt.Errorf("the packed message has version %d, and this Fuseline reads version %d", data[len(packedMark)], packedVersion)
	case uint64(little.Uint32(data[fixed-4:])) > uint64(len(data)-fixed):
		return errPackedShort
	}
	end := fixed + int(little.Uint32(data[fixed-4:]))
	d.begin()
	d.json.data, d.json.pos = data[fixed:end], 0
	err := d.json.members(d)
	if err == nil {
		err = d.json.finish()
	}
	for data = data[end:]; err == nil && len(data) > 0; {
		data, err = d.readArray(data)
	}
	if err != nil {
		return err
	}
	return d.endMessage(d.json.data)
}

// readArray reads an array into the draft, if it is one of the fields, and returns what follows it.
func (d *Decoder) readArray(data []byte) ([]byte, error) {
	n := 1 + int(data[0])
	if len(data) < n+9 {
		return nil, errPackedShort
	}
	name, letter, rows, cols := data[1:n], data[n], uint64(little.Uint32(data[n+1:])), uint64(little.Uint32(data[n+5:]))
	i, count := slices.IndexFunc(cellTypes, func(c cellType) bool { return c.letter == letter }), max(rows, 1)*cols
	if i < 0 {
		return nil, fmt.Errorf("array %s has the unknown type %q; use one of BbHhIifd", quote(name), letter)
	}
	if count > MaxCells || rows > MaxCells {
		return nil, fmt.Errorf("array %s %w", quote(name), errTooManyCells)
	}
	cell := cellTypes[i]
	if data = data[n+9:]; int(count)*cell.size > len(data) {
		return nil, errPackedShort
	}
	rest := data[int(count)*cell.size:]
	if i = slices.IndexFunc(d.inputs, func(in input) bool { return in.slot >= 0 && in.member == string(name) }); i < 0 {
		return rest, nil
	}
	slot := d.inputs[i].slot
	t := &d.fields[slot].Type
	if !manyNumbers(t) || cols == 0 && rows > 0 {
		return nil, d.fieldError(slot, fmt.Errorf("is an array of %dx%d, but the schema says %s", rows, cols, t))
	}
	d.floats = slices.Grow(d.floats[:0], int(count))[:count]
	for i := range d.floats {
		d.floats[i] = cell.read(data[i*cell.size:])
	}
	var err error
	if d.draft.Values[slot], err = d.shaped(t, int(rows)); err != nil {
		return nil, d.fieldError(slot, err)
	}
	return rest, nil
}

// A PackedEncoder writes records as packed messages, each array in the smallest type that
// loses nothing. It is not safe for concurrent use.
type PackedEncoder struct {
	head   *Encoder
	arrays []int // their slots
}

// NewPackedEncoder returns an encoder for what head would write as JSON. It takes head over.
func NewPackedEncoder(head *Encoder) *PackedEncoder {
	e := &PackedEncoder{head: head}
	for i, f := range head.fields {
		if manyNumbers(&f.Type) && len(f.Name) <= math.MaxUint8 {
			e.arrays, head.names[i] = append(e.arrays, i), nil
		}
	}
	return e
}

// Append appends r's message.
func (e *PackedEncoder) Append(dst []byte, r *schemas.Record) []byte {
	dst = append(append(dst, packedMark...), packedVersion, 0, 0, 0, 0)
	start := len(dst)
	dst = e.head.Append(dst, r)
	little.PutUint32(dst[start-4:], uint32(len(dst)-start))
	for _, slot := range e.arrays {
		v, name := r.Values[slot], e.head.fields[slot].Name
		if v.IsNull() {
			continue
		}
		rows, cols := v.Shape()
		if v.Kind() == schemas.Vector || rows*cols == 0 {
			rows, cols = 0, rows*cols
		}
		cell := smallestType(v.Floats())
		dst = append(append(append(dst, byte(len(name))), name...), cell.letter)
		dst = little.AppendUint32(little.AppendUint32(dst, uint32(rows)), uint32(cols))
		for _, x := range v.Floats() {
			dst = cell.append(dst, x)
		}
	}
	return dst
}
