package floor

import (
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("background", newBackground) }

type background struct {
	frame      frame
	reset      int
	out        family.Extension
	subtractor patch.Subtractor
	cells      []float64
	stuck      *operators.Counter
}

type backgroundState struct {
	patch.Background
	size      int
	studied   int64
	resetting bool
}

func newBackground(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field            string
		Pitch, Tolerance float64
		After, Brief     schemas.Duration
		Spare, Adapt     bool
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in, reset := resettable(s)
	b := &background{frame: findFrame(s, in, p.Field, pressureUnit), reset: reset, stuck: s.Counter("stuck")}
	b.subtractor = patch.Subtractor{
		Pitch: p.Pitch, Tolerance: p.Tolerance, After: p.After.Seconds(), Brief: p.Brief.Seconds(), Spare: p.Spare, Adapt: p.Adapt,
	}
	b.out, b.cells = family.Extend(in.Fields, b.frame.field(pressureUnit), number("load", "kg")), b.frame.buffer()
	s.DeclareShape(b.frame.rows, b.frame.cols)
	return b, b.out.Fields
}

func (b *background) NewState() operators.State { return &backgroundState{size: len(b.cells)} }

func (st *backgroundState) Code(c *operators.Codec) {
	for _, cells := range []*[]float64{&st.Level, &st.Value, &st.Steady, &st.Away, &st.Last, &st.Same} {
		if c.Floats(cells); len(*cells) != len(st.Level) || len(*cells) != 0 && len(*cells) != st.size {
			c.Corrupt()
		}
	}
	c.Float(&st.Offset)
	c.Float(&st.Noise)
	c.Int64(&st.studied)
	c.Bool(&st.resetting)
}

func (b *background) Process(c *operators.Context, input int, r schemas.Record) error {
	st := c.State.(*backgroundState)
	if input == b.reset {
		st.resetting = true
		return nil
	}
	cells := b.frame.cells(r)
	if err := checkRange(cells); err != nil {
		return err
	}
	first := len(st.Level) == 0
	if first {
		st.Background, st.studied = patch.NewBackground(cells), c.Now
	}
	if st.resetting {
		st.Reset(cells)
		st.resetting = false
	}
	if since := c.Now - st.studied; first || since >= int64(time.Second) {
		// Nothing is known of a gap in the frames, so it counts for little.
		b.stuck.N += int64(b.subtractor.Study(&st.Background, cells, b.frame.cols, min(nanos.Seconds(since), 2)))
		st.studied = c.Now
	}
	load := b.subtractor.Subtract(b.cells, cells, &st.Background)
	c.Emit(r.Time, b.out.With(r.Values, b.frame.value(b.cells), schemas.FloatValue(load)))
	return nil
}
