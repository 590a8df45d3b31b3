package codec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// scalar reads a cell, or the text of a JSON value, as a bool, number or string.
func (d *Decoder) scalar(t *schemas.Type, text []byte) (schemas.Value, error) {
	if t.Kind == schemas.String {
		s, err := d.strings.intern(text)
		return schemas.StringValue(s), err
	}
	if t.Kind == schemas.Bool {
		switch {
		case oneOf(text, "true", "1", "yes", "on", "t", "y", "1.0"):
			return schemas.BoolValue(true), nil
		case oneOf(text, "false", "0", "no", "off", "f", "n", "0.0"):
			return schemas.BoolValue(false), nil
		case absent(t, text):
			return schemas.Value{}, nil
		}
		return schemas.Value{}, fmt.Errorf("%s is not true or false", quote(text))
	}
	number, plain, err := d.numbers.scan(text)
	switch {
	case err != nil && absent(t, text):
		return schemas.Value{}, nil
	case err != nil:
		return schemas.Value{}, err
	}
	return numberValue(t, number, plain)
}

// plainScalar is scalar for a number that has a decimal point whatever the source's notation.
func (d *Decoder) plainScalar(t *schemas.Type, text []byte) (schemas.Value, error) {
	if number, end := scanDecimal(text, 0); end == len(text) && t.Numeric() {
		return numberValue(t, number, text)
	}
	return d.scalar(t, text)
}

func numberValue(t *schemas.Type, number decimal, text []byte) (schemas.Value, error) {
	if t.Kind == schemas.Float {
		return schemas.FloatValue(number.float(text)), nil
	}
	n, whole, fits := number.shifted(0)
	switch {
	case !fits:
		return schemas.Value{}, fmt.Errorf("%.40s is too large for an int", text)
	case !whole:
		return schemas.Value{}, fmt.Errorf("%.40s is not a whole number", text)
	}
	return schemas.IntValue(n), nil
}

// absent reports whether text is a usual word for "no value", in a field that may lack one.
func absent(t *schemas.Type, text []byte) bool {
	if len(text) == 0 {
		return true
	}
	mayLack := t.Optional || t.Limits != nil && t.Limits.Default != nil
	return mayLack && oneOf(text, "na", "n/a", "#n/a", "nan", "null", "none", "-")
}

func oneOf(text []byte, words ...string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(view(text), w) })
}

// shaped copies d.floats into a value. rows is 0 if the numbers came flat.
func (d *Decoder) shaped(t *schemas.Type, rows int) (schemas.Value, error) {
	n := len(d.floats)
	switch {
	case t.Kind == schemas.Vector:
		return schemas.VectorValue(d.batch.floats.copy(d.floats)), nil
	case rows > 0:
		return schemas.MatrixValue(rows, n/rows, d.batch.floats.copy(d.floats)), nil
	case t.Rows == 0 && n > 0:
		return schemas.Value{}, fmt.Errorf("has %d values in one flat list; give the field's rows and cols", n)
	case n != t.Rows*t.Cols:
		return schemas.Value{}, fmt.Errorf("has %d values, expected %d (%dx%d)", n, t.Rows*t.Cols, t.Rows, t.Cols)
	}
	return schemas.MatrixValue(t.Rows, t.Cols, d.batch.floats.copy(d.floats)), nil
}

var errTooManyCells = fmt.Errorf("has more than the limit of %d values", MaxCells)
