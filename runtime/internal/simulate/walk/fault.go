package walk

import (
	"fmt"
	"math/rand/v2"
)

// Kinds lists the faults that can be injected.
var Kinds = []string{"bias", "drift", "stuck", "spikes", "dropout", "jump"}

// Fault is one episode: a cell of the tile under the walker fails, or odometry jumps.
type Fault struct {
	Kind string
	// Tile and Cell say which cell fails. Tile is 0 for a jump.
	Tile, Cell int

	rng        *rand.Rand
	age, lasts int
	size, held float64
	step, turn float64
}

// NewFault starts a fault of a kind under a walker on a tile, for a number of samples.
// A cell's error is 15 to 40 kg either way; a jump is 5 to 50 cm, or 0.15 to 1 rad.
func NewFault(kind string, tile, lasts int, rng *rand.Rand) *Fault {
	f := &Fault{Kind: kind, rng: rng, lasts: lasts}
	sign := float64(2*rng.IntN(2) - 1)
	switch {
	case kind != "jump":
		f.Tile, f.Cell, f.size = tile, rng.IntN(4), sign*uniform(rng, 15, 40)
	case rng.IntN(2) == 0:
		f.step = sign * uniform(rng, 0.05, 0.5)
	default:
		f.turn = sign * uniform(rng, 0.15, 1)
	}
	return f
}

// Sensor is the name that the tracking pipeline has for what fails.
func (f *Fault) Sensor() string {
	if f.Tile == 0 {
		return "odometry"
	}
	return fmt.Sprintf("tile %d cell %c", f.Tile, 'a'+f.Cell)
}

// Advance moves the fault on by one sample, and reports whether it still lasts.
func (f *Fault) Advance() bool {
	f.age++
	return f.age < f.lasts
}

// Jump returns what the fault adds to this sample's odometry.
func (f *Fault) Jump() (step, turn float64) {
	if f.age > 0 {
		return 0, 0
	}
	return f.step, f.turn
}

// Distort returns what the faulty cell reads in place of a sound reading.
func (f *Fault) Distort(sound float64) float64 {
	switch f.Kind {
	case "bias":
		return sound + f.size
	case "drift": // reaches its size in a second, and goes on to four times that
		return sound + f.size*min(float64(f.age)/Rate, 4)
	case "stuck":
		if f.age == 0 {
			f.held = sound
		}
		return f.held
	case "spikes":
		if f.rng.Float64() < 0.2 {
			return sound + f.size
		}
		return sound
	}
	return 0 // a dropout
}
