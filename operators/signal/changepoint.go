package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/change"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("changepoint", newChangePoint) }

type changePoint struct {
	Field, Method, Direction string
	Threshold, Drift         float64
	Memory                   int
	Target                   *float64

	channel         channel
	out             family.Extension
	change, changed int
}

func newChangePoint(s *operators.Spec) (operators.Operator, schemas.Fields) {
	op := &changePoint{out: family.Extend(s.Inputs[0].Fields)}
	if !s.Decode(op) {
		return nil, nil
	}
	if op.Memory == 0 {
		op.Memory = map[string]int{"threshold": 1, "cusum": 100}[op.Method]
	}
	op.channel = newChannel(s, "field", op.Field, schemas.Float)
	op.change = op.out.Add(schemas.Float.Type().In(op.channel.typ.Unit).Field("change"))
	op.changed = op.out.Add(schemas.Bool.Field("changed"))
	s.DeclareShape(op.Field, op.Method)
	return op, op.out.Fields
}

type changeState struct {
	level float64 // the mean of the last n values
	n     int
	sums  change.CUSUM
}

func (*changePoint) NewState() operators.State { return &changeState{} }

func (st *changeState) Code(c *operators.Codec) {
	c.Float(&st.level)
	c.Int(&st.n)
	c.Float(&st.sums.Up)
	c.Float(&st.sums.Down)
}

func (op *changePoint) Process(c *operators.Context, _ int, r schemas.Record) error {
	v := r.Values[op.channel.slot]
	if err := checkSize(op.Field, v.Float()); err != nil {
		return err
	}
	size := 0.0
	if !v.IsNull() {
		size = op.measure(c.State.(*changeState), v.Float())
	}
	rose, dropped := size > op.Threshold && op.Direction != "down", size < -op.Threshold && op.Direction != "up"
	out := op.out.With(r.Values)
	out[op.change], out[op.changed] = schemas.FloatValue(size), schemas.BoolValue(rose || dropped)
	c.Emit(r.Time, out)
	return nil
}

func (op *changePoint) measure(st *changeState, x float64) (size float64) {
	if op.Target != nil {
		size = x - *op.Target
	} else if st.n > 0 {
		size = x - st.level
	}
	if op.Method == "cusum" {
		if size = st.sums.Add(size, op.Drift); max(size, -size) > op.Threshold {
			*st = changeState{} // the new level starts with this value
		}
	}
	st.n = min(st.n+1, op.Memory)
	st.level += (x - st.level) / float64(st.n)
	return size
}
