package schemas

import (
	"fmt"
	"slices"
	"strings"
)

// Kind is the sort of a value.
type Kind uint8

// The kinds. As a value, Null is a missing optional field. As a type, it stands
// for one that could not be worked out because of a mistake already reported.
const (
	Null Kind = iota
	Bool
	Int
	Float
	String
	Vector // a list of floats, stored flat
	Matrix
	List // a list of anything but floats
	Struct
)

var kindNames = [...]string{"null", "bool", "int", "float", "string", "vector", "matrix", "list", "struct"}

func (k Kind) String() string { return kindNames[k] }

// MarshalText writes the kind's name.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a kind's name.
func (k *Kind) UnmarshalText(text []byte) error {
	i := slices.Index(kindNames[:], string(text))
	if i < 0 {
		return fmt.Errorf("unknown kind %q", text)
	}
	*k = Kind(i)
	return nil
}

// Type describes the values of a field.
type Type struct {
	Kind Kind `json:"kind"`
	// Optional values may be missing.
	Optional bool `json:"optional,omitempty"`
	// Unit is that of a number, or of the numbers in a vector or matrix.
	Unit string `json:"unit,omitempty"`
	// Rows and Cols give a matrix's shape, and Cols a vector's length. They are
	// zero where that is known only at run time.
	Rows int `json:"rows,omitempty"`
	Cols int `json:"cols,omitempty"`
	// Elem is the type of a list's elements.
	Elem *Type `json:"elem,omitempty"`
	// Fields are those of a struct.
	Fields Fields `json:"fields,omitempty"`
	// Limits restrict what a source may deliver; see [Type.Check].
	Limits *Limits `json:"limits,omitempty"`
}

// Field is a named slot of a record or struct.
type Field struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
}

// Fields is the type of a record. A field's index is its slot in [Record.Values].
type Fields []Field

// Type returns the plain type of this kind.
func (k Kind) Type() Type { return Type{Kind: k} }

// Field returns a field of this kind.
func (k Kind) Field(name string) Field { return Field{name, Type{Kind: k}} }

// Field returns a field of this type.
func (t Type) Field(name string) Field { return Field{name, t} }

// In returns the type with a unit.
func (t Type) In(unit string) Type {
	t.Unit = CanonicalUnit(unit)
	return t
}

// OrMissing returns the type made optional.
func (t Type) OrMissing() Type {
	t.Optional = true
	return t
}

// ListOf returns the type of a list of elem: a vector if elem is a float.
func ListOf(elem Type) Type {
	if elem.Kind == Float {
		return Type{Kind: Vector, Unit: elem.Unit, Limits: elem.Limits}
	}
	return Type{Kind: List, Elem: &elem}
}

// StructOf returns the type of a struct with these fields.
func StructOf(fields ...Field) Type { return Type{Kind: Struct, Fields: fields} }

// Numeric reports whether the type is int or float.
func (t Type) Numeric() bool { return t.Kind == Int || t.Kind == Float }

// String gives the type as users see it in messages. Limits are left out.
func (t Type) String() string {
	s := t.Kind.String()
	switch {
	case t.Kind == List:
		s = "list of " + t.Elem.String()
	case t.Kind == Struct:
		s = t.Fields.String()
	case t.Kind == Matrix && t.Rows > 0:
		s += fmt.Sprintf("[%dx%d]", t.Rows, t.Cols)
	case t.Kind == Vector && t.Cols > 0:
		s += fmt.Sprintf("[%d]", t.Cols)
	}
	if t.Unit != "" {
		s += " (" + t.Unit + ")"
	}
	return s
}

// Index returns the slot of the named field, or -1.
func (fs Fields) Index(name string) int {
	return slices.IndexFunc(fs, func(f Field) bool { return f.Name == name })
}

// Names lists the fields' names in order.
func (fs Fields) Names() []string {
	names := make([]string, len(fs))
	for i, f := range fs {
		names[i] = f.Name
	}
	return names
}

// With returns a copy in which f replaces the field of its name or is added at
// the end, and the slot that f has there.
func (fs Fields) With(f Field) (Fields, int) {
	out := slices.Clone(fs)
	if i := out.Index(f.Name); i >= 0 {
		out[i] = f
		return out, i
	}
	return append(out, f), len(out)
}

func (fs Fields) String() string {
	parts := make([]string, len(fs))
	for i, f := range fs {
		mark := ""
		if f.Type.Optional {
			mark = "?"
		}
		parts[i] = f.Name + mark + ": " + f.Type.String()
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

var unitSpelling = strings.NewReplacer("²", "2", "³", "3", "^", "", " ", "", `"`, "", "°", "deg", "%", "percent", "μ", "u", "µ", "u")

// CanonicalUnit gives one spelling to a unit: m/s², m/s^2 and m/s2 are all m/s2.
func CanonicalUnit(unit string) string { return unitSpelling.Replace(unit) }
