package floor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/floor"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

type fields = pipetest.Fields

// frames is a source of frames of a size, with a source of resets.
func frames(rows, cols int) string {
	return fmt.Sprintf("sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: %d, cols: %d}}\nsources: reset: schema: {}\n", rows, cols)
}

// start runs a pipeline whose node "out" is its sink.
func start(t *testing.T, text string) *pipetest.Run {
	t.Helper()
	return pipetest.Files(t, pipetest.Plan(t, text+"\nlateness: \"0\"\nahead: \"10h\"\nsinks: out: from: \"out\""))
}

func finish(r *pipetest.Run) []pipetest.Result {
	r.Finish()
	return r.Results
}

func cellsOf(r pipetest.Result) []float64 { return slices.Concat(r.Fields["cells"].([][]float64)...) }

func near(t *testing.T, what string, got any, want, tolerance float64) {
	t.Helper()
	if x, ok := got.(float64); !ok || math.Abs(x-want) > tolerance {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func counted(r *pipetest.Run, name string) (n int64) {
	for _, node := range r.Stats().Nodes {
		for _, c := range node.Counters {
			if c.Name == name {
				n += c.N
			}
		}
	}
	return n
}

func rejectedOnce(t *testing.T, r *pipetest.Run, reason string) {
	t.Helper()
	if len(r.Rejects) != 1 || !strings.Contains(r.Rejects[0].Reason, reason) {
		t.Errorf("the rejects are %v, want one for %q", r.Rejects, reason)
	}
}

// press sets a block of a frame's cells.
func press(cells []float64, cols, row, col, height, width int, pressure float64) []float64 {
	for y := row; y < row+height; y++ {
		for x := col; x < col+width; x++ {
			cells[y*cols+x] = pressure
		}
	}
	return cells
}

func TestMistakesAreFoundAtLoad(t *testing.T) {
	const tile = "sources: kg: schema: {tile: int, a: number, b: number, c: number, d: number}\n"
	for node, want := range map[string]string{
		`{op: "linearize", from: "frame", polynomial: [1], table: [[0, 0], [1, 1]]}`: "only one of",
		`{op: "linearize", from: "frame", table: [[5, 0], [5, 1]]}`:                  "rising order",
		`{op: "contours", from: "kg", pitch: 6}`:                                     `unknown field "cells"`,
		`{op: "group", from: "frame", field: "cells", pitch: 6}`:                     "a list of contours or groups is expected",
		`{op: "mosaic", from: "frame", pitch: 10, mats: a: rotate: 90}`:              "add 0.20 m to x",
		`{op: "mosaic", from: "frame", pitch: 10, mats: a: x: 1e9}`:                  "x and y are in metres",
		`{op: "mosaic", from: "frame", pitch: 10, mats: {a: {}, b: {}}}`:             `unknown field "mat"`,
		`{op: "tiles", from: "kg", map: rows: [[1, 2], [3]]}`:                        "write 0 where there is no tile",
		`{op: "tiles", from: "kg", map: rows: [[1, 1]]}`:                             "give each tile one place",
		`{op: "gauge", from: "kg", cells: "999": zero: [0, 0, 0, 0]}`:                "tile 999 is not on the map",
	} {
		_, err := pipetest.Parse(frames(2, 2) + tile + "sinks: out: from: \"out\"\nnodes: out: " + node)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", node, err, want)
		}
	}
}

func TestLinearizeFollowsEachFormAndClamps(t *testing.T) {
	for _, c := range []struct {
		params    string
		raw, want []float64
		clamped   int64
	}{
		{``, []float64{-5, 300.5, 879.09, 1e300}, []float64{0, math.Sqrt(235885.14/578.59) - 16.45, 27, 27}, 2},
		{`divide: 64`, []float64{0, 300 * 64, 700 * 64, 65535}, []float64{0, 3.7326, 19.8423, 27}, 1},
		{`table: [[10, 1], [20, 3], [40, 4]], max: 5`, []float64{0, 15, 50, 70}, []float64{0, 2, 4.5, 5}, 1},
		{`polynomial: [1, 0, 2]`, []float64{0, 0.5, 3, 4}, []float64{1, 1.5, 19, 27}, 1},
	} {
		r := start(t, frames(1, 4)+`nodes: out: {op: "linearize", from: "frame", `+c.params+`}`)
		r.Send("frame", "k", 0, fields{"cells": c.raw})
		for i, got := range cellsOf(finish(r)[0]) {
			near(t, fmt.Sprintf("%s: reading %v", c.params, c.raw[i]), got, c.want[i], 1e-4)
		}
		if got := counted(r, "clamped"); got != c.clamped {
			t.Errorf("%s: %d clamped, want %d", c.params, got, c.clamped)
		}
	}
}

func TestMosaicKeepsWeightAndCentreAtAnyAngle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 8 {
		angle, row, col, stagger := rng.Float64()*360, rng.IntN(4), rng.IntN(6), rng.IntN(2)
		r := start(t, frames(4, 6)+fmt.Sprintf(`
			nodes: room: {op: "mosaic", from: "frame", pitch: 10, mats: a: {x: 1.03, y: 0.98, rotate: %v, stagger: %v}}
			nodes: out: {op: "contours", from: "room", pitch: 10}`, angle, stagger == 1))
		r.Send("frame", "k", 0, fields{"cells": press(make([]float64, 24), 6, row, col, 1, 1, 2)})
		spot := finish(r)[0].Fields["contours"].([]any)[0].(fields)
		sin, cos := math.Sincos(angle * math.Pi / 180)
		u, v := (float64(col)+0.5+float64(row%2*stagger)/2)/10, (float64(row)+0.5)/10
		near(t, "weight", spot["weight"], 200/9.80665, 1e-9)
		near(t, "x", spot["x"], 1.03+u*cos-v*sin, 1e-6)
		near(t, "y", spot["y"], 0.98+u*sin+v*cos, 1e-6)
	}
}

