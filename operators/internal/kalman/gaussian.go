// Package kalman is an extended information filter on fixed arrays, with the
// residuals that detect faulty measurements. Nothing in it allocates per step.
package kalman

import "math"

const (
	// MaxState is the most variables that a state can have.
	MaxState = 6
	// MaxBatch is the most measurements that are fused and tested together.
	MaxBatch = 16
)

// Vec is a state, or a row of a Jacobian.
type Vec [MaxState]float64

// Mat is a square matrix over the state.
type Mat [MaxState]Vec

// Gaussian is a belief about N variables.
type Gaussian struct {
	N    int
	Mean Vec
	Cov  Mat
}

// Propagate sets P = F P Fᵀ + Q. The result is exactly symmetric.
func (g *Gaussian) Propagate(f, q *Mat) {
	var fp Mat
	for i := range g.N {
		for k, a := range f[i][:g.N] {
			if a != 0 { // motion Jacobians are mostly zeros
				fp[i].addScaled(a, &g.Cov[k])
			}
		}
	}
	for i := range g.N {
		for j := range i + 1 {
			c := fp[i].dot(&f[j]) + q[i][j]
			g.Cov[i][j], g.Cov[j][i] = c, c
		}
	}
}

// Reset gives variable i a new mean and variance, independent of the others.
func (g *Gaussian) Reset(i int, mean, variance float64) {
	for j := range g.N {
		g.Cov[i][j], g.Cov[j][i] = 0, 0
	}
	g.Mean[i], g.Cov[i][i] = mean, variance
}

// Finite reports whether the belief holds only finite numbers, and no variance is zero or less.
func (g *Gaussian) Finite() bool {
	sum := 0.0
	for i := range g.N {
		if !(g.Cov[i][i] > 0) {
			return false
		}
		sum += g.Mean[i] + g.Cov[i].dot(&g.Cov[i])
	}
	return math.Abs(sum) <= math.MaxFloat64
}

// Spread returns the standard deviation of the first two variables along their least certain direction.
func (g *Gaussian) Spread() float64 {
	mid, half := (g.Cov[0][0]+g.Cov[1][1])/2, (g.Cov[0][0]-g.Cov[1][1])/2
	return math.Sqrt(mid + math.Sqrt(half*half+g.Cov[0][1]*g.Cov[0][1]))
}

// Divergence returns the Kullback-Leibler divergence KL(g ‖ from) in nats. It is
// NaN if either covariance is not positive definite.
func (g *Gaussian) Divergence(from *Gaussian) float64 {
	own, information, d := g.Cov, from.Cov, g.Mean
	ownDet, fromDet := invert(own[:g.N]), invert(information[:g.N])
	if !(ownDet > 0 && fromDet > 0) {
		return math.NaN()
	}
	d.addScaled(-1, &from.Mean)
	sum := information.quadratic(&d, g.N) + math.Log(fromDet/ownDet) - float64(g.N)
	for i := range g.N {
		sum += information[i].dot(&g.Cov[i])
	}
	return max(0, sum/2)
}

// Absorb moves the mean and the covariance towards a sample by a share. With shares
// of 1, 1/2, 1/3 and so on, they are those of all the samples.
func (g *Gaussian) Absorb(x *Vec, share float64) {
	d := *x
	d.addScaled(-1, &g.Mean)
	g.Mean.addScaled(share, &d)
	for i := range g.N {
		for j := range g.N {
			g.Cov[i][j] = (1 - share) * (g.Cov[i][j] + share*(d[i]*d[j]))
		}
	}
}

// PositiveDefinite reports whether the symmetric n×n corner of m is positive definite.
func (m Mat) PositiveDefinite(n int) bool { return invert(m[:n]) > 0 }

// Entries beyond a state's size are zero, so these are unrolled over the whole array.

func (v *Vec) dot(w *Vec) float64 {
	return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + (v[3]*w[3] + v[4]*w[4] + v[5]*w[5])
}

func (v *Vec) addScaled(a float64, w *Vec) {
	v[0] += a * w[0]
	v[1] += a * w[1]
	v[2] += a * w[2]
	v[3] += a * w[3]
	v[4] += a * w[4]
	v[5] += a * w[5]
}

// quadratic returns vᵀ M v for a symmetric M.
func (m *Mat) quadratic(v *Vec, n int) float64 {
	a, b, c, d := v[0], v[1], v[2], v[3]
	sum := a*a*m[0][0] + b*(b*m[1][1]+2*a*m[1][0]) + c*(c*m[2][2]+2*(a*m[2][0]+b*m[2][1])) +
		d*(d*m[3][3]+2*(a*m[3][0]+b*m[3][1]+c*m[3][2]))
	for i := 4; i < n; i++ {
		row := &m[i]
		sum += v[i] * (row.dot(v) + a*row[0] + b*row[1] + c*row[2] + d*row[3])
	}
	return sum
}

// Differentiate sets row to the gradient of f in the first n variables at x, by
// central differences. It changes x while it works and restores it.
func Differentiate(row *Vec, f func() float64, x *Vec, n int) {
	*row = Vec{}
	for i := range n {
		at := x[i]
		h := 1e-5 + 1e-9*math.Abs(at) // models bend on the scale of their units, however far the origin is
		x[i] = at + h
		above := f()
		x[i] = at - h
		row[i] = (above - f()) / (at + h - x[i])
		x[i] = at
	}
}
