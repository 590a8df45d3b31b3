package floor_test

import (
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

const gauges = "sources: raw: schema: {tile: int, a: number, b: number, c: number, d: number}\nsources: reset: schema: {}\n"

// weigh sends tile 1 ten times a second for a stretch of seconds, with cell a at a count and the others at 1000.
func weigh(r *pipetest.Run, from, to int, a float64) {
	for i := from * 10; i < to*10; i++ {
		r.Send("raw", "k", time.Duration(i)*100*time.Millisecond, fields{"tile": 1, "a": a, "b": 1000, "c": 1000, "d": 1000})
	}
}

func TestGaugeUsesEachCellsCalibration(t *testing.T) {
	r := start(t, gauges+`nodes: out: {op: "gauge", from: "raw", cells: "1": {zero: [900, 800, 1000, 1000], gain: [0.1, 0.2, 1, 1]}}`)
	weigh(r, 0, 1, 1000)
	first := finish(r)[0].Fields
	near(t, "cell a", first["a"], 10, 1e-9)
	near(t, "cell b", first["b"], 40, 1e-9)
}

func TestGaugeRecoversFromATareUnderLoad(t *testing.T) {
	r := start(t, gauges+`nodes: out: {op: "gauge", from: "raw"}`)
	weigh(r, 0, 2, 1500)
	weigh(r, 2, 8, 1000)
	weigh(r, 8, 9, 1500)
	near(t, "the same load again", finish(r)[89].Fields["a"], 500*0.1335, 2)
}

func TestGaugeKeepsASteadyLoadUntilAReset(t *testing.T) {
	r := start(t, gauges+`nodes: out: {op: "gauge", from: {readings: "raw", reset: "reset"}}`)
	weigh(r, 0, 2, 1000)
	weigh(r, 2, 300, 1200)
	r.Send("reset", "k", 300*time.Second, fields{})
	weigh(r, 301, 302, 1200)
	out := finish(r)
	near(t, "the load after five minutes", out[2999].Fields["a"], 26.7, 0.01)
	near(t, "the load after the reset", out[3005].Fields["a"], 0, 1e-9)
}

func TestTilesPlaceALoadAndBridgeLostMessages(t *testing.T) {
	r := start(t, gauges+`nodes: out: {op: "tiles", from: "raw", rate: 1, map: rows: [[1, 0], [2, 3]]}`)
	// 80 kg at a quarter of tile 3's width and half of its depth.
	r.Send("raw", "k", 0, fields{"tile": 3, "a": 30, "b": 10, "c": 10, "d": 30})
	r.Send("raw", "k", 0, fields{"tile": 4, "a": 30, "b": 10, "c": 10, "d": 30})
	for s := range 32 {
		r.Send("raw", "k", time.Duration(s)*time.Second, fields{"tile": 1, "a": 0, "b": 0, "c": 0, "d": 0})
	}
	out := finish(r)
	spot := out[0].Fields["contours"].([]any)[0].(fields)
	near(t, "x", spot["x"], 0.75, 1e-9)
	near(t, "y", spot["y"], 0.9, 1e-9)
	near(t, "the load after 3 s", out[2].Fields["load"], 80, 0)
	near(t, "the load after 4 s", out[3].Fields["load"], 0, 0)
	if out[28].Fields["stopped"] != "" || out[29].Fields["stopped"] != "3" {
		t.Errorf("stopped is %q after 29 s and %q after 30 s", out[28].Fields["stopped"], out[29].Fields["stopped"])
	}
	rejectedOnce(t, r, "tile 4 is not on the map")
}

func TestTremorTakesTheStrongestTileWhateverItsLevelAtRest(t *testing.T) {
	r := start(t, `sources: raw: schema: {tile: int, x: number, y: number, z: number}
		nodes: out: {op: "tremor", from: "raw"}`)
	for i := range 302 {
		at, knock := time.Duration(i)*20*time.Millisecond, 0
		if i == 300 {
			knock = 100
		}
		r.Send("raw", "k", at, fields{"tile": 1, "x": 0, "y": 0, "z": 1000 + knock/2})
		r.Send("raw", "k", at, fields{"tile": 2, "x": 5 - knock, "y": 0, "z": 0})
	}
	out := finish(r)
	near(t, "the shake at rest", out[299].Fields["shake"], 0, 1e-9)
	if near(t, "the knock", out[300].Fields["shake"], -100, 1); out[300].Fields["tile"] != 2 {
		t.Errorf("the knock is on tile %v, want 2", out[300].Fields["tile"])
	}
}
