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

// quadratic returns vᵀ M v.
func (m *Mat) quadratic(v *Vec, n int) float64 {
	sum := 0.0
	for i, a := range v[:n] {
		if a != 0 {
			sum += a * m[i].dot(v)
		}
	}
	return sum
}

// invert replaces a symmetric matrix, of which it reads the lower triangle, with
// its inverse by sweeping each pivot in turn. It returns the determinant, or 0 if
// the matrix is not positive definite.
func invert[Row Vec | [MaxBatch]float64](a []Row) float64 {
	det := 1.0
	var column Row
	for k := range a {
		pivot := a[k][k]
		if !(pivot > 0) {
			return 0
		}
		det *= pivot
		for i := range k {
			column[i] = a[k][i]
		}
		for i := k; i < len(a); i++ {
			column[i] = a[i][k]
		}
		scale := 1 / pivot
		for i := range a {
			row, c := &a[i], column[i]*scale
			for j := 0; j <= i; j++ {
				(*row)[j] -= c * column[j]
			}
		}
		for i := range k {
			a[k][i] = column[i] * scale
		}
		for i := k + 1; i < len(a); i++ {
			a[i][k] = column[i] * scale
		}
		a[k][k] = -scale
	}
	for i := range a {
		for j := 0; j <= i; j++ {
			a[i][j] = -a[i][j]
			a[j][i] = a[i][j]
		}
	}
	return det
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
