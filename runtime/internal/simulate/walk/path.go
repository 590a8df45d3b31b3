// Package walk simulates people who walk on load tiles, their odometry, and faults in both.
//
// It shares no model with the tracker: here a person is two feet that move past
// each other, and odometry has errors of scale and drift.
package walk

import (
	"math"
	"math/rand/v2"
)

// Rate is how many times a second the world is sampled.
const Rate = 50

// Floor is a grid of square tiles. Rows holds their numbers from y = 0 on, with 0 for a gap.
type Floor struct {
	Size float64
	Rows [][]int
}

// At returns the tile under a point, or 0.
func (f *Floor) At(x, y float64) int {
	col, row := int(math.Floor(x/f.Size)), int(math.Floor(y/f.Size))
	if row < 0 || row >= len(f.Rows) || col < 0 || col >= len(f.Rows[row]) {
		return 0
	}
	return f.Rows[row][col]
}

// spot picks a point on a tile, away from the walls.
func (f *Floor) spot(rng *rand.Rand) (x, y float64) {
	const wall = 0.45
	for {
		x = wall + rng.Float64()*(float64(len(f.Rows[0]))*f.Size-2*wall)
		y = wall + rng.Float64()*(float64(len(f.Rows))*f.Size-2*wall)
		if f.At(x, y) != 0 {
			return x, y
		}
	}
}

// Pose is a person at one instant. X and Y are the centre of pressure.
type Pose struct {
	X, Y, Heading float64
	// Step and Turn led here from the previous pose.
	Step, Turn float64
	// Phase is that of the gait, a full circle for two footsteps.
	Phase float64
}

// Person walks from one random spot to the next, straight over any gap, and sometimes rests.
type Person struct {
	Pose
	Weight float64

	rng                 *rand.Rand
	stance, pace, speed float64
	goalX, goalY        float64
	rest, blocked       int
}

// NewCrowd places people on the floor, at least a metre apart.
func NewCrowd(f *Floor, n int, rng *rand.Rand) []*Person {
	var crowd []*Person
	for len(crowd) < n {
		p := &Person{Weight: uniform(rng, 50, 95), rng: rng, stance: uniform(rng, 0.06, 0.1), pace: uniform(rng, 0.4, 1)}
		p.X, p.Y = f.spot(rng)
		p.Heading = uniform(rng, -math.Pi, math.Pi)
		p.goalX, p.goalY = f.spot(rng)
		if p.clearance(crowd, p.X, p.Y) >= 1 {
			crowd = append(crowd, p)
		}
	}
	return crowd
}

// Advance moves the person on by one sample.
func (p *Person) Advance(f *Floor, crowd []*Person) {
	const (
		turnRate     = 2.0 // rad/s
		acceleration = 1.5 // m/s²
		elbowRoom    = 0.5 // m
		stride       = 0.8 // m for two footsteps
	)
	if math.Hypot(p.goalX-p.X, p.goalY-p.Y) < 0.25 || p.blocked > Rate/2 {
		p.goalX, p.goalY = f.spot(p.rng)
		if p.blocked = 0; p.rng.Float64() < 0.4 {
			p.rest = Rate + p.rng.IntN(3*Rate)
		}
	}
	off := math.Remainder(math.Atan2(p.goalY-p.Y, p.goalX-p.X)-p.Heading, 2*math.Pi)
	wanted := p.pace * max(0, math.Cos(off))
	if p.Turn = clamp(3*off, turnRate) / Rate; p.rest > 0 {
		p.rest--
		wanted, p.Turn = 0, 0
	}
	p.speed += clamp(wanted-p.speed, acceleration/Rate)
	sin, cos := math.Sincos(p.Heading)
	if ahead := p.clearance(crowd, p.X+0.1*cos, p.Y+0.1*sin); ahead < elbowRoom && ahead < p.clearance(crowd, p.X, p.Y) {
		p.speed = 0
		if math.Abs(off) < 0.3 {
			p.blocked++
		}
	}
	p.Step = p.speed / Rate
	p.X, p.Y, p.Heading = p.X+p.Step*cos, p.Y+p.Step*sin, math.Remainder(p.Heading+p.Turn, 2*math.Pi)
	p.Phase += 2 * math.Pi * p.Step / stride
}

func (p *Person) clearance(crowd []*Person, x, y float64) float64 {
	nearest := math.Inf(1)
	for _, other := range crowd {
		if other != p {
			nearest = min(nearest, math.Hypot(other.X-x, other.Y-y))
		}
	}
	return nearest
}

// Press adds the person's load to the cells of the tiles under them: two feet of
// three points each, which shuffle 10 cm forwards and back, and whose total swings
// by up to 3% with each footstep.
func (p *Person) Press(f *Floor, cells map[int]*[4]float64) {
	vigour := p.Step * Rate / p.pace
	load := p.Weight * (1 + 0.03*vigour*math.Sin(2*p.Phase)) / 6
	sin, cos := math.Sincos(p.Heading)
	for _, side := range [2]float64{-1, 1} {
		for _, part := range [3]float64{-0.08, 0, 0.08} {
			forward, left := part+side*0.1*vigour*math.Sin(p.Phase), side*p.stance
			x, y := p.X+forward*cos-left*sin, p.Y+forward*sin+left*cos
			if c := cells[f.At(x, y)]; c != nil {
				u, v := x/f.Size-math.Floor(x/f.Size), y/f.Size-math.Floor(y/f.Size)
				c[0] += load * (1 - u) * (1 - v)
				c[1] += load * u * (1 - v)
				c[2] += load * u * v
				c[3] += load * (1 - u) * v
			}
		}
	}
}

// Odometer measures a person's steps and turns with an error of scale, a gyroscope's drift and white noise.
type Odometer struct {
	rng          *rand.Rand
	scale, drift float64
}

// NewOdometer returns an odometer with errors of its own.
func NewOdometer(rng *rand.Rand) *Odometer {
	return &Odometer{rng, 1 + 0.02*rng.NormFloat64(), 0.005 * rng.NormFloat64()}
}

// Read measures the move to a pose.
func (o *Odometer) Read(p Pose) (step, turn float64) {
	return p.Step * (o.scale + 0.15*o.rng.NormFloat64()), p.Turn + o.drift/Rate + 0.004*o.rng.NormFloat64()
}

func uniform(rng *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }

func clamp(x, most float64) float64 { return min(max(x, -most), most) }
