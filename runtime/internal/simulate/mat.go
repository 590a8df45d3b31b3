package simulate

import (
	"math/rand/v2"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/room"
	"github.com/fuseline/fuseline/schemas"
)

func init() {
	register(Scenario{
		Name:    "mat",
		Summary: "people, pets and furniture on a pressure mat: raw cells 6 cm apart, at 14 Hz",
		Trials:  5 * len(room.Scripts),
		Options: map[string]string{
			"rows":  "rows of cells (default 16)",
			"cols":  "columns of cells (default 32)",
			"rate":  "frames a second (default 14)",
			"stay":  "how long the main state of a scene lasts (default 45s)",
			"scene": "only this scene: " + sceneNames(),
		},
		Trial: matTrial,
	})
}

// matTrial labels anyone who stays on the floor a fall: a mat cannot tell why they are there.
func matTrial(seed uint64, n int, options map[string]string) (Trial, error) {
	p := floorPlan{rows: 16, cols: 32, rate: 14, cell: 0.06, stay: schemas.Duration(45 * time.Second), seed: seed, n: n}
	if err := p.configure(options, 16, [2]int{256, 256}); err != nil {
		return Trial{}, err
	}
	return p.trial(p.script.Lies, func(scene *room.Scene, rng *rand.Rand) floorSensor {
		mat := room.NewMat(scene, rng, p.rows, p.cols, p.cell)
		return func(t float64, send func(string, map[string]any) bool) bool {
			cells := mat.Read(t)
			return cells == nil || send("frame", map[string]any{"cells": cells})
		}
	}), nil
}
