package learn

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/model"
	"github.com/fuseline/fuseline/schemas"
)

// column is one number of a record that can serve as a feature. It is named like
// "tilt", "bands[2]" or "scores.fall".
type column struct {
	model.Feature
	slot    int
	members []int // the way down through structs
	element int   // the index in a vector, or -1
}

// columnsOf lists the numbers in a field of the input.
func columnsOf(in operators.Input, slot int) []column {
	return flatten(column{slot: slot, element: -1}, in.Fields[slot].Name, in.Fields[slot].Type)
}

func flatten(c column, name string, t schemas.Type) (all []column) {
	c.Feature = model.Feature{Name: name, Unit: t.Unit}
	switch t.Kind {
	case schemas.Bool, schemas.Int, schemas.Float:
		return []column{c}
	case schemas.Vector:
		for i := range t.Cols {
			c.Name, c.element = fmt.Sprintf("%s[%d]", name, i), i
			all = append(all, c)
		}
	case schemas.Struct:
		for i, f := range t.Fields {
			member := c
			member.members = append(slices.Clip(c.members), i)
			all = append(all, flatten(member, name+"."+f.Name, f.Type)...)
		}
	}
	// An instant would teach a model when its trials were recorded.
	return slices.DeleteFunc(all, column.instant)
}

func (c column) instant() bool { return c.Unit == "ns" }

// read fills x, with NaN for what is missing, and counts those.
func read(x []float64, columns []column, r schemas.Record) (missing int) {
	for i := range columns {
		if x[i] = columns[i].of(r); math.IsNaN(x[i]) {
			missing++
		}
	}
	return missing
}

func (c *column) of(r schemas.Record) float64 {
	v := r.Values[c.slot]
	for _, member := range c.members {
		if v.IsNull() {
			break
		}
		v = v.Items()[member]
	}
	switch v.Kind() {
	case schemas.Bool:
		return float64(v.Int())
	case schemas.Int, schemas.Float:
		return v.Float()
	case schemas.Vector:
		if xs := v.Floats(); c.element < len(xs) {
			return xs[c.element]
		}
	}
	return math.NaN()
}

// candidates finds the columns that the features parameter names.
func candidates(s *operators.Spec, p classifyParams) (all []column) {
	in := s.Inputs[0]
	if p.Features == nil {
		for slot, f := range in.Fields {
			// The field that holds the truth is no feature, even if it is a number.
			if f.Type.Kind != schemas.Struct && !slices.Contains(p.Keep, f.Name) && (p.Truth == nil || *p.Truth != f.Name) {
				all = append(all, slices.DeleteFunc(columnsOf(in, slot), column.instant)...)
			}
		}
		if len(all) == 0 && !slices.ContainsFunc(in.Fields, untyped) {
			s.Errorf("from", "%q gives no numbers to learn from (it gives %s); describe its windows with a features node", in.Name, in.Fields)
		}
		return all
	}
	taken := make([]bool, len(in.Fields))
	for i, pattern := range p.Features {
		found := false
		for slot, f := range in.Fields {
			if matches, _ := path.Match(pattern, f.Name); !matches && pattern != f.Name {
				continue
			}
			columns := columnsOf(in, slot)
			if !taken[slot] {
				all = append(all, columns...)
			}
			taken[slot], found = true, found || len(columns) > 0
		}
		if param := family.Item("features", i); !found {
			if slot, t := s.Slot(param, in, pattern, schemas.Type{}); slot >= 0 {
				s.Errorf(param, "field %q is %s; a feature is a number, a bool or a vector of a fixed length", pattern, t)
			}
		}
	}
	return all
}

// untyped is true of a field whose mistake an earlier node has reported.
func untyped(f schemas.Field) bool { return f.Type.Kind == schemas.Null }

// bind finds a model's features in the input.
func bind(s *operators.Spec, file string, features []model.Feature) (bound []column) {
	in, byName := s.Inputs[0], map[string]column{}
	for slot := range in.Fields {
		for _, c := range columnsOf(in, slot) {
			byName[c.Name] = c
		}
	}
	var absent, otherUnit []string
	for _, f := range features {
		c, ok := byName[f.Name]
		if !ok {
			absent = append(absent, f.Name)
		} else if f.Unit != "" && c.Unit != "" && f.Unit != c.Unit {
			otherUnit = append(otherUnit, fmt.Sprintf("%s in %s, not %s", f.Name, f.Unit, c.Unit))
		}
		bound = append(bound, c)
	}
	switch {
	case slices.ContainsFunc(in.Fields, untyped):
		s.Errorf("model", "")
	case len(absent) > 0:
		s.Errorf("model", "%s was trained on other features: %q lacks %d of its %d (%s); restore them, or train again",
			file, in.Name, len(absent), len(features), some(absent))
	case len(otherUnit) > 0:
		s.Errorf("model", "%s was trained on other units (%s); convert them with a map node, or train again", file, some(otherUnit))
	}
	return bound
}

// some lists the first few names.
func some(names []string) string {
	const most = 5
	if len(names) > most {
		return strings.Join(names[:most], ", ") + ", …"
	}
	return strings.Join(names, ", ")
}
