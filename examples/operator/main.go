// Operator is the fuseline command with one more operator, deadband.
package main

import (
	_ "embed"
	"math"

	"github.com/fuseline/fuseline/operators"
	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/cli"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed deadband.cue
var definition string

type deadband struct {
	Field string
	By    float64
	slot  int
}

type passed struct {
	ever  bool
	value float64
}

func (p *passed) Code(c *operators.Codec)     { c.Bool(&p.ever); c.Float(&p.value) }
func (d *deadband) NewState() operators.State { return &passed{} }

func (d *deadband) Process(c *operators.Context, _ int, r schemas.Record) error {
	if last, x := c.State.(*passed), r.Values[d.slot].Float(); !last.ever || math.Abs(x-last.value) >= d.By {
		*last = passed{true, x}
		c.Emit(r.Time, r.Values)
	}
	return nil
}

func main() {
	operators.Register(operators.Definition{Name: "deadband", Family: "site", CUE: definition, New: func(s *operators.Spec) (operators.Operator, schemas.Fields) {
		d := &deadband{}
		s.Decode(d)
		d.slot, _ = s.Slot("field", s.Inputs[0], d.Field, schemas.Float.Type())
		s.DeclareShape(d.Field)
		return d, s.Inputs[0].Fields
	}})
	cli.Main()
}
