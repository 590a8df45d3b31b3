package signal

import (
	"fmt"
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/radar"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("fmcw", newFMCW) }

type fmcw struct {
	channel channel
	chain   *radar.Chain
	gap     int64
	out     [3]schemas.Value
	gaps    *operators.Counter
}

func newFMCW(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		radar.Config
		Field   string
		Size    schemas.Duration
		Overlap float64
		Gap     schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	op := &fmcw{channel: newChannel(s, "field", p.Field, schemas.Matrix), gap: int64(p.Gap), gaps: s.Counter("gaps")}
	metres := schemas.Float.Type().In("m")
	fields := schemas.Fields{schemas.Vector.Field("doppler"), metres.Field("range"), metres.Field("spread")}

	checkCutoff(s, "clutter", p.Clutter, p.Rate)
	sweeps := math.Round(p.Size.Seconds() * p.Rate)
	if sweeps < 2 || sweeps > 1<<14 {
		s.Errorf("size", "%v holds %v sweeps; a frame needs 2 to %d", p.Size, sweeps, 1<<14)
	}
	if n := op.channel.typ.Cols; n > 0 && n != p.Samples {
		s.Errorf("samples", "is %d, but the rows of field %q hold %d", p.Samples, p.Field, n)
	}
	if _, n := p.Gate(); n < 1 {
		s.Errorf("near", "no range bin lies between %v m and %v m: they are %.2f m apart and end at %.1f m",
			p.Near, p.Far, p.RangeStep(), float64((p.Samples-1)/2)*p.RangeStep())
	}
	if s.Failed() {
		return nil, fields
	}
	p.Segment, p.Step = int(sweeps), step(int(sweeps), p.Overlap)
	op.chain = radar.NewChain(p.Config)
	fields[0].Type.Cols = p.DopplerBins()
	s.DeclareShape(p.Field, p.Config)
	return op, fields
}

type fmcwState struct {
	radar.Memory
	last  int64
	chain *radar.Chain
}

func (op *fmcw) NewState() operators.State { return &fmcwState{last: schemas.Never, chain: op.chain} }

func (st *fmcwState) Code(c *operators.Codec) {
	c.Int64(&st.last)
	c.Floats(&st.Filters)
	c.Floats(&st.Echoes)
	if !st.chain.Fits(st.Memory) {
		c.Corrupt()
	}
}

func (op *fmcw) Process(c *operators.Context, _ int, r schemas.Record) error {
	v := r.Values[op.channel.slot]
	rows, cols := v.Shape()
	if rows == 0 {
		return nil
	}
	if cols != op.chain.Samples {
		return fmt.Errorf("field %q: a sweep has %d samples, but the node's samples is %d", op.channel.name, cols, op.chain.Samples)
	}
	cells := v.Floats()
	if err := checkSize(op.channel.name, cells...); err != nil {
		return err
	}
	st := c.State.(*fmcwState)
	sweepTime := func(row int) int64 { return r.Time - int64(float64(rows-1-row)*1e9/op.chain.Rate) }
	if afterGap(st.last, sweepTime(0), op.gap) {
		op.gaps.N++
		st.Memory = radar.Memory{}
	}
	for row := range rows {
		if f, ok := op.chain.Add(&st.Memory, cells[row*cols:][:cols]); ok {
			op.out = [...]schemas.Value{schemas.VectorValue(f.Doppler), schemas.FloatValue(f.Range), schemas.FloatValue(f.Spread)}
			c.Emit(sweepTime(row), op.out[:])
		}
	}
	st.last = r.Time
	return nil
}

// Backdates says that a frame can end before the last sweep of its record.
func (*fmcw) Backdates() {}
