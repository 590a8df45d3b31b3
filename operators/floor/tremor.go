package floor

import (
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/tilemap"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("tremor", newTremor) }

type tremor struct {
	tileReader
	every  int64
	values [2]schemas.Value
}

type tremorState struct {
	period
	tiles []tileRest
	// The strongest reading of the period, and its tile's number.
	shake float64
	tile  int64
}

// tileRest is what a tile's accelerometer reads at rest: the mean of its last restSamples or so.
type tileRest struct {
	mean    [4]float64
	samples int64
}

const restSamples = 200

func newTremor(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Map  tilemap.Map
		Rate float64
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	t := &tremor{tileReader: newTileReader(s, s.Inputs[0], p.Map, "", "x", "y", "z"), every: int64(1e9 / p.Rate)}
	return t, schemas.Fields{number("shake", ""), schemas.Int.Field("tile")}
}

func (t *tremor) NewState() operators.State {
	return &tremorState{tiles: make([]tileRest, len(t.Tiles))}
}

func (st *tremorState) Code(c *operators.Codec) {
	st.code(c)
	c.Float(&st.shake)
	c.Int64(&st.tile)
	for i := range st.tiles {
		c.Array(st.tiles[i].mean[:3])
		if c.Int64(&st.tiles[i].samples); st.tiles[i].samples < 0 {
			c.Corrupt()
		}
	}
}

func (t *tremor) Process(c *operators.Context, _ int, r schemas.Record) error {
	i, axes, err := t.read(r)
	if err != nil {
		return err
	}
	st := c.State.(*tremorState)
	st.start(c.Now, t.every)
	rest := &st.tiles[i]
	rest.samples = min(rest.samples+1, restSamples)
	blend(&rest.mean, axes, 1/float64(rest.samples))
	for axis := range 3 {
		if shake := axes[axis] - rest.mean[axis]; math.Abs(shake) > math.Abs(st.shake) || st.tile == 0 {
			st.shake, st.tile = shake, t.Tiles[i].ID
		}
	}
	return nil
}

func (t *tremor) Due(s operators.State) (timer, deadline int64) { return s.(*tremorState).due() }

func (t *tremor) Fire(c *operators.Context, due int64) error {
	st := c.State.(*tremorState)
	t.values = [2]schemas.Value{schemas.FloatValue(st.shake), schemas.IntValue(st.tile)}
	st.open, st.shake, st.tile = false, 0, 0
	c.Emit(due, t.values[:])
	return nil
}