func TestMosaicGoesOnWithoutADeadMatAndNamesIt(t *testing.T) {
	r := start(t, frames(1, 1)+`sources: frame: schema: mat: string
		nodes: out: {op: "mosaic", from: "frame", pitch: 100, mats: {bed: {}, door: x: 1}}`)
	r.Send("frame", "k", 0, fields{"mat": "door", "cells": []float64{7}})
	r.Send("frame", "k", 0, fields{"mat": "dor", "cells": []float64{9}})
	for s := range 31 {
		r.Send("frame", "k", time.Duration(s)*time.Second, fields{"mat": "bed", "cells": []float64{1}})
	}
	out := finish(r)
	if before, last := out[len(out)-2], out[len(out)-1]; before.Fields["stopped"] != "" || last.Fields["stopped"] != "door" || !slices.Equal(cellsOf(last), []float64{1, 7}) {
		t.Errorf("the last frames are %v and %v", before, last)
	}
	rejectedOnce(t, r, `did you mean "door"`)
}

// loads plays a frame a second through a background of one minute, and returns what load remains in each.
func loads(t *testing.T, seconds int, paint func(s int, cells []float64)) (kg []float64) {
	r := start(t, frames(16, 32)+`nodes: out: {op: "background", from: "frame", pitch: 6, after: "1m"}`)
	for s := range seconds {
		cells := make([]float64, 16*32)
		paint(s, cells)
		r.Send("frame", "k", time.Duration(s)*time.Second, fields{"cells": cells})
	}
	for _, result := range finish(r) {
		kg = append(kg, result.Fields["load"].(float64))
	}
	return kg
}

// kgPerCell is the weight of 1 N/cm² on a cell of 6 cm.
const kgPerCell = 36 / 9.80665

func TestBackgroundOutlastsABriefDisturbanceAndSubtractsItsLevel(t *testing.T) {
	kg := loads(t, 100, func(s int, cells []float64) {
		if s != 30 && s != 31 && s != 80 {
			press(cells, 32, 2, 2, 2, 2, 1)
		}
		if s == 90 {
			press(cells, 32, 2, 2, 2, 2, 1.5)
		}
	})
	near(t, "the load before it is learned", kg[58], 4*kgPerCell, 1e-9)
	near(t, "the load after a minute and two seconds away", kg[64], 0, 0)
	near(t, "the load after it was lifted and put back", kg[81], 0, 0)
	near(t, "the load of a step on it", kg[90], 2*kgPerCell, 1e-9)
}

func TestBackgroundForgetsWhatWasTakenAway(t *testing.T) {
	kg := loads(t, 100, func(s int, cells []float64) {
		if s < 70 || s == 99 {
			press(cells, 32, 2, 2, 2, 2, 1)
		}
	})
	near(t, "a new load in the old place", kg[99], 4*kgPerCell, 1e-9)
}

func TestBackgroundSparesABodyAndNotASofa(t *testing.T) {
	body := loads(t, 200, func(_ int, cells []float64) {
		press(press(press(cells, 32, 5, 6, 5, 11, 0.3), 32, 6, 19, 1, 9, 0.2), 32, 6, 2, 2, 2, 0.4)
	})
	sofa := loads(t, 200, func(_ int, cells []float64) { press(cells, 32, 3, 3, 10, 25, 0.12) })
	near(t, "the body", body[199], body[0], 1e-9)
	near(t, "the sofa at first", sofa[0], 30*kgPerCell, 1e-9)
	near(t, "the sofa in the end", sofa[199], 0, 0)
}

