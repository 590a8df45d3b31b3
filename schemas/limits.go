package schemas

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Limits are the constraints that a source's schema puts on a field.
type Limits struct {
	// Min and Max are inclusive bounds on a number, or on each number of a
	// vector or matrix. An exclusive bound is the nearest float inside it.
	Min float64 `json:"min"`
	Max float64 `json:"max"`
	// OneOf lists the allowed strings or numbers, if it is not empty.
	OneOf []any `json:"oneOf,omitempty"`
	// Default stands in for the field when a record leaves it out.
	Default any `json:"default,omitempty"`
	// Text is the constraint as the schema states it.
	Text string `json:"text,omitempty"`
}

// Check reports why v is not an acceptable value of the type: it is missing, not
// finite, of the wrong shape or outside the limits. v must be of the type's kind.
func (t *Type) Check(v Value) error {
	if v.IsNull() {
		if t.Optional {
			return nil
		}
		return errors.New("missing")
	}
	switch t.Kind {
	case Int:
		return t.checkNumber(float64(v.Int()))
	case Float:
		return t.checkNumber(v.Float())
	case String:
		if l := t.Limits; l != nil && len(l.OneOf) > 0 && !slices.ContainsFunc(l.OneOf, func(a any) bool { return a == v.Str() }) {
			return fmt.Errorf("%q is not one of %s", v.Str(), l.Text)
		}
	case Vector, Matrix:
		return t.checkNumbers(v)
	case List, Struct:
		return t.checkItems(v.Items())
	}
	return nil
}

func (t *Type) checkNumber(x float64) error {
	if !Finite(x) {
		return fmt.Errorf("%v is not a finite number", x)
	}
	l := t.Limits
	switch {
	case l == nil:
	case x < l.Min || x > l.Max:
		return fmt.Errorf("%v is out of bounds (%s)", x, l.Text)
	case len(l.OneOf) > 0 && !slices.ContainsFunc(l.OneOf, func(a any) bool { return a == x }):
		return fmt.Errorf("%v is not one of %s", x, l.Text)
	}
	return nil
}

func (t *Type) checkNumbers(v Value) error {
	xs := v.Floats()
	if t.Kind == Vector && t.Cols > 0 && len(xs) != t.Cols {
		return fmt.Errorf("has %d values, expected %d", len(xs), t.Cols)
	}
	if rows, cols := v.Shape(); t.Kind == Matrix && t.Rows > 0 && (rows != t.Rows || cols != t.Cols) {
		return fmt.Errorf("is %dx%d, expected %dx%d", rows, cols, t.Rows, t.Cols)
	}
	lo, hi, listed := -math.MaxFloat64, math.MaxFloat64, false
	if l := t.Limits; l != nil {
		lo, hi, listed = l.Min, l.Max, len(l.OneOf) > 0
	}
	for i, x := range xs {
		if x >= lo && x <= hi && !listed {
			continue
		}
		if err := t.checkNumber(x); err != nil {
			return fmt.Errorf("value %d: %w", i+1, err)
		}
	}
	return nil
}

func (t *Type) checkItems(items []Value) error {
	for i, item := range items {
		if t.Kind == List {
			if err := t.Elem.Check(item); err != nil {
				return fmt.Errorf("item %d: %w", i+1, err)
			}
		} else if err := t.Fields[i].Type.Check(item); err != nil {
			return fmt.Errorf("field %q: %w", t.Fields[i].Name, err)
		}
	}
	return nil
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool {
	return x*0 == 0 // those two give NaN; unlike math.Abs, this stays in the float registers
}

// Accepts reports why a value of type got cannot be used where t is expected.
// A number without a unit is accepted for any unit, and an int for a float.
func (t Type) Accepts(got Type) error {
	switch {
	case got.Kind == Null:
		return nil
	case t.Kind != got.Kind && (t.Kind != Float || got.Kind != Int):
		return fmt.Errorf("is %s, but %s is expected", article(got.Kind), article(t.Kind))
	case t.Unit != "" && got.Unit != "" && t.Unit != got.Unit:
		return fmt.Errorf("is in %s, but %s is expected", got.Unit, t.Unit)
	case t.Cols > 0 && got.Cols > 0 && (t.Cols != got.Cols || t.Rows != got.Rows):
		return fmt.Errorf("is a %s, but a %s is expected", got, t)
	case t.Kind == List:
		return t.Elem.Accepts(*got.Elem)
	}
	for _, f := range t.Fields {
		if i := got.Fields.Index(f.Name); i >= 0 {
			if err := f.Type.Accepts(got.Fields[i].Type); err != nil {
				return fmt.Errorf("has a field %q that %w", f.Name, err)
			}
		} else if !f.Type.Optional {
			return fmt.Errorf("has no field %q (it has %s)", f.Name, strings.Join(got.Fields.Names(), ", "))
		}
	}
	return nil
}

func article(k Kind) string {
	if k == Int {
		return "an int"
	}
	return "a " + k.String()
}
