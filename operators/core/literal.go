package core

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

// literal is data written in a parameter. It keeps 1 and 1.0 apart.
type literal struct{ data any }

func (l *literal) UnmarshalJSON(text []byte) error {
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.UseNumber()
	return dec.Decode(&l.data)
}

// inferType returns the type that holds all the data. Its kind is Null if all are null.
func inferType(all []any) (schemas.Type, error) {
	var t schemas.Type
	var items []any
	var structs []map[string]any
	for _, data := range all {
		var one schemas.Type
		switch d := data.(type) {
		case nil:
			one.Optional = true
		case bool:
			one.Kind = schemas.Bool
		case string:
			one.Kind = schemas.String
		case json.Number:
			if one.Kind = schemas.Int; strings.ContainsAny(d.String(), ".eE") {
				one.Kind = schemas.Float
			}
		case []any:
			one, items = schemas.ListOf(schemas.String.Type()), append(items, d...)
		case map[string]any:
			one.Kind, structs = schemas.Struct, append(structs, d)
		}
		both, ok := expression.Unify(t, one)
		if !ok {
			return schemas.Type{}, fmt.Errorf("mixes %s and %s values", t.Kind, one.Kind)
		}
		t = both
	}
	var err error
	switch {
	case t.Kind == schemas.Struct:
		t.Fields, err = inferFields(structs)
	case len(items) > 0:
		optional := t.Optional
		t, err = inferList(items)
		t.Optional = optional
	}
	return t, err
}

// inferList makes a list of numbers a vector, as expressions do.
func inferList(items []any) (schemas.Type, error) {
	elem, err := inferType(items)
	if elem.Optional {
		err = errors.New("has null in a list")
	}
	if elem.Numeric() {
		elem.Kind = schemas.Float
	}
	return schemas.ListOf(elem), err
}

func inferFields(structs []map[string]any) (schemas.Fields, error) {
	names := map[string]any{}
	for _, s := range structs {
		maps.Copy(names, s)
	}
	var fields schemas.Fields
	column := make([]any, len(structs))
	for _, name := range slices.Sorted(maps.Keys(names)) {
		for i, s := range structs {
			column[i] = s[name]
		}
		t, err := inferType(column)
		if err != nil {
			return nil, fmt.Errorf("field %q %w", name, err)
		}
		if t.Kind == schemas.Null {
			t.Kind = schemas.String // only ever missing
		}
		fields = append(fields, t.Field(name))
	}
	return fields, nil
}
