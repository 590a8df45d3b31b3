package estimate

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func tilePipeline(params string) string {
	return `
sources: odometry: schema: {step: number, turn: number}
sources: gauge: schema: {tile: int, a?: number, b: number, c: number, d: number}
nodes: track: {op: "estimate", from: {odometry: "odometry", gauge: "gauge"}, predict: stepTurn: {}, observe: gauge: tiles: {}, ` + params + `}
sinks: out: from: "track"`
}

// cellLoads is what a weight at a point of tile 1 puts on its cells.
func cellLoads(weight, x, y float64) [4]float64 {
	u, v := x/0.6, y/0.6
	return [4]float64{weight * (1 - u) * (1 - v), weight * u * (1 - v), weight * u * v, weight * (1 - u) * v}
}

const tick = 20 * time.Millisecond

// stand has 80 kg stand still on tile 1 for some steps, with spoil changing each step's cells.
func stand(run *pipetest.Run, from, to int, spoil func(step int, cells pipetest.Fields)) {
	rng := rand.New(rand.NewPCG(uint64(from), 1))
	for step := from; step < to; step++ {
		cells := pipetest.Fields{"tile": 1}
		for i, load := range cellLoads(80, 0.25, 0.35) {
			cells[string(rune('a'+i))] = load + rng.NormFloat64()
		}
		if spoil != nil {
			spoil(step, cells)
		}
		run.Send("odometry", "k", time.Duration(step)*tick, pipetest.Fields{"step": 0, "turn": 0})
		run.Send("gauge", "k", time.Duration(step)*tick, cells)
	}
}

const known = `start: mean: {x: 0.25, y: 0.35, heading: 0, weight: 80}, start: spread: {x: 0.01, y: 0.01, weight: 1}, `

func biasB(_ int, cells pipetest.Fields) { cells["b"] = cells["b"].(float64) + 25 }

func miss(r pipetest.Result, x, y float64) float64 {
	return math.Hypot(r.Fields["x"].(float64)-x, r.Fields["y"].(float64)-y)
}

func lists(r pipetest.Result) string {
	return fmt.Sprint(r.Fields["excluded"], r.Fields["corrected"], r.Fields["faulty"])
}

func TestABiasedCellIsDroppedThenCorrectedThenTakenBack(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, tilePipeline(known)))
	stand(run, 0, 50, nil)
	stand(run, 50, 150, biasB)
	stand(run, 150, 200, nil)
	run.Finish()
	for step, want := range map[int]string{
		49: "[] [] []", 50: "[tile 1 cell b] [] []", 58: "[tile 1 cell b] [] []", 59: "[tile 1 cell b] [] [tile 1 cell b]",
		149: "[] [tile 1 cell b] [tile 1 cell b]", 168: "[tile 1 cell b] [] [tile 1 cell b]", 199: "[] [] []",
	} {
		if r := run.Results[step]; lists(r) != want || miss(r, 0.25, 0.35) > 0.01 {
			t.Errorf("step %d has %s and is %.3f m off, want %s", step, lists(r), miss(r, 0.25, 0.35), want)
		}
	}
}

func TestEachStrategyLeavesOutWhatItSays(t *testing.T) {
	for params, want := range map[string][2]string{ // for a biased cell, and for a jump
		`exclude: method: "isolate"`:                     {"[tile 1 cell b]", "[odometry]"},
		`exclude: method: "bank", residual: test: "kld"`: {"[tile 1]", "[odometry]"},
		`exclude: method: "none"`:                        {"[]", "[]"},
	} {
		run := pipetest.Files(t, pipetest.Plan(t, tilePipeline(known+"observe: gauge: tiles: footprint: 0, "+params)))
		stand(run, 0, 50, nil)
		stand(run, 50, 51, biasB)
		stand(run, 51, 100, nil)
		run.Send("odometry", "k", 100*tick, pipetest.Fields{"step": 0.15, "turn": 0})
		stand(run, 100, 101, nil)
		run.Finish()
		for i, step := range []int{50, 100} {
			if f := run.Results[step].Fields; fmt.Sprint(f["excluded"]) != want[i] || f["alarm"] != true {
				t.Errorf("%s: step %d excludes %v with alarm %v, want %s", params, step, f["excluded"], f["alarm"], want[i])
			}
		}
	}
}

