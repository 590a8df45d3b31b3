package floor

import (
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/operators/internal/tilemap"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("tiles", newTiles) }

// period is a span of time that ends on a multiple of its length, and is open while it has data.
type period struct {
	open bool
	end  int64
}

func (p *period) start(now, length int64) {
	if !p.open {
		p.open, p.end = true, now-((now%length)+length)%length+length
	}
}

func (p *period) due() (timer, deadline int64) {
	if !p.open {
		return schemas.Never, schemas.Never
	}
	return p.end, schemas.Never
}

func (p *period) code(c *operators.Codec) {
	c.Bool(&p.open)
	c.Int64(&p.end)
}

type tiles struct {
	tileReader
	frame                  frame
	every, maxAge, silence int64
	minWeight              float64
	cells                  []float64
	list                   list
	values                 []schemas.Value
}

type tilesState struct {
	period
	tiles []tileLoad
	// top is the number of the most loaded tile, or 0, and has been since then.
	top, since int64
}

// tileLoad is the mean of a tile's messages in the last period that had any.
type tileLoad struct {
	mean    [4]float64
	samples int64
	heard   int64 // Never before its first message
}

func newTiles(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Map             tilemap.Map
		MaxAge, Silence schemas.Duration
		Rate, MinWeight float64
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	t := &tiles{
		tileReader: newTileReader(s, s.Inputs[0], p.Map, "kg", "a", "b", "c", "d"), frame: frame{name: "cells", rows: len(p.Map.Rows)},
		every: int64(1e9 / p.Rate), maxAge: int64(p.MaxAge), silence: int64(p.Silence), minWeight: p.MinWeight,
	}
	if t.frame.rows > 0 {
		t.frame.cols = len(p.Map.Rows[0])
	}
	t.cells = t.frame.buffer()
	return t, schemas.Fields{
		t.frame.field("kg"), listOf("contours", loadFields), number("load", "kg"), schemas.Int.Field("tile"),
		number("top", "kg"), number("dwell", "s"), schemas.Int.Field("line"), schemas.String.Field("stopped"),
	}
}

func (t *tiles) NewState() operators.State {
	st := &tilesState{tiles: make([]tileLoad, len(t.Tiles))}
	for i := range st.tiles {
		st.tiles[i].heard = schemas.Never
	}
	return st
}

func (st *tilesState) Code(c *operators.Codec) {
	st.code(c)
	c.Int64(&st.top)
	c.Int64(&st.since)
	for i := range st.tiles {
		c.Array(st.tiles[i].mean[:])
		c.Int64(&st.tiles[i].samples)
		c.Int64(&st.tiles[i].heard)
	}
}

func (t *tiles) Process(c *operators.Context, _ int, r schemas.Record) error {
	i, kg, err := t.read(r)
	if err != nil {
		return err
	}
	st := c.State.(*tilesState)
	st.start(c.Now, t.every)
	load := &st.tiles[i]
	load.samples, load.heard = load.samples+1, c.Now
	blend(&load.mean, kg, 1/float64(load.samples))
	return nil
}

func (t *tiles) Due(s operators.State) (timer, deadline int64) { return s.(*tilesState).due() }

func (t *tiles) Fire(c *operators.Context, due int64) error {
	st := c.State.(*tilesState)
	st.open = false
	clear(t.cells)
	t.list.reset()
	var total, most float64
	var top int64
	var stopped []string
	for i, tile := range t.Tiles {
		load := &st.tiles[i]
		load.samples = 0
		if load.heard == schemas.Never {
			continue
		}
		if due-load.heard >= t.silence {
			stopped = append(stopped, strconv.FormatInt(tile.ID, 10))
		}
		if kg := load.mean[0] + load.mean[1] + load.mean[2] + load.mean[3]; kg >= t.minWeight && due-load.heard <= t.maxAge+t.every {
			t.cells[tile.Row*t.frame.cols+tile.Col], total = kg, total+kg
			t.putContour(tile, load.mean, kg)
			if kg > most {
				most, top = kg, tile.ID
			}
		}
	}
	if top != st.top || top == 0 {
		st.top, st.since = top, due
	}
	t.values = append(t.values[:0], t.frame.value(t.cells), t.list.value(), schemas.FloatValue(total), schemas.IntValue(top),
		schemas.FloatValue(most), schemas.FloatValue(nanos.Seconds(due-st.since)), schemas.IntValue(t.line()), schemas.StringValue(strings.Join(stopped, ", ")))
	c.Emit(due, t.values)
	return nil
}

// putContour lists a loaded tile as a point at its centre of pressure. With the weight W
// at the share (u, v) of the tile, cells b and c carry Wu and cells c and d carry Wv.
func (t *tiles) putContour(tile tilemap.Tile, cells [4]float64, kg float64) {
	side := t.Size * cm
	u, v := min(max((cells[1]+cells[2])/kg, 0), 1), min(max((cells[2]+cells[3])/kg, 0), 1)
	at := plane.Point{X: (float64(tile.Col) + u) * side, Y: (float64(tile.Row) + v) * side}
	t.list.putLoad(patch.Load{Tile: tile.ID, At: at, Weight: kg}, side*side)
}

// line returns the most loaded tiles that follow each other in a row or a column.
func (t *tiles) line() (longest int64) {
	for _, tile := range t.Tiles {
		var across, down int
		for tile.Col+across < t.frame.cols && t.cells[tile.Row*t.frame.cols+tile.Col+across] > 0 {
			across++
		}
		for tile.Row+down < t.frame.rows && t.cells[(tile.Row+down)*t.frame.cols+tile.Col] > 0 {
			down++
		}
		longest = max(longest, int64(across), int64(down))
	}
	return longest
}
