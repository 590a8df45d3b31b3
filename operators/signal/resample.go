package signal

import (
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("resample", newResample) }

type resample struct {
	channels      []channel
	grid          grid
	gap           int64
	hold, mean    bool
	next          []float64
	out           []schemas.Value
	gaps, skipped *operators.Counter
}

func newResample(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Rate   float64
		Fields []string
		Method string
		Gap    schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	const mostFromOneRecord = 100_000
	if n := p.Gap.Seconds() * p.Rate; n > mostFromOneRecord {
		s.Errorf("gap", "bridging %v at %v Hz would make %.0f records at once; shorten gap", p.Gap, p.Rate, n)
	}
	op := &resample{
		channels: newChannels(s, "fields", p.Fields, schemas.Float),
		grid:     grid(math.Round(p.Rate * 1000)), gap: int64(p.Gap), hold: p.Method == "hold", mean: p.Method == "mean",
		gaps: s.Counter("gaps"), skipped: s.Counter("skipped"),
	}
	var fields schemas.Fields
	for _, ch := range op.channels {
		fields = append(fields, schemas.Float.Type().In(ch.typ.Unit).Field(ch.name))
	}
	op.next, op.out = make([]float64, len(fields)), make([]schemas.Value, len(fields))
	s.DeclareShape(fields, op.mean)
	return op, fields
}

// grid is the instants k/rate after the Unix epoch, given by how many there are in
// a cycle. Whole numbers keep it from drifting where the period is no whole number
// of nanoseconds.
type grid int64

const cycle = 1000e9 // ns

// from returns the first instant at or after t.
func (g grid) from(t int64) int64 {
	within := (t%cycle + cycle) % cycle
	k := (within*int64(g) + cycle - 1) / cycle
	return t - within + k*cycle/int64(g)
}

type resampleState struct {
	time   int64 // up to which the signal has been handled
	values []float64
	// area is the signal's integral over the span since the last output.
	area []float64
	span int64
}

func (op *resample) NewState() operators.State {
	return &resampleState{time: schemas.Never, values: make([]float64, len(op.out)), area: make([]float64, len(op.out))}
}

func (st *resampleState) Code(c *operators.Codec) {
	c.Int64(&st.time)
	c.Array(st.values)
	c.Array(st.area)
	c.Int64(&st.span)
}

func (op *resample) Process(c *operators.Context, _ int, r schemas.Record) error {
	if err := checkScalars(op.channels, r); err != nil {
		return err
	}
	st := c.State.(*resampleState)
	usable := st.time == schemas.Never || r.Time >= st.time
	for i := range op.channels {
		v := r.Values[op.channels[i].slot]
		op.next[i], usable = v.Float(), usable && !v.IsNull()
	}
	if !usable {
		op.skipped.N++
		return nil
	}
	first := st.time + 1
	if gap := afterGap(st.time, r.Time, op.gap); gap || st.time == schemas.Never {
		if gap {
			op.gaps.N++
		}
		first, st.time, st.span = r.Time, r.Time, 0
		clear(st.area)
	}
	for t := op.grid.from(first); t <= r.Time; t = op.grid.from(t + 1) {
		op.advance(st, t, r.Time)
		for i, x := range st.values {
			if op.mean && st.span > 0 {
				x = st.area[i] / float64(st.span)
			}
			op.out[i], st.area[i] = schemas.FloatValue(x), 0
		}
		st.span = 0
		c.Emit(t, op.out)
	}
	op.advance(st, r.Time, r.Time)
	return nil
}

// advance follows the signal as far as t, on its way to op.next at the time end.
func (op *resample) advance(st *resampleState, t, end int64) {
	dt := float64(t - st.time)
	for i, before := range st.values {
		if t == end {
			st.values[i] = op.next[i]
		} else if !op.hold {
			st.values[i] += (op.next[i] - before) * dt / float64(end-st.time)
		}
		st.area[i] += (before + st.values[i]) / 2 * dt
	}
	st.span += t - st.time
	st.time = t
}

// Backdates says that an output lies between two records, before the one that causes it.
func (*resample) Backdates() {}