func TestHuberGivesAnOutlierLessWeight(t *testing.T) {
	var misses []float64
	for _, method := range []string{"information", "huber"} {
		run := pipetest.Files(t, pipetest.Plan(t, tilePipeline(known+`exclude: method: "none", update: method: "`+method+`"`)))
		stand(run, 0, 20, nil)
		stand(run, 20, 40, biasB)
		run.Finish()
		misses = append(misses, miss(run.Results[39], 0.25, 0.35))
	}
	if misses[1] > misses[0]/2 {
		t.Errorf("the track is %.3f m off with information and %.3f m with huber", misses[0], misses[1])
	}
}

func TestSwappingAnyStepKeepsTheTrack(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, tilePipeline(known)))
	stand(run, 0, 100, nil)
	// A track that began again would be at this start, which is wrong.
	const wrong = `start: mean: {x: 3, y: 3, heading: 1}, `
	for i, params := range []string{
		`exclude: method: "bank"`, `exclude: method: "none"`, `exclude: method: "isolate"`,
		`residual: {test: "kld", falseAlarm: 0.01}`, `update: method: "huber"`, `predict: stepTurn: stepNoise: 0.1`,
	} {
		run.Swap(pipetest.Plan(t, tilePipeline(wrong+params)), nil)
		stand(run, 100*(i+1), 100*(i+2), nil)
	}
	run.Wait(time.Minute)
	if len(run.Results) != 700 {
		t.Fatalf("700 steps gave %d positions", len(run.Results))
	}
	for _, r := range run.Results[50:] {
		if miss(r, 0.25, 0.35) > 0.02 || r.Fields["locked"] != true || math.Abs(r.Fields["heading"].(float64)) > 0.1 {
			t.Fatalf("at %v the track is %v", r.Time, r.Fields)
		}
	}
}

func TestAMissingCellIsPassedOverAndAnUnknownTileRejected(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, tilePipeline(known)))
	stand(run, 0, 20, func(_ int, cells pipetest.Fields) { delete(cells, "a") })
	stand(run, 20, 21, func(_ int, cells pipetest.Fields) { cells["tile"] = 999 })
	run.Finish()
	if r := run.Results[19]; fmt.Sprint(r.Fields["sensors"]) != "[tile 1 cell b tile 1 cell c tile 1 cell d]" || miss(r, 0.25, 0.35) > 0.02 {
		t.Errorf("without cell a: %v", r.Fields)
	}
	if len(run.Rejects) != 1 || !strings.Contains(run.Rejects[0].Reason, "tile 999 is not on the map") {
		t.Errorf("the rejects are %v", run.Rejects)
	}
}

func TestAFloorMaySendOnlyTheLoadedTile(t *testing.T) {
	run, rng := pipetest.Files(t, pipetest.Plan(t, tilePipeline(""))), rand.New(rand.NewPCG(1, 1))
	const pace, y = 0.01, 0.5
	for step := 1; step < 600; step++ {
		column, x := math.Modf(pace * float64(step) / 0.6)
		cells := pipetest.Fields{"tile": int(column) + 1}
		for i, load := range cellLoads(80, 0.6*x, y) {
			cells[string(rune('a'+i))] = load + rng.NormFloat64()
		}
		run.Send("odometry", "k", time.Duration(step)*tick, pipetest.Fields{"step": pace, "turn": 0})
		run.Send("gauge", "k", time.Duration(step)*tick, cells)
	}
	run.Finish()
	for _, r := range run.Results[100:] {
		if off := miss(r, pace*float64(r.Time/tick), y); off > 0.02 || fmt.Sprint(r.Fields["faulty"]) != "[]" {
			t.Fatalf("at %v the track is %.3f m off, with %s", r.Time, off, lists(r))
		}
	}
}

