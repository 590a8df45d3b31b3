// Package sensor models what a worn inertial unit and a radar make of a moving body.
package sensor

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/fuseline/fuseline/runtime/internal/simulate/body"
)

const gravity = 9.80665 // m/s²

// IMU is a nine-axis unit strapped to the dominant wrist.
type IMU struct {
	rng                 *rand.Rand
	noise               float64
	slip, tilt          float64 // of the strap, in degrees
	accelBias, gyroBias r3.Vec
	field               r3.Vec // the Earth's, as the building bends it, in µT
}

// NewIMU straps a unit on, a little differently each time. noise scales its errors; 1 is usual.
func NewIMU(rng *rand.Rand, noise float64) *IMU {
	u := &IMU{rng: rng, noise: noise, slip: 12 * rng.NormFloat64(), tilt: 4 * rng.NormFloat64()}
	u.accelBias, u.gyroBias, u.field = u.jitter(r3.Vec{}, 0.02), u.jitter(r3.Vec{}, 0.01), u.jitter(r3.Vec{X: 14, Y: 10, Z: -46}, 3)
	return u
}

func (u *IMU) jitter(v r3.Vec, deviation float64) r3.Vec {
	return r3.Add(v, r3.Scale(u.noise*deviation, r3.Vec{X: u.rng.NormFloat64(), Y: u.rng.NormFloat64(), Z: u.rng.NormFloat64()}))
}

// Read returns the specific force in g, the rate of turn in rad/s and the magnetic
// field in µT, from central differences of the motion about time t.
func (u *IMU) Read(m *body.Motion, t float64) (accel, gyro, field r3.Vec) {
	const dt, fullScale = 0.005, 16
	before, now, after := m.At(t-dt), m.At(t), m.At(t+dt)
	unit := now.Forearm.Yaw(u.slip).Roll(u.tilt)

	bend := r3.Sub(r3.Add(before.Point[body.Wrist], after.Point[body.Wrist]), r3.Scale(2, now.Point[body.Wrist]))
	force := r3.Add(r3.Scale(1/(dt*dt*gravity), bend), r3.Vec{Z: 1})
	accel = u.jitter(r3.Add(unit.Local(force), u.accelBias), 0.015)
	for _, axis := range []*float64{&accel.X, &accel.Y, &accel.Z} {
		*axis = math.Max(-fullScale, math.Min(*axis, fullScale))
	}

	// For a small turn θ, the sum of the cross products of each axis before and after is 2θ.
	a, b := before.Forearm, after.Forearm
	spin := r3.Scale(1/(4*dt), r3.Add(r3.Cross(a.X, b.X), r3.Add(r3.Cross(a.Y, b.Y), r3.Cross(a.Z, b.Z))))
	return accel, u.jitter(r3.Add(unit.Local(spin), u.gyroBias), 0.02), u.jitter(unit.Local(u.field), 0.6)
}
