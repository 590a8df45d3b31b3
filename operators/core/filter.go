package core

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("filter", newFilter) }

type filter struct{ where *operators.Expr }

func newFilter(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct{ Where string }
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	return &filter{where: s.Condition("where", p.Where, in)}, in.Fields
}

func (f *filter) Process(c *operators.Context, _ int, r schemas.Record) error {
	v, err := f.where.Eval(r)
	if v.Bool() {
		c.Emit(r.Time, r.Values)
	}
	return err
}
