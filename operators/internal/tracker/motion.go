package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Control is what odometry reports: amounts since its previous record.
type Control = kalman.Vec

// Motion is a model of how the state moves. Its first two variables are x and y.
type Motion interface {
	// Move advances x by the control and dt seconds. It writes its Jacobian over
	// the identity f, and the covariance of its noise over the zeros q.
	Move(x *kalman.Vec, u *Control, dt float64, f, q *kalman.Mat)
}

// Heading is the index of the heading in the state of [StepTurn].
const Heading = 2

// StepTurn moves (x, y, heading) by the control (step, turn). Its noise grows with
// the distance and the angle covered, so it does not depend on odometry's rate.
type StepTurn struct {
	// TurnFirst is the share of the turn that is made before the step.
	TurnFirst float64
	// StepNoise is the error in distance after one metre, TurnNoise the error in
	// heading after one radian, and VeerNoise that after one metre.
	StepNoise, TurnNoise, VeerNoise float64
}

// Move implements [Motion].
func (m *StepTurn) Move(x *kalman.Vec, u *Control, _ float64, f, q *kalman.Mat) {
	step, turn := u[0], u[1]
	sin, cos := math.Sincos(x[Heading] + m.TurnFirst*turn)
	x[0] += step * cos
	x[1] += step * sin
	x[Heading] += turn
	f[0][Heading], f[1][Heading] = -step*sin, step*cos

	byStep := [3]float64{cos, sin, 0}
	byTurn := [3]float64{-m.TurnFirst * step * sin, m.TurnFirst * step * cos, 1}
	stepVar := m.StepNoise * m.StepNoise * math.Abs(step)
	turnVar := m.TurnNoise*m.TurnNoise*math.Abs(turn) + m.VeerNoise*m.VeerNoise*math.Abs(step)
	for i := range 3 {
		for j := range 3 {
			q[i][j] = stepVar*byStep[i]*byStep[j] + turnVar*byTurn[i]*byTurn[j]
		}
	}
}

// Velocity moves (x, y, vx, vy) at a constant velocity, disturbed by white acceleration.
type Velocity struct {
	// Noise is the change in velocity after one second.
	Noise float64
}

// Move implements [Motion].
func (m *Velocity) Move(x *kalman.Vec, _ *Control, dt float64, f, q *kalman.Mat) {
	variance := m.Noise * m.Noise * dt
	for p := range 2 {
		v := p + 2
		x[p] += x[v] * dt
		f[p][v] = dt
		q[p][p], q[v][v] = variance*dt*dt/3, variance
		q[p][v], q[v][p] = variance*dt/2, variance*dt/2
	}
}

// FormulaMotion is a motion model given as functions, with numerical Jacobians.
type FormulaMotion struct {
	// Next gives each variable's next value.
	Next []func(x *kalman.Vec, u *Control, dt float64) float64
	// Noise is each control's error after one unit of it.
	Noise []float64
}

// Move implements [Motion].
func (m *FormulaMotion) Move(x *kalman.Vec, u *Control, dt float64, f, q *kalman.Mat) {
	var byControl kalman.Mat
	moved := *x
	for i, next := range m.Next {
		at := func() float64 { return next(x, u, dt) }
		moved[i] = at()
		kalman.Differentiate(&f[i], at, x, len(m.Next))
		kalman.Differentiate(&byControl[i], at, u, len(m.Noise))
	}
	*x = moved
	for k, noise := range m.Noise {
		variance := noise * noise * math.Abs(u[k])
		for i := range m.Next {
			for j := range m.Next {
				q[i][j] += variance * byControl[i][k] * byControl[j][k]
			}
		}
	}
}
