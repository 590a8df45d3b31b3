package tracker

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Range is the distance to an anchor. A reading holds the range and the anchor's x and y.
type Range struct {
	Variance float64

	others []Reading
}

// Observe implements [Observer].
func (m *Range) Observe(b *Batch, belief *kalman.Gaussian, readings []Reading, level float64) int {
	n := min(len(readings), kalman.MaxBatch)
	for i := range n {
		r := &readings[i]
		dx, dy := belief.Mean[0]-r.Values[1], belief.Mean[1]-r.Values[2]
		distance := math.Sqrt(dx*dx + dy*dy)
		h := b.add(r, 0, r.Device, distance, level*m.Variance)
		if distance > 1e-9 { // at the anchor itself the range has no direction
			h[0], h[1] = dx/distance, dy/distance
		}
	}
	return n
}

// Locate implements [Locator] by trilateration. It needs three anchors that are not
// in a line. If four or more disagree, it gives a fix for each anchor whose absence
// reconciles the rest: from one spot there may be several, and only moving tells which is right.
func (m *Range) Locate(fixes []Fix, readings []Reading) []Fix {
	all, agree, ok := m.trilaterate(readings)
	if !ok {
		return fixes
	}
	first := len(fixes)
	// An obstacle or an echo lengthens a range, so one that is too long is suspected first.
	for _, sign := range [2]float64{1, -1} {
		if agree || len(fixes) > first || len(readings) > kalman.MaxBatch {
			break
		}
		for i := range readings {
			m.others = slices.Delete(append(m.others[:0], readings...), i, i+1)
			if fix, agree, _ := m.trilaterate(m.others); agree && sign*excess(&readings[i], fix) > 0 {
				fix.Disputed, fix.Without = true, readings[i].Device
				fixes = append(fixes, fix)
			}
		}
	}
	if len(fixes) == first {
		all.Disputed = !agree
		return append(fixes, all)
	}
	return fixes
}

// excess is how much longer a range is than the distance from a fix to its anchor.
func excess(r *Reading, f Fix) float64 {
	return r.Values[0] - math.Hypot(f.X-r.Values[1], f.Y-r.Values[2])
}

// trilaterate returns the least-squares position, and whether the ranges agree on it within their noise.
func (m *Range) trilaterate(readings []Reading) (fix Fix, agree, ok bool) {
	n := float64(len(readings))
	for i := range readings {
		fix.X, fix.Y = fix.X+readings[i].Values[1]/n, fix.Y+readings[i].Values[2]/n
	}
	// About the anchors' centre, |p|² − 2 a·p + |a|² = r² is linear in p and |p|² drops out.
	var linear leastSquares
	for i := range readings {
		r, ax, ay := readings[i].Values[0], readings[i].Values[1]-fix.X, readings[i].Values[2]-fix.Y
		linear.add(ax, ay, (ax*ax+ay*ay-r*r)/2)
	}
	if !linear.shift(&fix) {
		return fix, false, false
	}
	// Squaring favours the long ranges, which Gauss-Newton steps undo.
	for range 5 {
		var step leastSquares
		for i := range readings {
			dx, dy := fix.X-readings[i].Values[1], fix.Y-readings[i].Values[2]
			distance := max(math.Hypot(dx, dy), 1e-9)
			step.add(dx/distance, dy/distance, readings[i].Values[0]-distance)
		}
		step.shift(&fix)
	}
	misfit := 0.0
	for i := range readings {
		off := excess(&readings[i], fix)
		misfit += off * off
	}
	fix.Spread = math.Sqrt(2*m.Variance + misfit/n)
	return fix, misfit < (3*n-2)*m.Variance, true // about the 99th centile of χ² with n − 2 degrees
}

// leastSquares holds the normal equations of a x + b y = c.
type leastSquares struct{ aa, ab, bb, ac, bc float64 }

func (l *leastSquares) add(a, b, c float64) {
	l.aa, l.ab, l.bb, l.ac, l.bc = l.aa+a*a, l.ab+a*b, l.bb+b*b, l.ac+a*c, l.bc+b*c
}

// shift moves a fix by the solution, if there is one.
func (l *leastSquares) shift(f *Fix) bool {
	det := l.aa*l.bb - l.ab*l.ab
	if !(det > 1e-4*(l.aa+l.bb)*(l.aa+l.bb)) {
		return false
	}
	f.X += (l.bb*l.ac - l.ab*l.bc) / det
	f.Y += (l.aa*l.bc - l.ab*l.ac) / det
	return true
}
