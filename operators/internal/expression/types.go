package expression

import (
	"cmp"
	"slices"

	"github.com/fuseline/fuseline/schemas"
)

// Unify returns the type that holds the values of both a and b, if there is one.
// An int joins a float as a float; see [Convert].
func Unify(a, b schemas.Type) (schemas.Type, bool) {
	if a.Kind == schemas.Null || (a.Kind == schemas.Int && b.Kind == schemas.Float) {
		a, b = b, a
	}
	t := a
	t.Limits, t.Optional, t.Unit = nil, a.Optional || b.Optional, cmp.Or(a.Unit, b.Unit)
	switch {
	case b.Kind == schemas.Null:
		return t, true
	case unitsClash(a, b):
		return t, false
	case a.Kind != b.Kind:
		return t, a.Numeric() && b.Numeric()
	case a.Kind == schemas.List:
		elem, ok := Unify(*a.Elem, *b.Elem)
		list := schemas.ListOf(elem)
		list.Optional = t.Optional
		return list, ok
	case a.Kind == schemas.Struct:
		return unifyFields(t, b.Fields)
	case a.Rows != b.Rows || a.Cols != b.Cols:
		t.Rows, t.Cols = 0, 0
	}
	return t, true
}

func unifyFields(t schemas.Type, other schemas.Fields) (schemas.Type, bool) {
	ok := slices.Equal(t.Fields.Names(), other.Names())
	t.Fields = slices.Clone(t.Fields)
	for i := 0; ok && i < len(other); i++ {
		t.Fields[i].Type, ok = Unify(t.Fields[i].Type, other[i].Type)
	}
	return t, ok
}

func unitsClash(a, b schemas.Type) bool { return a.Unit != "" && b.Unit != "" && a.Unit != b.Unit }

// Convert returns v as a value of t, a type that [Unify] made from v's own.
func Convert(v value, t *schemas.Type) value {
	switch {
	case t.Kind == schemas.Float && v.Kind() == schemas.Int:
		return schemas.FloatValue(v.Float())
	case t.Kind == schemas.Struct:
		items := v.Items()
		shared := true
		for i := range items {
			if item := Convert(items[i], &t.Fields[i].Type); !item.Equal(items[i]) {
				if shared {
					items, shared = slices.Clone(items), false
				}
				items[i] = item
				v = schemas.StructValue(items)
			}
		}
	case t.Kind == schemas.List && (t.Elem.Kind == schemas.Struct || t.Elem.Kind == schemas.List) && !v.IsNull():
		items := slices.Clone(v.Items())
		for i := range items {
			items[i] = Convert(items[i], t.Elem)
		}
		return schemas.ListValue(items)
	}
	return v
}

// unify returns the common type of the terms, and the terms converted to it.
func (c *compiler) unify(op string, terms ...term) (schemas.Type, []term) {
	out := slices.Clone(terms)
	if list := slices.IndexFunc(terms, func(t term) bool { return t.typ.Kind == schemas.List }); list >= 0 {
		for i, t := range terms {
			if t.constant && t.eval().Equal(schemas.VectorValue(nil)) { // [] is a list of anything
				out[i] = constant(schemas.ListOf(*terms[list].typ.Elem), schemas.ListValue(nil))
			}
		}
	}
	t := out[0].typ
	for _, next := range out[1:] {
		both, ok := Unify(t, next.typ)
		if !ok {
			c.mismatch(op, t, next.typ)
		}
		t = both
	}
	for i, from := range out {
		if from.typ.Kind != t.Kind || (t.Kind >= schemas.List && from.typ.String() != t.String()) {
			out[i].eval = func() value { return Convert(from.eval(), &t) }
		}
	}
	return t, out
}

func (c *compiler) mismatch(op string, a, b schemas.Type) term {
	switch {
	case unitsClash(a, b):
		return c.hintf("; convert one of them first", "%s mixes %s and %s", op, a.Unit, b.Unit)
	case op == "+" && (a.Kind == schemas.String || b.Kind == schemas.String):
		return c.hintf("; make text of a value with string()", "+ cannot take %s and %s", a, b)
	}
	return c.failf("%s cannot take %s and %s", op, a, b)
}

// numbers reports whether the type is a vector, a matrix or a list of ints.
func numbers(t schemas.Type) bool {
	return t.Kind == schemas.Vector || t.Kind == schemas.Matrix || (t.Kind == schemas.List && t.Elem.Numeric())
}

// floats turns a list of ints into a vector, and leaves other terms as they are.
func (c *compiler) floats(t term) term {
	if t.typ.Kind != schemas.List || !numbers(t.typ) {
		return t
	}
	var xs []float64
	typ := schemas.Type{Kind: schemas.Vector, Unit: t.typ.Elem.Unit, Optional: t.typ.Elem.Optional}
	return c.apply(typ, func(vs []value) value {
		if items := vs[0].Items(); c.frame.spend(len(items)) {
			return pack(&xs, items)
		}
		return value{}
	}, t)
}

// pack makes a vector of numbers in buf. It is missing if one of them is.
func pack(buf *[]float64, items []value) value {
	xs := (*buf)[:0]
	for _, item := range items {
		if item.IsNull() {
			return item
		}
		xs = append(xs, item.Float())
	}
	*buf = xs
	return schemas.VectorValue(xs)
}

// reshape returns xs as a vector or a matrix like v.
func reshape(v value, xs []float64) value {
	if rows, cols := v.Shape(); v.Kind() == schemas.Matrix {
		return schemas.MatrixValue(rows, cols, xs)
	}
	return schemas.VectorValue(xs)
}

// elemType returns the type of the items of a vector, a matrix (its rows) or a list.
func elemType(t schemas.Type) (schemas.Type, bool) {
	switch t.Kind {
	case schemas.Vector:
		return schemas.Float.Type().In(t.Unit), true
	case schemas.Matrix:
		return schemas.Type{Kind: schemas.Vector, Unit: t.Unit, Cols: t.Cols}, true
	case schemas.List:
		return *t.Elem, true
	}
	return schemas.Type{}, false
}

// length counts the items of a vector, a matrix or a list.
func length(v value) int {
	switch rows, cols := v.Shape(); v.Kind() {
	case schemas.Vector:
		return cols
	case schemas.Matrix:
		return rows
	}
	return len(v.Items())
}

func item(v value, i int) value {
	switch _, cols := v.Shape(); v.Kind() {
	case schemas.Vector:
		return schemas.FloatValue(v.Floats()[i])
	case schemas.Matrix:
		return schemas.VectorValue(v.Floats()[i*cols : (i+1)*cols])
	}
	return v.Items()[i]
}

// weight is the cost of copying or comparing a value.
func weight(v value) int {
	n := 1 + len(v.Floats()) + len(v.Str())
	for _, item := range v.Items() {
		if n += weight(item); n > maxSteps {
			break
		}
	}
	return n
}
