package floor

import (
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/tilemap"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("gauge", newGauge) }

// tileReader reads the messages of the tiles on a map.
type tileReader struct {
	tilemap.Map
	tile  int
	slots []int
}

func newTileReader(s *operators.Spec, in operators.Input, m tilemap.Map, unit string, fields ...string) tileReader {
	if err := m.Index(); err != nil {
		s.Errorf("map", "%v", err)
	}
	s.DeclareShape(m.Rows)
	return tileReader{m, findTile(s, in), findNumbers(s, in, unit, fields...)}
}

// read returns the index of a message's tile and its numbers.
func (t *tileReader) read(r schemas.Record) (index int, numbers [4]float64, err error) {
	for i, slot := range t.slots {
		numbers[i] = r.Values[slot].Float()
	}
	if index, err = t.Find(r.Values[t.tile]); err == nil {
		err = checkRange(numbers[:])
	}
	return index, numbers, err
}

type gauge struct {
	tileReader
	reset          int
	calibration    []calibration
	tolerance      float64
	tareFor, after int64
	values         [5]schemas.Value
}

type calibration struct{ Zero, Gain *[4]float64 }

type gaugeState struct{ tiles []tileZero }

// tileZero is what a tile's cells read with nothing on it, and how that is found.
type tileZero struct {
	// zero and smooth are in counts.
	zero, smooth [4]float64
	// samples counts the messages averaged since first. It is 0 before a tare and -1 after.
	samples     int64
	first, last int64
	// The tile has carried level kg since steady.
	level  float64
	steady int64
}

func newGauge(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Map             tilemap.Map
		Gain, Tolerance float64
		Cells           operators.Ordered[calibration]
		TareFor, After  schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in, reset := resettable(s)
	g := &gauge{tileReader: newTileReader(s, in, p.Map, "", "a", "b", "c", "d"), reset: reset, tolerance: p.Tolerance, tareFor: int64(p.TareFor), after: int64(p.After)}
	g.calibration = make([]calibration, len(g.Tiles))
	for _, cell := range p.Cells {
		if i, err := g.Find(schemas.StringValue(cell.Name)); err != nil {
			s.Errorf("cells."+cell.Name, "%v", err)
		} else {
			g.calibration[i] = cell.Value
		}
	}
	for i := range g.calibration {
		if g.calibration[i].Gain == nil {
			g.calibration[i].Gain = &[4]float64{p.Gain, p.Gain, p.Gain, p.Gain}
		}
	}
	return g, schemas.Fields{schemas.Int.Field("tile"), number("a", "kg"), number("b", "kg"), number("c", "kg"), number("d", "kg")}
}

func (g *gauge) NewState() operators.State {
	st := &gaugeState{make([]tileZero, len(g.Tiles))}
	for i, c := range g.calibration {
		if c.Zero != nil {
			st.tiles[i] = tileZero{zero: *c.Zero, smooth: *c.Zero, samples: -1, last: schemas.Never}
		}
	}
	return st
}

func (st *gaugeState) Code(c *operators.Codec) {
	for i := range st.tiles {
		z := &st.tiles[i]
		c.Array(z.zero[:])
		c.Array(z.smooth[:])
		c.Int64(&z.samples)
		c.Int64(&z.first)
		c.Int64(&z.last)
		c.Float(&z.level)
		c.Int64(&z.steady)
	}
}

func (g *gauge) Process(c *operators.Context, input int, r schemas.Record) error {
	st := c.State.(*gaugeState)
	if input == g.reset {
		clear(st.tiles)
		return nil
	}
	i, raw, err := g.read(r)
	if err != nil {
		return err
	}
	z, gain := &st.tiles[i], g.calibration[i].Gain
	if z.samples > 0 && (c.Now-z.first >= g.tareFor || math.Abs(z.weigh(raw, gain)) > 3*g.tolerance) {
		z.samples = -1 // time is up, or someone has stepped on the tile
	}
	if z.samples >= 0 {
		z.average(c.Now, raw)
	} else {
		g.follow(z, c.Now, raw, gain)
	}
	z.last = c.Now
	g.values[0] = schemas.IntValue(g.Tiles[i].ID)
	for cell, x := range raw {
		g.values[1+cell] = schemas.FloatValue((x - z.zero[cell]) * gain[cell])
	}
	c.Emit(r.Time, g.values[:])
	return nil
}

func (z *tileZero) weigh(counts [4]float64, gain *[4]float64) (kg float64) {
	for cell, x := range counts {
		kg += (x - z.zero[cell]) * gain[cell]
	}
	return kg
}

func (z *tileZero) average(now int64, raw [4]float64) {
	if z.samples++; z.samples == 1 {
		z.first, z.steady = now, now
	}
	blend(&z.zero, raw, 1/float64(z.samples))
	z.smooth = z.zero
}

// follow keeps the zero: it creeps after drift, and jumps when the tile weighs less
// than nothing, because something was on it at the tare, or has long been steady.
func (g *gauge) follow(z *tileZero, now int64, raw [4]float64, gain *[4]float64) {
	const smoothing, drift = 0.5, 60 // s
	if z.last > now {
		z.last, z.steady = now, now
	}
	dt := min(nanos.Seconds(now-z.last), smoothing)
	blend(&z.smooth, raw, dt/(smoothing+dt))
	kg := z.weigh(z.smooth, gain)
	if math.Abs(kg-z.level) > g.tolerance {
		z.level, z.steady = kg, now
	}
	switch {
	case math.Abs(kg) <= g.tolerance:
		blend(&z.zero, z.smooth, dt/drift)
	case kg < 0, g.after > 0 && now-z.steady >= g.after:
		z.zero = z.smooth
	}
}

func blend(x *[4]float64, toward [4]float64, share float64) {
	for i := range x {
		x[i] += share * (toward[i] - x[i])
	}
}
