package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("calibrate", newCalibrate) }

type calibration struct {
	Zero, Gain float64
	Unit       string
}

type calibrate struct {
	channels []channel
	set      operators.Ordered[calibration]
	out      family.Extension
}

// tared is a calibration that first learns each key's own zero.
type tared struct {
	*calibrate
	count float64
}

func newCalibrate(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Set       operators.Ordered[calibration]
		TareCount int
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	if len(p.Set) == 0 {
		s.Errorf("set", "name a field to calibrate, such as set: x: {zero: 12, gain: 0.5}")
	}
	op := &calibrate{set: p.Set, out: family.Extend(s.Inputs[0].Fields)}
	for _, e := range p.Set {
		ch := newChannel(s, "set."+e.Name, e.Name, schemas.Float)
		typ := ch.float()
		if e.Value.Unit != "" {
			typ = typ.In(e.Value.Unit)
		}
		op.channels = append(op.channels, ch)
		op.out.Add(typ.Field(e.Name))
	}
	if p.TareCount == 0 {
		return op, op.out.Fields
	}
	s.DeclareShape(p.Set.Names())
	return tared{op, float64(p.TareCount)}, op.out.Fields
}

// tareState holds, for each field, the mean of the first values and their number.
type tareState struct{ zero, n []float64 }

func (op tared) NewState() operators.State {
	return &tareState{make([]float64, len(op.channels)), make([]float64, len(op.channels))}
}

func (st *tareState) Code(c *operators.Codec) {
	c.Array(st.zero)
	c.Array(st.n)
}

// Holds keeps an idle key's zero, which could not be learnt again under load.
func (op tared) Holds(operators.State) bool { return true }

func (op tared) Process(c *operators.Context, _ int, r schemas.Record) error {
	st := c.State.(*tareState)
	return op.apply(c, r, func(i int, x float64) float64 {
		if st.n[i] < op.count {
			st.n[i]++
			st.zero[i] += (x - st.zero[i]) / st.n[i]
		}
		return st.zero[i]
	})
}

func (op *calibrate) Process(c *operators.Context, _ int, r schemas.Record) error {
	return op.apply(c, r, func(int, float64) float64 { return 0 })
}

func (op *calibrate) apply(c *operators.Context, r schemas.Record, tare func(i int, x float64) float64) error {
	if err := checkScalars(op.channels, r); err != nil {
		return err
	}
	out := op.out.With(r.Values)
	for i := range op.channels {
		slot, cal := op.channels[i].slot, &op.set[i].Value
		if v := r.Values[slot]; !v.IsNull() {
			out[slot] = schemas.FloatValue((v.Float() - tare(i, v.Float()) - cal.Zero) * cal.Gain)
		}
	}
	c.Emit(r.Time, out)
	return nil
}
