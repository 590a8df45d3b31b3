package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

// transform adds to each record what a function makes of one window in it.
type transform struct {
	channel channel
	least   int
	out     family.Extension
	apply   func(x []float64, out []schemas.Value)
	short   *operators.Counter
}

// newTransform blames param if the field is known to hold fewer than least samples.
func newTransform(s *operators.Spec, field, param, what string, least int) *transform {
	t := &transform{channel: newChannel(s, "field", field, schemas.Vector), least: least, out: family.Extend(s.Inputs[0].Fields), short: shortWindows(s)}
	t.channel.needs(s, param, what, least)
	return t
}

func shortWindows(s *operators.Spec) *operators.Counter { return s.Counter("too_short") }

func (t *transform) Process(c *operators.Context, _ int, r schemas.Record) error {
	x := r.Values[t.channel.slot].Floats()
	if len(x) < t.least {
		t.short.N++
		return nil
	}
	if err := checkSize(t.channel.name, x...); err != nil {
		return err
	}
	out := t.out.With(r.Values)
	t.apply(x, out)
	c.Emit(r.Time, out)
	return nil
}
