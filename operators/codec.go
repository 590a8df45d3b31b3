package operators

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/fuseline/fuseline/schemas"
)

// Codec writes state to bytes or reads it back. Each method takes a pointer and
// works in either direction, so the two cannot drift apart. The first error
// sticks, and later reads give zeros.
type Codec struct {
	buf     []byte
	reading bool
	version int
	err     error
}

var (
	errCorrupt = errors.New("state is cut short or corrupt")
	errNaN     = errors.New("state holds NaN")
)

// Encode appends the state's encoding to dst. State that holds NaN is written
// all the same, and reported.
func Encode(dst []byte, s State, version int) ([]byte, error) {
	c := encoders.Get().(*Codec)
	*c = Codec{buf: dst, version: version}
	s.Code(c)
	dst, err := c.buf, c.err
	c.buf = nil
	encoders.Put(c)
	return dst, err
}

// encoders spares a checkpoint an allocation for each key and node.
var encoders = sync.Pool{New: func() any { return new(Codec) }}

// Decode fills a new state from an encoding of this version.
func Decode(data []byte, s State, version int) error {
	c := Codec{buf: data, reading: true, version: version}
	s.Code(&c)
	if len(c.buf) > 0 {
		c.Corrupt()
	}
	return c.err
}

// Reading reports whether the state is being restored.
func (c *Codec) Reading() bool { return c.reading }

// Version is the [Definition.StateVersion] of the encoding.
func (c *Codec) Version() int { return c.version }

// Corrupt refuses the state being read, such as for an index out of range.
func (c *Codec) Corrupt() {
	c.err = errCorrupt
	if c.reading {
		c.buf = nil
	}
}

// Int64 codes an integer or a time.
func (c *Codec) Int64(p *int64) {
	if !c.reading {
		c.buf = binary.AppendVarint(c.buf, *p)
		return
	}
	v, n := binary.Varint(c.buf)
	if *p = v; n <= 0 {
		c.Corrupt()
		return
	}
	c.buf = c.buf[n:]
}

// Int codes an int.
func (c *Codec) Int(p *int) {
	v := int64(*p)
	c.Int64(&v)
	*p = int(v)
}

// Bool codes a bool.
func (c *Codec) Bool(p *bool) {
	var v int64
	if *p {
		v = 1
	}
	c.Int64(&v)
	*p = v != 0
}

// Float codes a float.
func (c *Codec) Float(p *float64) {
	one := [1]float64{*p}
	c.Array(one[:])
	*p = one[0]
}

// Array codes floats whose number is known, in place.
func (c *Codec) Array(xs []float64) {
	if c.reading {
		if b := c.take(8 * len(xs)); b != nil {
			for i := range xs {
				xs[i] = math.Float64frombits(binary.LittleEndian.Uint64(b[8*i:]))
			}
		}
		return
	}
	buf := slices.Grow(c.buf, 8*len(xs))
	for _, x := range xs {
		if math.IsNaN(x) {
			c.err = errNaN
		}
		buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(x))
	}
	c.buf = buf
}

func (c *Codec) take(n int) []byte {
	if n > len(c.buf) {
		c.Corrupt()
		return nil
	}
	b := c.buf[:n]
	c.buf = c.buf[n:]
	return b
}

// Len codes the length of a collection whose items take a byte or more each, and returns it.
func (c *Codec) Len(n int) int {
	c.Int(&n)
	if c.reading && (n < 0 || n > len(c.buf)) {
		c.Corrupt()
		return 0
	}
	return n
}

// Floats codes a slice of floats.
func (c *Codec) Floats(p *[]float64) {
	if n := c.Len(len(*p)); c.reading {
		*p = make([]float64, n)
	}
	c.Array(*p)
}

// Times codes a slice of integers, compactly if neighbours are close.
func (c *Codec) Times(p *[]int64) {
	var last int64
	CodeSlice(c, p, func(t *int64) {
		delta := *t - last
		c.Int64(&delta)
		last += delta
		*t = last
	})
}

// String codes a string.
func (c *Codec) String(p *string) {
	if n := c.Len(len(*p)); c.reading {
		*p = string(c.take(n))
	} else {
		c.buf = append(c.buf, *p...)
	}
}

// Bytes codes a slice of bytes.
func (c *Codec) Bytes(p *[]byte) {
	if n := c.Len(len(*p)); c.reading {
		*p = slices.Clone(c.take(n))
	} else {
		c.buf = append(c.buf, *p...)
	}
}

// CodeSlice codes a slice, calling item for each element.
func CodeSlice[T any](c *Codec, p *[]T, item func(*T)) {
	if n := c.Len(len(*p)); c.reading {
		*p = make([]T, n)
	}
	for i := range *p {
		item(&(*p)[i])
	}
}

// Values codes a slice of values.
func (c *Codec) Values(p *[]schemas.Value) {
	if n := c.Len(len(*p)); c.reading { // as CodeSlice would, but for the closure that it costs
		*p = make([]schemas.Value, n)
	}
	for i := range *p {
		c.Value(&(*p)[i])
	}
}

// Value codes a value of any kind.
func (c *Codec) Value(p *schemas.Value) {
	kind := int(p.Kind())
	c.Int(&kind)
	switch schemas.Kind(kind) {
	case schemas.Null:
		*p = schemas.Value{}
	case schemas.Bool:
		b := p.Bool()
		c.Bool(&b)
		*p = schemas.BoolValue(b)
	case schemas.Int:
		i := p.Int()
		c.Int64(&i)
		*p = schemas.IntValue(i)
	case schemas.Float:
		x := p.Float()
		c.Float(&x)
		*p = schemas.FloatValue(x)
	case schemas.String:
		s := p.Str()
		c.String(&s)
		*p = schemas.StringValue(s)
	case schemas.Vector:
		xs := p.Floats()
		c.Floats(&xs)
		*p = schemas.VectorValue(xs)
	case schemas.Matrix:
		c.matrix(p)
	case schemas.List, schemas.Struct:
		items := p.Items()
		c.Values(&items)
		if *p = schemas.ListValue(items); schemas.Kind(kind) == schemas.Struct {
			*p = schemas.StructValue(items)
		}
	default:
		c.Corrupt()
	}
}

func (c *Codec) matrix(p *schemas.Value) {
	rows, cols := p.Shape()
	cells := p.Floats()
	c.Int(&rows)
	c.Int(&cols)
	c.Floats(&cells)
	if rows < 0 || cols < 0 || rows|cols >= 1<<28 || rows*cols != len(cells) {
		c.Corrupt()
		return
	}
	*p = schemas.MatrixValue(rows, cols, cells)
}