func TestSensorsAtTheirOwnRatesFindAnUnknownStart(t *testing.T) {
	for _, predict := range []string{`from: odometry: "odometry", predict: stepTurn: {}`, `predict: velocity: {}`} {
		run := pipetest.Files(t, pipetest.Plan(t, `
			sources: odometry: schema: {step: number, turn: number}
			sources: ranges: schema: {anchor: string, range: number}
			sources: camera: schema: bearing: number
			nodes: track: {op: "estimate", from: {ranges: "ranges", camera: "camera"}, `+predict+`
				observe: ranges: range: {noise: 0.05, anchors: {a: [0, 0], b: [9, 0], c: [0, 9]}}
				observe: camera: expression: {noise: 0.01, measures: bearing: "atan2(y - 2, x - 20)", angles: ["bearing"]}
			}
			sinks: out: from: "track"`))
		// The walk crosses the line on which the camera's bearing jumps from −π to π.
		at := func(step int) (x, y float64) { return 2 + 0.006*float64(step), 0.5 + 0.008*float64(step) }
		for step := 1; step <= 600; step++ {
			now := time.Duration(step) * tick
			x, y := at(step)
			if step%5 == 0 {
				run.Send("odometry", "k", now, pipetest.Fields{"step": 0.05, "turn": 0})
			}
			if step%7 == 0 {
				run.Send("camera", "k", now, pipetest.Fields{"bearing": math.Atan2(y-2, x-20)})
			}
			if i := step / 17 % 3; step%17 == 0 {
				place := [][2]float64{{0, 0}, {9, 0}, {0, 9}}[i]
				run.Send("ranges", "k", now, pipetest.Fields{"anchor": "abc"[i : i+1], "range": math.Hypot(x-place[0], y-place[1])})
			}
		}
		run.Finish()
		r := run.Results[len(run.Results)-1]
		if x, y := at(int(r.Time / tick)); r.Time < 11*time.Second || miss(r, x, y) > 0.03 || r.Fields["locked"] != true || lists(r) != "[] [] []" {
			t.Errorf("%s: the track ends %.3f m off: %v", predict, miss(r, x, y), r.Fields)
		}
	}
}

func TestAMotionModelInExpressionsMatchesTheBuiltInOne(t *testing.T) {
	var ends [][]float64
	for _, predict := range []string{
		`stepTurn: veerNoise: 0`,
		`expression: {controls: {step: 0.03, turn: 0.05}, next: {x: "x + step*cos(heading)", y: "y + step*sin(heading)", heading: "heading + turn"}}`,
	} {
		run := pipetest.Files(t, pipetest.Plan(t, `
			sources: odometry: schema: {step: number, turn: number}
			sources: fix: schema: {x: number, y: number}
			nodes: track: {op: "estimate", from: {odometry: "odometry", fix: "fix"}, predict: `+predict+`
				observe: fix: position: noise: 0.1, start: mean: {x: 0, y: 0, heading: 0.2}}
			sinks: out: from: "track"`))
		for i := range 20 {
			run.Send("odometry", "k", time.Duration(i)*tick, pipetest.Fields{"step": 0.1, "turn": 0.01})
			run.Send("fix", "k", time.Duration(i)*tick, pipetest.Fields{"x": 0.1 * float64(i+1), "y": 0.025 * float64(i+1)})
		}
		run.Finish()
		f := run.Results[19].Fields
		ends = append(ends, append(slices.Concat(f["covariance"].([][]float64)...), f["x"].(float64), f["y"].(float64), f["heading"].(float64)))
	}
	golden.Near(t, "the last state", ends[1], ends[0], 1e-9)
}

