package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("merge", newMerge) }

type merger struct {
	inputs []operators.Input
	slots  [][]int // for each input, where its fields go
	fields schemas.Fields
	label  bool
	row    []schemas.Value
}

func newMerge(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct{ Label *string }
	if !s.Decode(&p) {
		return nil, nil
	}
	m := &merger{inputs: s.Inputs, label: p.Label != nil}
	for _, in := range s.Inputs {
		var slots []int
		for _, f := range in.Fields {
			slots = append(slots, m.add(s, in, f))
		}
		m.slots = append(m.slots, slots)
	}
	for i, f := range m.fields {
		if slices.ContainsFunc(s.Inputs, func(in operators.Input) bool { return in.Fields.Index(f.Name) < 0 }) {
			m.fields[i].Type.Optional = true
		}
	}
	if m.label {
		m.fields = addField(s, "label", m.fields, schemas.String.Field(*p.Label))
	}
	m.row = make([]schemas.Value, len(m.fields))
	return m, m.fields
}

// add makes room for one input's field, and returns its slot.
func (m *merger) add(s *operators.Spec, in operators.Input, f schemas.Field) (slot int) {
	if slot = m.fields.Index(f.Name); slot >= 0 {
		before := m.fields[slot].Type
		both, ok := expression.Unify(before, f.Type)
		if !ok {
			s.Errorf("from", "field %q is %s in %q but %s in an earlier input; convert or rename it first", f.Name, f.Type, in.Name, before)
		}
		f.Type = both
	}
	m.fields, slot = m.fields.With(f)
	return slot
}

func (m *merger) Process(c *operators.Context, input int, r schemas.Record) error {
	clear(m.row)
	for i, slot := range m.slots[input] {
		m.row[slot] = expression.Convert(r.Values[i], &m.fields[slot].Type)
	}
	if m.label {
		m.row[len(m.row)-1] = schemas.StringValue(m.inputs[input].Name)
	}
	c.Emit(r.Time, m.row)
	return nil
}
