package simulate

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/room"
	"github.com/fuseline/fuseline/schemas"
)

// The default tile map starts with a full block of this size, numbered row by row from 1.
const tileRows, tileCols = 5, 11

func init() {
	register(Scenario{
		Name:    "tiles",
		Summary: "people, pets and furniture on smart tiles: raw load cells and accelerometers, at 50 Hz",
		Trials:  2 * len(room.Scripts),
		Options: map[string]string{
			"rows":  "rows of tiles, up to 5 (default 5)",
			"cols":  "columns of tiles, up to 11 (default 6)",
			"stay":  "how long the main state of a scene lasts (default 15s)",
			"scene": "only this scene: " + sceneNames(),
		},
		Trial: tilesTrial,
	})
}

func tilesTrial(seed uint64, n int, options map[string]string) (Trial, error) {
	p := floorPlan{rows: tileRows, cols: 6, rate: 50, cell: room.TileSize, stay: schemas.Duration(15 * time.Second), seed: seed, n: n}
	if err := p.configure(options, 4, [2]int{tileRows, tileCols}); err != nil {
		return Trial{}, err
	}
	return p.trial(p.script.Fell, func(scene *room.Scene, rng *rand.Rand) floorSensor {
		floor, readings := room.NewTiles(scene, rng, p.rows, p.cols), make([]room.TileReading, p.rows*p.cols)
		gauge, vibration := map[string]any{}, map[string]any{}
		return func(t float64, send func(string, map[string]any) bool) bool {
			floor.Read(t, readings)
			for i, r := range readings {
				gauge["tile"] = strconv.Itoa(1 + i/p.cols*tileCols + i%p.cols)
				gauge["a"], gauge["b"], gauge["c"], gauge["d"] = r.Gauge[0], r.Gauge[1], r.Gauge[2], r.Gauge[3]
				vibration["tile"], vibration["x"], vibration["y"], vibration["z"] = gauge["tile"], r.Vibration[0], r.Vibration[1], r.Vibration[2]
				if !r.GaugeLost && !send("gauge", gauge) || !r.VibrationLost && !send("vibration", vibration) {
					return false
				}
			}
			return true
		}
	}), nil
}