func TestNoReadingPutsNaNInTheStateOrKeepsTheTrackLost(t *testing.T) {
	wild := []float64{0, 0, 1e-300, -1e-9, 0.6, -3, 20, 80, 1e6, -1e9, 1e12, -1e12, 1e300}
	for _, params := range []string{"", known, `exclude: method: "bank"`, known + `exclude: method: "none", update: method: "huber"`} {
		plan := pipetest.Plan(t, `
			sources: ranges: schema: {anchor: int, anchor_x: number, anchor_y: number, range: number}
			sources: light: schema: lux: number
			nodes: track: from: {ranges: "ranges", light: "light"}
			nodes: track: observe: ranges: {range: {}, bias: 0.1, sharedBias: 0.1}
			nodes: track: observe: light: expression: {noise: 1, measures: lux: "sqrt(x) / y"}`+tilePipeline(params))
		for seed := range uint64(5) {
			run, rng := pipetest.Files(t, plan), rand.New(rand.NewPCG(seed, 0))
			pick := func() float64 { return wild[rng.IntN(len(wild))] }
			for step := range 300 {
				at := time.Duration(step) * tick
				run.Send("odometry", "k", at, pipetest.Fields{"step": pick(), "turn": pick()})
				run.Send("gauge", "k", at, pipetest.Fields{"tile": 1 + rng.IntN(2), "a": pick(), "b": pick(), "c": pick(), "d": pick()})
				run.Send("ranges", "k", at, pipetest.Fields{"anchor": rng.IntN(4), "anchor_x": pick(), "anchor_y": pick(), "range": pick()})
				run.Send("light", "k", at, pipetest.Fields{"lux": pick()})
				if step%4 != 0 {
					continue
				}
				if _, err := run.Checkpoint(func(string, []byte) {}); err != nil {
					t.Fatalf("%s, seed %d, step %d: %v", params, seed, step, err)
				}
			}
			stand(run, 300, 600, nil)
			run.Finish()
			for _, r := range run.Rejects {
				if !strings.Contains(r.Reason, "too large to be a reading") {
					t.Fatalf("%s, seed %d: %s", params, seed, r.Reason)
				}
			}
			for _, r := range run.Results {
				if _, err := json.Marshal(r.Fields); err != nil { // as it is for NaN and infinity
					t.Fatalf("%s, seed %d: %v", params, seed, r.Fields)
				}
			}
			if r := run.Results[len(run.Results)-1]; !strings.Contains(params, "exclude") && miss(r, 0.25, 0.35) > 0.05 {
				t.Errorf("%s, seed %d: after 6 s of sound readings the track is %.3g m off at %v, with %s", params, seed, miss(r, 0.25, 0.35), r.Time, lists(r))
			}
		}
	}
}

func TestWrongParametersAreRefusedAtLoad(t *testing.T) {
	for params, want := range map[string]string{
		`start: spread: [[1, 2, 0, 0], [2, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]`:      "not positive definite",
		`predict: process: [[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]`:   "not positive definite",
		`predict: process: [[1, 0.5, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]`: "not symmetric",
		`predict: process: [[1, 0], [0, 1]]`:                                           "must be 4 by 4, in the order x, y, heading, weight",
		`start: spread: x: 0`:                                                          "not positive definite",
		`start: mean: {x: 1, y: 1, haeding: 0}`:                                        `did you mean "heading"`,
		`start: mean: x: 1`:                                                            "both x and y",
		`predict: velocity: {}`:                                                        "has the models stepTurn and velocity; keep one",
		`observe: gague: position: noise: 1`:                                           `did you mean "gauge"`,
		`observe: gauge: tiles: footprint: 0.7`:                                        "does not fit on a tile",
		`observe: gauge: tiles: nois: 2`:                                               `did you mean "noise"`,
		`from: more: "gauge"`:                                                          `input "more" is not used`,
		`from: more: "gauge", observe: more: label: "m"`:                               "has no model",
		`from: more: "gauge", observe: more: expression: {noise: 1, measures: b: "z"}`: `unknown field "z"`,
	} {
		if _, err := pipetest.Parse(tilePipeline(params)); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "test.cue:") {
			t.Errorf("%s: got %v, want %q", params, err, want)
		}
	}
}
