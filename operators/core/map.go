package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("map", newMap) }

// assignment puts the value of an expression in a slot.
type assignment struct {
	slot int
	expr *operators.Expr
}

type mapper struct {
	set []assignment
	// A replacement waits in a slot past the output's, so that later entries still see the input.
	replaced []int
	row      []schemas.Value
	width    int
}

func newMap(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct{ Set, Units operators.Ordered[string] }
	if !s.Decode(&p) {
		return nil, nil
	}
	seen := s.Inputs[0]
	inputs, out := len(seen.Fields), seen.Fields
	m := &mapper{}
	for _, e := range p.Set {
		param := "set." + e.Name
		expr := s.Expr(param, e.Value, seen)
		field := expr.Type().Field(e.Name)
		if i := slices.Index(p.Units.Names(), e.Name); i >= 0 {
			field.Type = field.Type.In(p.Units[i].Value)
		}
		var slot int
		if out, slot = setField(s, param, out, field); slot >= inputs {
			seen.Fields, _ = seen.Fields.With(field)
		}
		m.set = append(m.set, assignment{slot, expr})
	}
	m.width = len(out)
	for i, a := range m.set {
		if a.slot < inputs {
			m.set[i].slot = m.width + len(m.replaced)
			m.replaced = append(m.replaced, a.slot)
		}
	}
	m.row = make([]schemas.Value, m.width+len(m.replaced))
	out = slices.Clone(out)
	applyUnits(s, p.Units, out)
	return m, out
}

func (m *mapper) Process(c *operators.Context, _ int, r schemas.Record) (err error) {
	copy(m.row, r.Values)
	r.Values = m.row
	for _, a := range m.set {
		if m.row[a.slot], err = a.expr.Eval(r); err != nil {
			return err
		}
	}
	for i, slot := range m.replaced {
		m.row[slot] = m.row[m.width+i]
	}
	c.Emit(r.Time, m.row[:m.width])
	return nil
}
