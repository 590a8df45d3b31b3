package estimate

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// The values come from scripts/tracking/golden.py.
func TestAgreesWithFilterPy(t *testing.T) {
	var runs map[string][]struct {
		U, Z, Mean, Cov []float64
		NIS             float64
	}
	golden.Read(t, &runs)
	const (
		walker  = `from: {odometry: "odometry", z: "z"}, start: spread: {x: 0.02, y: 0.02}, `
		anchors = `schema: {anchor: int, anchor_x: number, anchor_y: number, range: number}`
		atOne   = walker + `start: mean: {x: 1, y: 1, heading: 0.5}, `
		glider  = `from: z: "z", start: mean: {x: 1, y: 2}, observe: z: position: noise: [[0.01, 0.004], [0.004, 0.02]], `
	)
	for _, c := range []struct {
		name, run, source, params string
		variables                 []string
	}{
		{"ranges", "ranges", anchors, atOne + `predict: stepTurn: {}, observe: z: range: {}`, []string{"x", "y", "heading"}},
		{"ranges as an expression", "ranges", anchors, atOne + `predict: stepTurn: {}, observe: z: expression: {
			id: "anchor", noise: 0.1, using: ["anchor_x", "anchor_y"], measures: range: "hypot(x - anchor_x, y - anchor_y)"}`, []string{"x", "y", "heading"}},
		{"a point on a tile", "tile", `schema: {tile: int, a: number, b: number, c: number, d: number}`, walker + `predict: stepTurn: {},
			start: mean: {x: 0.15, y: 0.2, heading: 0.3, weight: 80}, observe: z: tiles: {footprint: 0, bounce: 0}`, []string{"x", "y", "heading", "weight"}},
		{"constant velocity", "position", `schema: {x: number, y: number}`, glider + `predict: velocity: {}`, []string{"x", "y", "vx", "vy"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			run := pipetest.Files(t, pipetest.Plan(t, fmt.Sprintf(`
				sources: odometry: schema: {step: number, turn: number}
				sources: z: %s
				nodes: track: {op: "estimate", exclude: method: "none", residual: adapt: 0, %s}
				sinks: out: from: "track"`, c.source, c.params)))
			steps := runs[c.run]
			for k, step := range steps {
				at, z := time.Duration(k)*100*time.Millisecond, step.Z
				if step.U != nil {
					run.Send("odometry", "k", at, pipetest.Fields{"step": step.U[0], "turn": step.U[1]})
				}
				switch c.run {
				case "ranges":
					for i, place := range [][2]float64{{0, 0}, {3, 0}, {0, 4}} {
						run.Send("z", "k", at, pipetest.Fields{"anchor": i, "anchor_x": place[0], "anchor_y": place[1], "range": z[i]})
					}
				case "tile":
					run.Send("z", "k", at, pipetest.Fields{"tile": 1, "a": z[0], "b": z[1], "c": z[2], "d": z[3]})
				default:
					run.Send("z", "k", at, pipetest.Fields{"x": z[0], "y": z[1]})
				}
			}
			run.Finish()
			if len(run.Results) != len(steps) || len(steps) == 0 {
				t.Fatalf("got %d positions for %d steps", len(run.Results), len(steps))
			}
			for k, step := range steps {
				got := run.Results[k].Fields
				var mean, ratios, ones []float64
				for _, name := range c.variables {
					mean = append(mean, got[name].(float64))
				}
				// Covariances are small, so each is compared on the scale of its two variances.
				n := len(mean)
				for i, cov := range slices.Concat(got["covariance"].([][]float64)...) {
					off := cov - step.Cov[i]
					ratios, ones = append(ratios, off*off/(step.Cov[i/n*(n+1)]*step.Cov[i%n*(n+1)])), append(ones, 0)
				}
				golden.Near(t, fmt.Sprint("mean ", k), mean, step.Mean, 1e-8)
				golden.Near(t, fmt.Sprint("squared error of covariance ", k), ratios, ones, 1e-14)
				golden.Near(t, fmt.Sprint("NIS ", k), []float64{got["nis"].(float64)}, []float64{step.NIS}, 1e-6)
			}
		})
	}
}