func TestBackgroundTakesAStuckCellAndDriftForNoLoad(t *testing.T) {
	kg := loads(t, 50, func(s int, cells []float64) { press(cells, 32, 0, 0, 16, 32, 0.004*float64(s))[40] = 27 })
	if near(t, "the load in the end", kg[49], 0, 0); kg[0] < 90 {
		t.Errorf("the stuck cell weighs %v at first", kg[0])
	}
}

func TestAnAbsurdFrameIsRejectedAndSpoilsNothing(t *testing.T) {
	r := start(t, frames(1, 4)+`nodes: out: {op: "background", from: "frame", pitch: 6}`)
	r.Send("frame", "k", 0, fields{"cells": []float64{0, 1e300, 0, 0}})
	r.Send("frame", "k", time.Second, fields{"cells": []float64{0, 1, 0, 0}})
	near(t, "the next load", finish(r)[0].Fields["load"], kgPerCell, 1e-9)
	rejectedOnce(t, r, "value 2 is 1e+300")
}

func TestAFootThatTouchesABodyIsAGroupOfItsOwn(t *testing.T) {
	r := start(t, frames(16, 32)+`
		nodes: apart: {op: "isolate", from: "frame", pitch: 6}
		nodes: found: {op: "contours", from: "apart", pitch: 6}
		nodes: out: {op: "group", from: "found", pitch: 6}`)
	cells := press(press(make([]float64, 16*32), 32, 2, 6, 5, 11, 0.3), 32, 7, 8, 4, 1, 0.2)
	r.Send("frame", "k", 0, fields{"cells": press(cells, 32, 11, 7, 2, 4, 2)})
	groups := finish(r)[0].Fields["groups"].([]any)
	if len(groups) != 2 {
		t.Fatalf("%d groups, want 2", len(groups))
	}
	near(t, "the foot", groups[1].(fields)["weight"], 16*kgPerCell, 1e-9)
}

func TestCrossingTracksKeepTheirIdentity(t *testing.T) {
	r := start(t, frames(1, 41)+`
		nodes: found: {op: "contours", from: "frame", pitch: 10}
		nodes: out: {op: "track", from: "found", field: "contours"}`)
	for i := range 41 {
		cells := make([]float64, 41)
		cells[i] += 5
		cells[40-i] += 5
		r.Send("frame", "k", time.Duration(i)*100*time.Millisecond, fields{"cells": cells})
	}
	last := finish(r)[40].Fields["contours"].([]any)
	if left, right := last[0].(fields), last[1].(fields); left["id"] != 2 || right["id"] != 1 {
		t.Errorf("the tracks end as %v and %v, want 2 and 1", left["id"], right["id"])
	}
	near(t, "speed", last[0].(fields)["speed"], 1, 0.01)
}

func TestATurnOrAPauseStartsANewWalk(t *testing.T) {
	r := start(t, frames(1, 12)+`
		nodes: found: {op: "contours", from: "frame", pitch: 20}
		nodes: out: {op: "footsteps", from: "found"}`)
	for _, foot := range [][2]int{{0, 0}, {500, 3}, {1000, 6}, {1500, 9}, {2000, 7}, {2500, 4}, {6000, 1}} {
		r.Send("frame", "k", time.Duration(foot[0])*time.Millisecond, fields{"cells": press(make([]float64, 12), 12, 0, foot[1], 1, 1, 2)})
	}
	if out := finish(r); len(out) != 2 || out[1].Fields["steps"] != 4 {
		t.Errorf("got %v, want the third and fourth steps alone", out)
	}
}

func TestOneOddFrameNeitherStartsNorEndsLying(t *testing.T) {
	r := start(t, frames(1, 1)+`
		nodes: found: {op: "contours", from: "frame", pitch: 30}
		nodes: near: {op: "group", from: "found", pitch: 30}
		nodes: out: {op: "occupants", from: "near", lying: "weight > 50", upright: "false"}`)
	for i := range 100 {
		load := 0.0
		if i == 10 || i >= 30 && i < 70 && i != 55 {
			load = 1
		}
		r.Send("frame", "k", time.Duration(i)*100*time.Millisecond, fields{"cells": []float64{load}})
	}
	out, changes := finish(r), []int{}
	for i := 1; i < len(out); i++ {
		if out[i].Fields["lying"] != out[i-1].Fields["lying"] {
			changes = append(changes, i)
		}
	}
	if !slices.Equal(changes, []int{39, 88}) {
		t.Errorf("lying changes in frames %v, want 39 and 88", changes)
	}
}
