package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/spectral"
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

var tapers = map[string]spectral.Taper{"hann": spectral.Hann, "hamming": spectral.Hamming, "rectangular": spectral.Rectangular}

// addFrequency adds the field frequency, for transforms of size samples (0 if that
// varies). It returns the number of bins, and the function that fills the field.
func (t *transform) addFrequency(rate float64, size int) (bins int, fill func(out []schemas.Value, size int)) {
	if size > 0 {
		bins = size/2 + 1
	}
	slot := t.out.Add(schemas.Type{Kind: schemas.Vector, Unit: "Hz", Cols: bins}.Field("frequency"))
	var hz []float64
	return bins, func(out []schemas.Value, size int) {
		hz = spectral.Resize(hz, size/2+1)
		for k := range hz {
			hz[k] = float64(k) * rate / float64(size)
		}
		out[slot] = schemas.VectorValue(hz)
	}
}

// segmentParams are those of the transforms that cut a window into segments.
type segmentParams struct {
	Field, Taper  string
	Rate, Overlap float64
	Segment       int
}

// step is the distance between segments. The overlap is rounded down, but not for
// the error in a product such as 0.95 × 200.
func step(segment int, overlap float64) int {
	return max(1, segment-int(overlap*float64(segment)+1e-9))
}
