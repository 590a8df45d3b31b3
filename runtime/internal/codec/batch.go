package codec

import "github.com/fuseline/fuseline/schemas"

// A Batch holds decoded records and the memory that their values point into.
// Once it has grown to its working size, filling it again allocates nothing.
type Batch struct {
	Records []schemas.Record
	values  arena[schemas.Value]
	floats  arena[float64]
}

// Reset empties the batch. Its records' values must no longer be in use; their
// keys and strings stay valid for good.
func (b *Batch) Reset() {
	b.Records, b.values, b.floats = b.Records[:0], b.values[:0], b.floats[:0]
}

// Size returns about how many bytes the records take.
func (b *Batch) Size() int { return 48*len(b.Records) + 16*len(b.values) + 8*len(b.floats) }

// Copy returns r with its values copied into the batch's memory. It does not add to Records.
func (b *Batch) Copy(r *schemas.Record) schemas.Record {
	return schemas.Record{Key: r.Key, Time: r.Time, Values: b.clone(r.Values)}
}

func (b *Batch) clone(values []schemas.Value) []schemas.Value {
	out := b.values.copy(values)
	for i, v := range out {
		switch v.Kind() {
		case schemas.Vector:
			out[i] = schemas.VectorValue(b.floats.copy(v.Floats()))
		case schemas.Matrix:
			rows, cols := v.Shape()
			out[i] = schemas.MatrixValue(rows, cols, b.floats.copy(v.Floats()))
		case schemas.List:
			out[i] = schemas.ListValue(b.clone(v.Items()))
		case schemas.Struct:
			out[i] = schemas.StructValue(b.clone(v.Items()))
		}
	}
	return out
}

// An arena hands out slices of one block. When that is full it starts a larger
// one and leaves the old block to the slices that point into it.
type arena[T any] []T

// take returns n elements that hold whatever was there before.
func (a *arena[T]) take(n int) []T {
	if cap(*a)-len(*a) < n {
		*a = make([]T, 0, max(2*cap(*a), n))
	}
	from := len(*a)
	*a = (*a)[:from+n]
	return (*a)[from : from+n : from+n]
}

func (a *arena[T]) copy(items []T) []T {
	out := a.take(len(items))
	copy(out, items)
	return out
}
