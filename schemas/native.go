package schemas

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
)

// Native returns v as plain Go data: nil, bool, int, float64, string, []float64,
// [][]float64, []any or map[string]any. Numbers in slices are shared with v.
func (t *Type) Native(v Value) any {
	switch v.Kind() {
	case Bool:
		return v.Bool()
	case Int:
		return int(v.Int())
	case Float:
		return v.Float()
	case String:
		return v.Str()
	case Vector:
		if xs := v.Floats(); xs != nil {
			return xs
		}
		return []float64{}
	case Matrix:
		rows, cols := v.Shape()
		out := make([][]float64, rows)
		for i := range out {
			out[i] = v.Floats()[i*cols : (i+1)*cols]
		}
		return out
	case List:
		out := make([]any, len(v.Items()))
		for i, item := range v.Items() {
			out[i] = t.Elem.Native(item)
		}
		return out
	case Struct:
		return t.Fields.Native(v.Items())
	}
	return nil
}

// Native returns a record's values by name, without the missing ones.
func (fs Fields) Native(values []Value) map[string]any {
	out := make(map[string]any, len(fs))
	for i := range fs {
		if !values[i].IsNull() {
			out[fs[i].Name] = fs[i].Type.Native(values[i])
		}
	}
	return out
}

// FromNative converts plain Go data, as encoding/json decodes it or [Type.Native]
// returns it, to a value of the type. Any number serves as a float and any whole
// number as an int. Nil gives the default or a missing value. It does not apply
// [Type.Check].
func (t *Type) FromNative(data any) (Value, error) {
	if data == nil {
		if t.Limits == nil || t.Limits.Default == nil {
			return Value{}, nil
		}
		data = t.Limits.Default
	}
	switch d := data.(type) {
	case bool:
		if t.Kind == Bool {
			return BoolValue(d), nil
		}
	case string:
		if t.Kind == String {
			return StringValue(d), nil
		}
	case map[string]any:
		if t.Kind == Struct {
			values, err := t.Fields.FromNative(d)
			return StructValue(values), err
		}
	default:
		rv := reflect.ValueOf(data)
		if rv.Kind() == reflect.Slice && (t.Kind == Vector || t.Kind == Matrix || t.Kind == List) {
			return t.fromSlice(rv)
		}
		if v, ok := nativeNumber(rv, t.Kind); ok {
			return v, nil
		}
	}
	return Value{}, fmt.Errorf("%s is not %s", excerpt(data), article(t.Kind))
}

// FromNative converts named data to a record's values. Other names are ignored.
func (fs Fields) FromNative(data map[string]any) ([]Value, error) {
	values := make([]Value, len(fs))
	for i := range fs {
		var err error
		if values[i], err = fs[i].Type.FromNative(data[fs[i].Name]); err != nil {
			return nil, fmt.Errorf("field %q: %w", fs[i].Name, err)
		}
	}
	return values, nil
}

func nativeNumber(rv reflect.Value, want Kind) (Value, bool) {
	if !rv.IsValid() {
		return Value{}, false
	}
	if n, ok := rv.Interface().(json.Number); ok {
		if i, err := n.Int64(); err == nil {
			rv = reflect.ValueOf(i)
		} else if x, err := n.Float64(); err == nil {
			rv = reflect.ValueOf(x)
		}
	}
	var x float64
	switch {
	case rv.CanInt() && want == Int:
		return IntValue(rv.Int()), true
	case rv.CanInt():
		x = float64(rv.Int())
	case rv.CanUint():
		x = float64(rv.Uint())
	case rv.CanFloat():
		x = rv.Float()
	default:
		return Value{}, false
	}
	if want == Int {
		return IntValue(int64(x)), x == math.Trunc(x) && math.Abs(x) < 1<<63
	}
	return FloatValue(x), want == Float
}

func (t *Type) fromSlice(rv reflect.Value) (Value, error) {
	if t.Kind == List {
		items := make([]Value, rv.Len())
		for i := range items {
			var err error
			if items[i], err = t.Elem.FromNative(rv.Index(i).Interface()); err != nil {
				return Value{}, fmt.Errorf("item %d: %w", i+1, err)
			}
		}
		return ListValue(items), nil
	}
	if t.Kind == Matrix && (rv.Len() == 0 || reflect.ValueOf(rv.Index(0).Interface()).Kind() == reflect.Slice) {
		return matrixFromRows(rv)
	}
	xs, err := appendNumbers(nil, rv)
	switch {
	case err != nil || t.Kind == Vector:
		return VectorValue(xs), err
	case len(xs) != t.Rows*t.Cols:
		return Value{}, fmt.Errorf("has %d values, expected a %s", len(xs), t)
	}
	return MatrixValue(t.Rows, t.Cols, xs), nil
}

func matrixFromRows(rv reflect.Value) (Value, error) {
	var cells []float64
	cols := 0
	for i := range rv.Len() {
		row := reflect.ValueOf(rv.Index(i).Interface())
		if row.Kind() != reflect.Slice || (i > 0 && row.Len() != cols) {
			return Value{}, errors.New("its rows differ in length")
		}
		cols = row.Len()
		var err error
		if cells, err = appendNumbers(cells, row); err != nil {
			return Value{}, fmt.Errorf("row %d: %w", i+1, err)
		}
	}
	return MatrixValue(rv.Len(), cols, cells), nil
}

func appendNumbers(dst []float64, rv reflect.Value) ([]float64, error) {
	if xs, ok := rv.Interface().([]float64); ok {
		return append(dst, xs...), nil
	}
	for i := range rv.Len() {
		item := rv.Index(i).Interface()
		v, ok := nativeNumber(reflect.ValueOf(item), Float)
		if !ok {
			return nil, fmt.Errorf("value %d: %s is not a number", i+1, excerpt(item))
		}
		dst = append(dst, v.Float())
	}
	return dst, nil
}

func excerpt(data any) string {
	if s, ok := data.(string); ok {
		return fmt.Sprintf("%.40q", s)
	}
	return fmt.Sprintf("%.40s", fmt.Sprint(data))
}
