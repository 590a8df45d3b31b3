package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

// filterParams are those that all filters of single samples share.
type filterParams struct {
	Fields []string
	Suffix string
	Gap    schemas.Duration
}

// filter runs each of some fields through a step function with a memory of its own.
type filter struct {
	channels []channel
	slots    []int
	out      family.Extension
	gap      int64
	// step gets an empty memory at the start and after a gap.
	step func(memory *[]float64, x float64) float64
	// fits reports whether a restored memory has a length that step could have left.
	fits     func(n int) bool
	restarts *operators.Counter
}

func newFilter(s *operators.Spec, p filterParams) *filter {
	f := &filter{
		channels: newChannels(s, "fields", p.Fields, schemas.Float),
		out:      family.Extend(s.Inputs[0].Fields), gap: int64(p.Gap), restarts: s.Counter("gaps"),
	}
	for _, ch := range f.channels {
		f.slots = append(f.slots, f.out.Add(ch.float().Field(ch.name+p.Suffix)))
		s.DeclareShape(ch.name, ch.typ.Unit)
	}
	return f
}

type filterState struct {
	last     int64
	memories [][]float64
	fits     func(n int) bool
}

func (f *filter) NewState() operators.State {
	return &filterState{last: schemas.Never, memories: make([][]float64, len(f.channels)), fits: f.fits}
}

func (st *filterState) Code(c *operators.Codec) {
	c.Int64(&st.last)
	for i := range st.memories {
		if c.Floats(&st.memories[i]); len(st.memories[i]) > 0 && !st.fits(len(st.memories[i])) {
			c.Corrupt()
		}
	}
}

// afterGap reports whether more than gap has passed since last, which may be Never.
func afterGap(last, now, gap int64) bool { return now > last && now-last > gap }

func (f *filter) Process(c *operators.Context, _ int, r schemas.Record) error {
	if err := checkScalars(f.channels, r); err != nil {
		return err
	}
	st := c.State.(*filterState)
	if afterGap(st.last, r.Time, f.gap) {
		f.restarts.N++
		for i := range st.memories {
			st.memories[i] = st.memories[i][:0]
		}
	}
	st.last = r.Time
	out := f.out.With(r.Values)
	for i := range f.channels {
		v := r.Values[f.channels[i].slot]
		if !v.IsNull() {
			v = schemas.FloatValue(f.step(&st.memories[i], v.Float()))
		}
		out[f.slots[i]] = v
	}
	c.Emit(r.Time, out)
	return nil
}
