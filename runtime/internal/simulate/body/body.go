// Package body is a jointed human figure and the ways in which it moves. It is
// kinematic: poses are interpolated, and no forces are solved.
//
// The room's z axis points up. A figure with no heading faces +x, with +y on its left.
package body

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

// Person is what stays the same in all of one resident's movements.
type Person struct {
	Height float64 // m
	Girth  float64 // 1 for an average build
	// Tempo scales the speed of all movements, and Vigour the swing of the limbs.
	Tempo, Vigour float64
	LeftHanded    bool
	// habit is how the person's own way of holding a pose differs from the script's.
	habit Pose
}

// NewPerson draws a resident.
func NewPerson(rng *rand.Rand) Person {
	p := Person{
		Height: between(rng, 1.52, 1.9), Girth: between(rng, 0.75, 1.4),
		Tempo: between(rng, 0.8, 1.2), Vigour: between(rng, 0.6, 1.25), LeftHanded: rng.Float64() < 0.2,
	}
	p.habit = Pose{}.vary(rng, 1)
	return p
}

func between(rng *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }

// The coordinates of a pose. Angles are in degrees, and all are 0 when standing
// to attention. "Other" marks the limbs away from the dominant hand.
const (
	advance = iota // of the pelvis along the heading, in body heights
	topple         // of the whole body, forwards
	list           // of the whole body, to the side
	lean           // of the trunk, forwards
	hip            // thigh forwards from the vertical
	knee
	otherHip
	otherKnee
	shoulder // upper arm forwards from the trunk
	spread   // upper arm away from the trunk
	inward   // turn of the upper arm, which brings the forearm across the body
	elbow
	twist // of the forearm
	otherShoulder
	otherElbow
	coordinates
)

// Pose gives each coordinate a value.
type Pose [coordinates]float64

var looseness = Pose{
	lean: 4, hip: 2, knee: 2, otherHip: 2, otherKnee: 2,
	shoulder: 6, spread: 4, inward: 8, elbow: 6, twist: 12, otherShoulder: 6, otherElbow: 6,
}

func (p Pose) vary(rng *rand.Rand, amount float64) Pose {
	for i := range p {
		p[i] += amount * looseness[i] * rng.NormFloat64()
	}
	return p
}

// Frame is an orientation: where a part's own axes point in the room.
type Frame struct{ X, Y, Z r3.Vec }

func turn(a, b r3.Vec, degrees float64) (r3.Vec, r3.Vec) {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return r3.Add(r3.Scale(cos, a), r3.Scale(sin, b)), r3.Sub(r3.Scale(cos, b), r3.Scale(sin, a))
}

// Roll turns the frame about its own x axis, in degrees.
func (f Frame) Roll(degrees float64) Frame { f.Y, f.Z = turn(f.Y, f.Z, degrees); return f }

// Pitch turns the frame about its own y axis.
func (f Frame) Pitch(degrees float64) Frame { f.Z, f.X = turn(f.Z, f.X, degrees); return f }

// Yaw turns the frame about its own z axis.
func (f Frame) Yaw(degrees float64) Frame { f.X, f.Y = turn(f.X, f.Y, degrees); return f }

// Local gives a vector of the room in the frame's axes.
func (f Frame) Local(v r3.Vec) r3.Vec {
	return r3.Vec{X: r3.Dot(f.X, v), Y: r3.Dot(f.Y, v), Z: r3.Dot(f.Z, v)}
}

// The points of a figure.
const (
	Pelvis = iota
	Chest
	Head
	Elbow
	Wrist
	OtherElbow
	OtherWrist
	Knee
	Ankle
	OtherKnee
	OtherAnkle
	Points
)

// Figure is a body at one instant.
type Figure struct {
	Point [Points]r3.Vec // m
	// Forearm is that of the dominant hand. Its z axis points to the elbow.
	Forearm Frame
}

// figure puts a pose on the floor. Lengths are the usual fractions of body height.
func (p Person) figure(pose Pose, origin r3.Vec, heading float64) Figure {
	along := func(from, axis r3.Vec, length float64) r3.Vec { return r3.Add(from, r3.Scale(length*p.Height, axis)) }
	side := -1.0 // the dominant side, along y
	if p.LeftHanded {
		side = 1
	}
	facing := Frame{r3.Vec{X: 1}, r3.Vec{Y: 1}, r3.Vec{Z: 1}}.Yaw(heading)
	whole := facing.Pitch(pose[topple]).Roll(pose[list])
	trunk := whole.Pitch(pose[lean])

	var f Figure
	at := &f.Point
	at[Pelvis] = along(origin, facing.X, pose[advance])
	at[Chest], at[Head] = along(at[Pelvis], trunk.Z, 0.19), along(at[Pelvis], trunk.Z, 0.4)
	neck := along(at[Pelvis], trunk.Z, 0.29)

	upper := trunk.Pitch(-pose[shoulder]).Roll(side * pose[spread]).Yaw(-side * pose[inward])
	f.Forearm = upper.Pitch(-pose[elbow]).Yaw(side * pose[twist])
	at[Elbow] = along(along(neck, trunk.Y, 0.12*side), upper.Z, -0.186)
	at[Wrist] = along(at[Elbow], f.Forearm.Z, -0.146)

	limb := func(joint int, from r3.Vec, parent Frame, swing, bend, first, second float64) {
		at[joint] = along(from, parent.Pitch(-swing).Z, -first)
		at[joint+1] = along(at[joint], parent.Pitch(-swing-bend).Z, -second)
	}
	limb(OtherElbow, along(neck, trunk.Y, -0.12*side), trunk, pose[otherShoulder], pose[otherElbow], 0.186, 0.146)
	limb(Knee, along(at[Pelvis], whole.Y, 0.05*side), whole, pose[hip], -pose[knee], 0.245, 0.246)
	limb(OtherKnee, along(at[Pelvis], whole.Y, -0.05*side), whole, pose[otherHip], -pose[otherKnee], 0.245, 0.246)

	// The lowest point rests on the floor. A soft minimum, because a corner in the
	// height would be an infinite acceleration.
	const softness, clearance = 0.03, 0.05 // m
	sum := 0.0
	for _, point := range at {
		sum += math.Exp(-point.Z / softness)
	}
	lift := clearance + softness*math.Log(sum)
	for i := range at {
		at[i].Z += lift
	}
	return f
}
