// Package patch measures, groups and follows the places where a floor is loaded.
// Lengths are in cm, pressures in N/cm² and weights in kg. The centre of the cell
// in row r and column c is at x = (c + ½)·pitch, y = (r + ½)·pitch.
package patch

import (
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/operators/internal/raster"
)

// Gravity is the force of one kilogram, in newtons.
const Gravity = 9.80665

// Shape is what contours and groups have in common.
type Shape struct {
	// Centre is the centre of pressure.
	Centre plane.Point
	// Area is that of the loaded cells.
	Weight, Area float64
	// Bearing is the pressure under the average kilogram, Σp²/Σp. Unlike the
	// mean, it hardly depends on how many faint cells pass the threshold.
	Peak, Bearing float64
	// Length and Width are the sides of the least rectangle around the hull, plus one cell.
	Length, Width float64
	// Solid is the share of the weight on cells that have a loaded cell on all four sides.
	Solid float64
	// Rigid says that the shape is that of furniture.
	Rigid bool
	// Hull is the convex hull of the cells' centres.
	Hull []plane.Point
}

// Pressure returns the mean pressure.
func (s *Shape) Pressure() float64 { return s.Weight * Gravity / s.Area }

// enclose sets the length and width from the hull.
func (s *Shape) enclose(pitch float64) plane.Rect {
	rect := plane.MinRect(s.Hull)
	length, width := rect.Sides()
	s.Length, s.Width = length+pitch, width+pitch
	return rect
}

// Contour is a connected set of loaded cells.
type Contour struct {
	Shape
	// Outline runs through the centres of the cells on the outer border.
	Outline []plane.Point
}

// Finder finds the contours of frames.
type Finder struct {
	Pitch float64
	// Threshold is the pressure that a loaded cell exceeds. It is not negative.
	Threshold float64
	// MinWeight is the weight under which a contour is dropped as noise.
	MinWeight float64

	labels       raster.Labeler
	contours     []Contour
	ends, points []plane.Point
}

// Find returns the contours of a frame, valid until the next call.
func (f *Finder) Find(cells []float64, cols int) []Contour {
	f.contours, f.points = f.contours[:0], f.points[:0]
	for i := range f.labels.Label(cells, cols, f.Threshold) {
		c := Contour{Shape: f.weigh(i, cells, cols)}
		if !(c.Weight >= f.MinWeight) {
			continue
		}
		start := len(f.points)
		f.points = plane.AppendHull(f.points, f.ends)
		middle := len(f.points)
		f.points = f.labels.AppendOutline(f.points, i)
		for j := start; j < len(f.points); j++ {
			f.points[j] = f.place(f.points[j].X, f.points[j].Y)
		}
		c.Hull, c.Outline = f.points[start:middle], f.points[middle:]
		rect := c.enclose(f.Pitch)
		c.Rigid = f.rigid(&c.Shape, rect, i)
		f.contours = append(f.contours, c)
	}
	return f.contours
}

func (f *Finder) place(col, row float64) plane.Point {
	return plane.Point{X: (col + 0.5) * f.Pitch, Y: (row + 0.5) * f.Pitch}
}

// weigh sums a component's cells, and leaves the ends of its runs in f.ends.
func (f *Finder) weigh(component int, cells []float64, cols int) Shape {
	var sum, squares, sumX, sumY, peak, inner float64
	n := 0
	loaded := func(at int) bool { return uint(at) < uint(len(cells)) && cells[at] > f.Threshold }
	f.ends = f.ends[:0]
	for run := range f.labels.Runs(component) {
		row := 0.0
		for i, p := range cells[run.Y*cols+run.From : run.Y*cols+run.To] {
			row += p
			squares += p * p
			sumX += p * float64(run.From+i)
			if p > peak {
				peak = p
			}
			if at := run.Y*cols + run.From + i; i > 0 && i < run.To-run.From-1 && loaded(at-cols) && loaded(at+cols) {
				inner += p
			}
		}
		y := float64(run.Y)
		sum, sumY, n = sum+row, sumY+row*y, n+run.To-run.From
		f.ends = append(f.ends, plane.Point{X: float64(run.From), Y: y}, plane.Point{X: float64(run.To - 1), Y: y})
	}
	cell := f.Pitch * f.Pitch
	return Shape{
		Centre: f.place(sumX/sum, sumY/sum), Weight: sum * cell / Gravity, Area: float64(n) * cell,
		Peak: peak, Bearing: squares / sum, Solid: inner / sum,
	}
}

// A trunk can press a neat rectangle, but none is this long or this wide.
const trunkLength, trunkWidth = 100, 65

// rigid reports whether a contour is larger than a trunk and either fills its
// rectangle, as a flat base does, or keeps to the rim, as a plinth or a rail does.
// A body does neither: it tapers, and it bears along its middle.
func (f *Finder) rigid(s *Shape, rect plane.Rect, component int) bool {
	const filled, rim, onRim = 0.82, 8, 0.9
	if s.Length < trunkLength && s.Width < trunkWidth {
		return false
	}
	if s.Area >= filled*s.Length*s.Width {
		return true
	}
	inner := (1 - onRim) * s.Area / (f.Pitch * f.Pitch)
	for run := range f.labels.Runs(component) {
		for x := run.From; x < run.To; x++ {
			if rect.Depth(f.place(float64(x), float64(run.Y))) > rim {
				inner--
			}
		}
		if inner < 0 {
			return false
		}
	}
	return true
}
