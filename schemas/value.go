package schemas

import (
	"math"
	"slices"
	"unsafe"
)

// Value is one field of a record. It is two words wide and making one never
// allocates. The zero Value is missing.
//
// Types are checked when a pipeline loads, so accessors do not panic on a value
// of another kind: those of strings and collections return nothing, and those of
// scalars an arbitrary number. Values that hold slices share them; see
// [Value.Clone].
type Value struct {
	_ [0]func() // not comparable with ==; use Equal
	// A scalar has p pointing into scalarTag and its bits in n. Any other value
	// has p pointing at its data, its kind in the top byte of n and its size below.
	p unsafe.Pointer
	n uint64
}

var scalarTag [Float + 1]byte

const (
	kindShift = 56
	sizeMask  = 1<<kindShift - 1
	colsBits  = 28
)

func scalar(k Kind, bits uint64) Value { return Value{p: unsafe.Pointer(&scalarTag[k]), n: bits} }

func sized(k Kind, p unsafe.Pointer, size int) Value {
	return Value{p: p, n: uint64(k)<<kindShift | uint64(size)}
}

// BoolValue returns b as a value.
func BoolValue(b bool) Value {
	if b {
		return scalar(Bool, 1)
	}
	return scalar(Bool, 0)
}

// IntValue returns i as a value.
func IntValue(i int64) Value { return scalar(Int, uint64(i)) }

// FloatValue returns x as a value.
func FloatValue(x float64) Value { return scalar(Float, math.Float64bits(x)) }

// StringValue returns s as a value.
func StringValue(s string) Value { return sized(String, unsafe.Pointer(unsafe.StringData(s)), len(s)) }

// VectorValue returns xs as a value, without copying.
func VectorValue(xs []float64) Value {
	return sized(Vector, unsafe.Pointer(unsafe.SliceData(xs)), len(xs))
}

// MatrixValue returns rows×cols cells, row by row, as a value, without copying.
func MatrixValue(rows, cols int, cells []float64) Value {
	return sized(Matrix, unsafe.Pointer(unsafe.SliceData(cells[:rows*cols])), rows<<colsBits|cols)
}

// ListValue returns items as a list, without copying.
func ListValue(items []Value) Value {
	return sized(List, unsafe.Pointer(unsafe.SliceData(items)), len(items))
}

// StructValue returns fields, in their type's order, as a struct, without copying.
func StructValue(fields []Value) Value {
	return sized(Struct, unsafe.Pointer(unsafe.SliceData(fields)), len(fields))
}

// Kind returns the value's kind.
func (v Value) Kind() Kind {
	if tag := uintptr(v.p) - uintptr(unsafe.Pointer(&scalarTag)); tag <= uintptr(Float) {
		return Kind(tag)
	}
	return Kind(v.n >> kindShift)
}

// IsNull reports whether the value is missing.
func (v Value) IsNull() bool { return v.p == nil && v.n == 0 }

// Bool returns a bool; false if it is missing.
func (v Value) Bool() bool { return v.n != 0 }

// Int returns an int; 0 if it is missing.
func (v Value) Int() int64 { return int64(v.n) }

// Float returns a float, or an int converted; 0 if it is missing.
func (v Value) Float() float64 {
	if v.p == unsafe.Pointer(&scalarTag[Int]) {
		return float64(int64(v.n))
	}
	return math.Float64frombits(v.n)
}

// Str returns a string.
func (v Value) Str() string {
	if v.Kind() != String {
		return ""
	}
	return unsafe.String((*byte)(v.p), v.n&sizeMask)
}

// Floats returns the numbers of a vector, or of a matrix row by row.
func (v Value) Floats() []float64 {
	rows, cols := v.Shape()
	if rows*cols == 0 {
		return nil
	}
	return unsafe.Slice((*float64)(v.p), rows*cols)
}

// Shape returns the size of a matrix. A vector is one row.
func (v Value) Shape() (rows, cols int) {
	switch size := int(v.n & sizeMask); v.Kind() {
	case Vector:
		return 1, size
	case Matrix:
		return size >> colsBits, size & (1<<colsBits - 1)
	}
	return 0, 0
}

// Items returns the elements of a list or the fields of a struct.
func (v Value) Items() []Value {
	if k := v.Kind(); k != List && k != Struct {
		return nil
	}
	return unsafe.Slice((*Value)(v.p), v.n&sizeMask)
}

// Clone returns a value that shares no mutable memory with v.
func (v Value) Clone() Value {
	switch v.Kind() {
	case Vector, Matrix:
		v.p = unsafe.Pointer(unsafe.SliceData(slices.Clone(v.Floats())))
	case List, Struct:
		v.p = unsafe.Pointer(unsafe.SliceData(AppendClones(nil, v.Items())))
	}
	return v
}

// AppendClones appends a clone of each of values to dst.
func AppendClones(dst, values []Value) []Value {
	dst = slices.Grow(dst, len(values))
	for _, v := range values {
		dst = append(dst, v.Clone())
	}
	return dst
}

// Equal reports whether two values are of one kind and hold the same.
func (v Value) Equal(w Value) bool {
	k := v.Kind()
	if k != w.Kind() {
		return false
	}
	switch k {
	case Float:
		return v.Float() == w.Float()
	case String:
		return v.Str() == w.Str()
	case Vector, Matrix:
		return v.n == w.n && slices.Equal(v.Floats(), w.Floats())
	case List, Struct:
		return slices.EqualFunc(v.Items(), w.Items(), Value.Equal)
	}
	return v.n == w.n
}
