package family

import "github.com/fuseline/fuseline/schemas"

// Extension is the output of an operator that passes its input on with more
// fields, which replace any of the same name. It reuses one row, so the values that
// it returns are valid until the next call.
type Extension struct {
	// Fields is the output's type.
	Fields schemas.Fields

	slots []int
	row   []schemas.Value
}

// Extend starts an output from an input's fields.
func Extend(in schemas.Fields, added ...schemas.Field) Extension {
	e := Extension{Fields: in, row: make([]schemas.Value, len(in))}
	for _, f := range added {
		e.Add(f)
	}
	return e
}

// Add adds a field and returns its slot.
func (e *Extension) Add(f schemas.Field) (slot int) {
	e.Fields, slot = e.Fields.With(f)
	e.slots, e.row = append(e.slots, slot), make([]schemas.Value, len(e.Fields))
	return slot
}

// With returns the input's values with those of the added fields, in the order in
// which they were added. A new field that gets no value is missing.
func (e *Extension) With(in []schemas.Value, added ...schemas.Value) []schemas.Value {
	clear(e.row[copy(e.row, in):])
	for i, v := range added {
		e.row[e.slots[i]] = v
	}
	return e.row
}
