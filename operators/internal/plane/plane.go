// Package plane is the geometry of convex shapes. Nothing in it allocates once
// the slices passed in have grown.
package plane

import (
	"cmp"
	"math"
	"slices"
)

// Point is a place, or the step from one place to another.
type Point struct{ X, Y float64 }

// Add returns p + q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub returns p − q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Scale returns k·p.
func (p Point) Scale(k float64) Point { return Point{k * p.X, k * p.Y} }

// Toward returns the point at this share of the way from p to q.
func (p Point) Toward(q Point, share float64) Point { return p.Add(q.Sub(p).Scale(share)) }

// Dot returns the scalar product.
func (p Point) Dot(q Point) float64 { return p.X*q.X + p.Y*q.Y }

// Cross is positive if the turn from p to q has the sense of that from the x axis to the y axis.
func (p Point) Cross(q Point) float64 { return p.X*q.Y - p.Y*q.X }

// Norm returns the length of p.
func (p Point) Norm() float64 { return math.Sqrt(p.Dot(p)) }

// Sort puts points in the order that [AppendHull] needs: by y, then x.
func Sort(points []Point) {
	slices.SortFunc(points, func(p, q Point) int {
		if p.Y != q.Y {
			return cmp.Compare(p.Y, q.Y)
		}
		return cmp.Compare(p.X, q.X)
	})
}

// straight is the cross product under which three points count as collinear.
// Without it, rounding would leave corners in the middle of a slanted side.
const straight = 1e-9

// AppendHull appends the corners of the convex hull of sorted points, by Andrew's
// monotone chain. Each corner turns the way that makes [Point.Cross] positive.
func AppendHull(dst, sorted []Point) []Point {
	if len(sorted) == 0 {
		return dst
	}
	if sorted[0] == sorted[len(sorted)-1] {
		return append(dst, sorted[0])
	}
	base := len(dst)
	for _, p := range sorted {
		dst = extend(dst, base, p)
	}
	base = len(dst) - 1
	for i := len(sorted) - 2; i >= 0; i-- {
		dst = extend(dst, base, sorted[i])
	}
	return dst[:len(dst)-1]
}

// extend adds p to the chain that starts at base, dropping the corners that it makes concave.
func extend(chain []Point, base int, p Point) []Point {
	n := len(chain)
	for n-base >= 2 && chain[n-1].Sub(chain[n-2]).Cross(p.Sub(chain[n-2])) <= straight {
		n--
	}
	return append(chain[:n], p)
}

// Measure returns the area and the perimeter of a hull.
func Measure(hull []Point) (area, perimeter float64) {
	prev := hull[len(hull)-1]
	for _, p := range hull {
		area += prev.Cross(p) / 2
		perimeter += p.Sub(prev).Norm()
		prev = p
	}
	return math.Abs(area), perimeter
}

// Box is a rectangle along the axes.
type Box struct{ Min, Max Point }

// Bounds returns the box around one or more points.
func Bounds(points []Point) Box {
	b := Box{points[0], points[0]}
	for _, p := range points[1:] {
		b.include(p)
	}
	return b
}

// include is written with comparisons because min and max pay for NaN.
func (b *Box) include(p Point) {
	if p.X < b.Min.X {
		b.Min.X = p.X
	}
	if p.X > b.Max.X {
		b.Max.X = p.X
	}
	if p.Y < b.Min.Y {
		b.Min.Y = p.Y
	}
	if p.Y > b.Max.Y {
		b.Max.Y = p.Y
	}
}

// Near reports whether two boxes are within reach of each other along both axes.
func (b Box) Near(c Box, reach float64) bool {
	return b.Min.X-c.Max.X <= reach && c.Min.X-b.Max.X <= reach && b.Min.Y-c.Max.Y <= reach && c.Min.Y-b.Max.Y <= reach
}

// Rect is a rectangle at any angle: a box in the frame whose x axis is Axis.
type Rect struct {
	Axis Point
	Box  Box
}

// Sides returns the longer and the shorter side.
func (r Rect) Sides() (length, width float64) {
	d := r.Box.Max.Sub(r.Box.Min)
	return max(d.X, d.Y), min(d.X, d.Y)
}

// Depth returns how far inside the rectangle a point lies.
func (r Rect) Depth(p Point) float64 {
	x, y := r.Axis.Dot(p), r.Axis.Cross(p)
	return min(x-r.Box.Min.X, r.Box.Max.X-x, y-r.Box.Min.Y, r.Box.Max.Y-y)
}

// MinRect returns the rectangle of least area around a hull. One of its sides
// lies along a side of the hull, so it tries each; a hull of cells has few.
func MinRect(hull []Point) Rect {
	best, least := Rect{Point{1, 0}, Box{hull[0], hull[0]}}, math.Inf(1)
	if len(hull) == 1 {
		return best
	}
	prev := hull[len(hull)-1]
	for _, corner := range hull {
		side := corner.Sub(prev)
		axis := side.Scale(1 / side.Norm())
		start := Point{axis.Dot(prev), axis.Cross(prev)}
		box := Box{start, start}
		for _, p := range hull {
			box.include(Point{axis.Dot(p), axis.Cross(p)})
		}
		if d := box.Max.Sub(box.Min); d.X*d.Y < least-straight {
			best, least = Rect{axis, box}, d.X*d.Y
		}
		prev = corner
	}
	return best
}

// Contains reports whether p lies in a hull that has an area.
func Contains(hull []Point, p Point) bool {
	if len(hull) < 3 {
		return false
	}
	prev := hull[len(hull)-1]
	for _, corner := range hull {
		if corner.Sub(prev).Cross(p.Sub(prev)) < -straight {
			return false
		}
		prev = corner
	}
	return true
}

// Near reports whether a corner of either hull is within reach of the other hull.
func Near(a, b []Point, reach float64) bool {
	return cornerNear(a, b, reach) || cornerNear(b, a, reach) || Contains(a, b[0]) || Contains(b, a[0])
}

func cornerNear(corners, hull []Point, reach float64) bool {
	prev := hull[len(hull)-1]
	for _, next := range hull {
		side := next.Sub(prev)
		squared := side.Dot(side)
		for _, p := range corners {
			gap := p.Sub(prev)
			if along := gap.Dot(side); along >= squared {
				gap = gap.Sub(side)
			} else if along > 0 {
				gap = gap.Sub(side.Scale(along / squared))
			}
			if gap.Dot(gap) <= reach*reach+straight {
				return true
			}
		}
		prev = next
	}
	return false
}
