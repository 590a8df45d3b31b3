package room

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// TileSize is the side of a tile.
const TileSize = 0.6

// Tiles is a floor of rigid tiles, each on four load cells and with an accelerometer.
type Tiles struct {
	dice
	scene       *Scene
	cols        int
	tiles       []tile
	noise, loss float64
	blows       []blow
}

type tile struct {
	offset, gain, drift, load [4]float64
	rest                      [3]float64
	// It rings at pitch Hz, by liveliness mg for each N·s, and dies away in decay seconds.
	pitch, liveliness, decay float64
}

// TileReading is what one tile sends, in raw counts.
type TileReading struct {
	Gauge                    [4]int
	Vibration                [3]int
	GaugeLost, VibrationLost bool
}

// NewTiles lays tiles under a scene. One floor in five has a dead load cell, which is stuck at its offset.
func NewTiles(scene *Scene, rng *rand.Rand, rows, cols int) *Tiles {
	f := &Tiles{dice: dice{rng}, scene: scene, cols: cols, tiles: make([]tile, rows*cols)}
	f.noise, f.loss = f.between(0.3, 0.55), f.between(0, 0.05) // kg a cell: about ±2 kg a tile
	for i := range f.tiles {
		k := &f.tiles[i]
		for c := range 4 {
			k.offset[c], k.gain[c], k.drift[c] = f.between(1100, 2300), 1+0.03*f.NormFloat64(), 0.2*f.NormFloat64()
		}
		k.rest = [3]float64{f.between(-80, 80), f.between(-80, 80), f.between(-80, 80)}
		k.pitch, k.liveliness, k.decay = f.between(7, 21), f.between(8, 16), f.between(0.08, 0.2)
	}
	if f.IntN(5) == 0 {
		f.tiles[f.IntN(len(f.tiles))].gain[f.IntN(4)] = 0
	}
	for _, a := range scene.actors {
		f.blows = append(f.blows, a.blows...)
	}
	return f
}

// Read fills in each tile's reading at a time, row by row.
func (f *Tiles) Read(t float64, out []TileReading) {
	const kgPerCount, hiss = 0.1335, 3
	for _, c := range f.scene.load(t) {
		c.scatter(0.06, f.press)
	}
	var ringing []blow
	for _, b := range f.blows {
		if t >= b.time && t < b.time+1.5 && f.scene.covers(b.at, 0) {
			ringing = append(ringing, b)
		}
	}
	for i := range f.tiles {
		k := &f.tiles[i]
		for c, load := range k.load {
			kg := k.gain[c]*load + k.drift[c]*t/60 + f.noise*f.NormFloat64()
			out[i].Gauge[c] = int(math.Round(k.offset[c] + kg/kgPerCount))
		}
		k.load = [4]float64{}
		shake := k.shake(t, scale(complex(float64(i%f.cols)+0.5, float64(i/f.cols)+0.5), TileSize), ringing)
		for axis, share := range [3]float64{0.25, 0.25, 1} {
			out[i].Vibration[axis] = int(math.Round(k.rest[axis] + share*shake + hiss*f.NormFloat64()))
		}
		out[i].GaugeLost, out[i].VibrationLost = f.Float64() < f.loss, f.Float64() < f.loss
	}
}

// press shares a load among the corners of its tile, as a rigid plate does.
func (f *Tiles) press(at complex128, load float64) {
	if !f.scene.covers(at, 0) {
		return
	}
	col, u := math.Modf(real(at) / TileSize)
	row, v := math.Modf(imag(at) / TileSize)
	k := &f.tiles[min(int(row)*f.cols+int(col), len(f.tiles)-1)]
	for c, share := range [4]float64{(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v} {
		k.load[c] += share * load
	}
}

// shake is a damped oscillation for each blow, weaker on the tiles further off.
func (k *tile) shake(t float64, centre complex128, blows []blow) float64 {
	const reach = 0.5 // m
	sum := 0.0
	for _, b := range blows {
		age, distance := t-b.time, max(0, cmplx.Abs(b.at-centre)-TileSize/2)
		sum += k.liveliness * b.momentum * math.Exp(-distance/reach-age/k.decay) * math.Sin(2*math.Pi*k.pitch*age)
	}
	return sum
}
