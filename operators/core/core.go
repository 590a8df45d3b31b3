// Package core registers the operators that every pipeline builds on: shaping
// and combining records, windows, state machines and alerts. It exports nothing.
package core

import (
	"embed"
	"encoding/json"
	"math"
	"regexp"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("core", definitions)

// longAgo is before every event time, with room to subtract a duration.
const longAgo = math.MinInt64 + 1<<60

var (
	instant = schemas.Int.Type().In("ns")
	seconds = schemas.Float.Type().In("s")
)

// addField appends a field to an output type, unless its name is taken.
func addField(s *operators.Spec, param string, fields schemas.Fields, f schemas.Field) schemas.Fields {
	switch {
	case f.Name == "key":
		s.Errorf(param, `"key" is not a field; choose another name, or change the key with a rekey node`)
	case f.Name == "time" || f.Name == "":
		s.Errorf(param, "a field cannot be named %q; choose another name", f.Name)
	case fields.Index(f.Name) >= 0:
		s.Errorf(param, "there would be two fields named %q; rename one", f.Name)
	}
	return append(slices.Clip(fields), f)
}

// setField is addField, except that it replaces a field of that name. It also returns the slot.
func setField(s *operators.Spec, param string, fields schemas.Fields, f schemas.Field) (schemas.Fields, int) {
	addField(s, param, nil, f)
	return fields.With(f)
}

// applyUnits gives fields the units that the units parameter states.
func applyUnits(s *operators.Spec, units operators.Ordered[string], fields schemas.Fields) {
	for _, u := range units {
		if i := family.Position(s, "units."+u.Name, "field", u.Name, fields.Names()); i >= 0 {
			fields[i].Type = fields[i].Type.In(u.Value)
		}
	}
}

// oneOrMore decodes a string or a list of strings.
type oneOrMore []string

func (o *oneOrMore) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		*o = make(oneOrMore, 1)
		return json.Unmarshal(data, &(*o)[0])
	}
	return json.Unmarshal(data, (*[]string)(o))
}

var threshold = regexp.MustCompile(`([<>]=?)\s*-?[0-9][0-9._eE]*`)

// withoutThresholds blanks the numbers that an expression compares with, so that
// editing one does not change the shape of the state.
func withoutThresholds(text string) string { return threshold.ReplaceAllString(text, "$1") }

// holds evaluates a condition. One that is absent or gives a missing value does not hold.
func holds(e *operators.Expr, r schemas.Record) (bool, error) {
	if e == nil {
		return false, nil
	}
	v, err := e.Eval(r)
	return v.Bool(), err
}

// optionalCondition compiles a condition, or returns nil if the parameter is absent.
func optionalCondition(s *operators.Spec, param string, text *string, in operators.Input) *operators.Expr {
	if text == nil {
		return nil
	}
	return s.Condition(param, *text, in)
}

// codeRow codes values whose number is known.
func codeRow(c *operators.Codec, row []schemas.Value) {
	for i := range row {
		c.Value(&row[i])
	}
}
