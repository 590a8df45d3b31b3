package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("select", newSelect) }

type selector struct {
	slots []int
	row   []schemas.Value
}

func newSelect(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Keep, Drop []string
		Rename     operators.Ordered[string]
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	if p.Keep == nil {
		p.Keep = in.Fields.Names()
	}
	slots, kept := family.Pick(s, "keep", in, p.Keep)
	family.Pick(s, "drop", in, p.Drop)
	for _, r := range p.Rename {
		family.Position(s, "rename."+r.Name, "field", r.Name, p.Keep)
	}
	sel := &selector{}
	var out schemas.Fields
	for i, f := range kept {
		if slices.Contains(p.Drop, f.Name) {
			continue
		}
		param := ""
		if r := slices.Index(p.Rename.Names(), f.Name); r >= 0 {
			param, f.Name = "rename."+f.Name, p.Rename[r].Value
		}
		sel.slots, out = append(sel.slots, slots[i]), addField(s, param, out, f)
	}
	sel.row = make([]schemas.Value, len(out))
	return sel, out
}

func (sel *selector) Process(c *operators.Context, _ int, r schemas.Record) error {
	for i, slot := range sel.slots {
		sel.row[i] = r.Values[slot]
	}
	c.Emit(r.Time, sel.row)
	return nil
}
