package simulate

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/walk"
)

// noticeable is the error, in kg, from which a cell under the walker must be named.
const noticeable = 15

type walkScene struct {
	*Walk
	crowd            []*walk.Person
	sensors, mishaps *rand.Rand
	cells            map[int]*[4]float64
	yield            func(Reading) bool
	stopped          bool
	time             int64

	// The fault under way, which is the first walker's, and whether it shows in this sample.
	fault   *walk.Fault
	episode int
	due     bool
}

func walkSamples(d time.Duration) int { return int(d / (time.Second / walk.Rate)) }

func (w *walkScene) send(source, key string, fields map[string]any) {
	w.stopped = w.stopped || !w.yield(Reading{Source: source, Key: key, Time: w.time, Fields: fields})
}

func (w *walkScene) play() {
	var odometers []*walk.Odometer
	for range w.crowd {
		odometers = append(odometers, walk.NewOdometer(w.sensors))
	}
	moved := make([][2]float64, len(w.crowd))
	for sample := 1; sample <= walkSamples(w.duration) && !w.stopped; sample++ {
		w.time = w.Start + int64(sample)*int64(time.Second/walk.Rate)
		for _, p := range w.crowd {
			p.Advance(w.floor, w.crowd)
		}
		w.injure(sample)
		for i, p := range w.crowd {
			step, turn := odometers[i].Read(p.Pose)
			if i == 0 && w.fault != nil {
				far, round := w.fault.Jump()
				step, turn, w.due = step+far, turn+round, far != 0 || round != 0
			}
			if moved[i] = [2]float64{moved[i][0] + step, moved[i][1] + turn}; sample%(walk.Rate/w.odometry) == 0 {
				w.send("odometry", w.Keys[i], map[string]any{"step": rounded(moved[i][0], 1e5), "turn": rounded(moved[i][1], 1e5)})
				moved[i] = [2]float64{}
			}
		}
		w.weigh(w.FloorKey)
		for i, p := range w.crowd {
			truth := map[string]any{"x": rounded(p.X, 1e4), "y": rounded(p.Y, 1e4), "heading": rounded(p.Heading, 1e4)}
			if i == 0 && w.fault != nil {
				truth["fault"], truth["kind"], truth["due"] = w.fault.Sensor(), w.fault.Kind, w.due
			}
			w.send(Truth, w.Keys[i], truth)
		}
	}
}

// injure ends and starts faults. No cell fails while the walker is over a gap.
func (w *walkScene) injure(sample int) {
	if w.due = false; w.fault != nil && !w.fault.Advance() {
		w.fault = nil
	}
	tile := w.floor.At(w.crowd[0].X, w.crowd[0].Y)
	if tile != 0 {
		if asked := w.injected.Swap(nil); asked != nil {
			w.fault = walk.NewFault(asked.kind, tile, walkSamples(asked.lasts), w.mishaps)
			return
		}
	}
	if len(w.faults) == 0 || sample%walkSamples(w.every) != 0 || sample+walk.Rate > walkSamples(w.duration) {
		return
	}
	w.episode++
	if kind := w.faults[w.episode%len(w.faults)]; tile != 0 || kind == "jump" {
		w.fault = walk.NewFault(kind, tile, walkSamples(w.lasts), w.mishaps)
	}
}

func (w *walkScene) weigh(key string) {
	var reporting []int
	for row, ids := range w.floor.Rows {
		for col, id := range ids {
			x, y := (float64(col)+0.5)*w.floor.Size, (float64(row)+0.5)*w.floor.Size
			near := func(p *walk.Person) bool { return max(math.Abs(p.X-x), math.Abs(p.Y-y)) < 1.5*w.floor.Size }
			if id != 0 && (w.allTiles || slices.ContainsFunc(w.crowd, near)) {
				reporting, w.cells[id] = append(reporting, id), new([4]float64)
			}
		}
	}
	for _, p := range w.crowd {
		p.Press(w.floor, w.cells)
	}
	for _, id := range reporting {
		c := w.cells[id]
		for i := range c {
			c[i] += w.noise * w.sensors.NormFloat64()
		}
		if f := w.fault; f != nil && f.Tile == id {
			sound := c[f.Cell]
			c[f.Cell] = f.Distort(sound)
			w.due = math.Abs(c[f.Cell]-sound) >= noticeable && w.floor.At(w.crowd[0].X, w.crowd[0].Y) == id
		}
		w.send("gauge", key, map[string]any{"tile": id, "a": rounded(c[0], 100), "b": rounded(c[1], 100), "c": rounded(c[2], 100), "d": rounded(c[3], 100)})
	}
}

func rounded(x, per float64) float64 { return math.Round(x*per) / per }
