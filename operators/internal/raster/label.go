package raster

import (
	"iter"

	"github.com/fuseline/fuseline/operators/internal/plane"
)

// Run is the cells of row Y from column From up to, but without, column To.
type Run struct {
	Y, From, To int
	// parent leads to the first run of the component, which keeps the last.
	// next is the component's following run, or 0 after its last.
	parent, next, last int
}

// Labeler finds the 8-connected components of the cells above a threshold, by
// joining each row's runs to those that they touch in the row before.
type Labeler struct {
	cells     []float64
	cols      int
	threshold float64
	runs      []Run
	firsts    []int
}

// Label finds the components of a frame and returns their number. They are
// numbered in the order of their first cells, and valid until the next call.
func (l *Labeler) Label(cells []float64, cols int, threshold float64) int {
	l.cells, l.cols, l.threshold = cells, cols, threshold
	l.runs, l.firsts = l.runs[:0], l.firsts[:0]
	above := 0
	for y := range len(cells) / cols {
		start := len(l.runs)
		l.scan(y, cells[y*cols:(y+1)*cols])
		l.join(above, start)
		above = start
	}
	for i := range l.runs {
		first := &l.runs[l.root(i)]
		if first.parent == i {
			l.firsts = append(l.firsts, i)
		} else {
			l.runs[first.last].next = i
		}
		first.last = i
	}
	return len(l.firsts)
}

func (l *Labeler) scan(y int, row []float64) {
	threshold := l.threshold
	for x := 0; x < len(row); x++ {
		if row[x] <= threshold {
			continue
		}
		from := x
		for x < len(row) && row[x] > threshold {
			x++
		}
		l.runs = append(l.runs, Run{Y: y, From: from, To: x, parent: len(l.runs)})
	}
}

// join unites the runs from start on with those from above up to start.
func (l *Labeler) join(above, start int) {
	for a, b := above, start; a < start && b < len(l.runs); {
		upper, lower := &l.runs[a], &l.runs[b]
		if upper.From <= lower.To && lower.From <= upper.To {
			p, q := l.root(a), l.root(b)
			l.runs[max(p, q)].parent = min(p, q)
		}
		if upper.To < lower.To {
			a++
		} else {
			b++
		}
	}
}

func (l *Labeler) root(i int) int {
	for l.runs[i].parent != i {
		l.runs[i].parent = l.runs[l.runs[i].parent].parent
		i = l.runs[i].parent
	}
	return i
}

// Runs yields the runs of a component, row by row from the left.
func (l *Labeler) Runs(component int) iter.Seq[*Run] {
	return func(yield func(*Run) bool) {
		i := l.firsts[component]
		for yield(&l.runs[i]) && l.runs[i].next != 0 {
			i = l.runs[i].next
		}
	}
}

// The eight neighbours of a cell, from the east by way of the south.
var aroundX, aroundY = [8]int{1, 1, 0, -1, -1, -1, 0, 1}, [8]int{0, 1, 1, 1, 0, -1, -1, -1}

// AppendOutline appends the cells at which the outer border of a component
// turns, as (column, row), by Moore's neighbour tracing.
func (l *Labeler) AppendOutline(dst []plane.Point, component int) []plane.Point {
	start := &l.runs[l.firsts[component]]
	x, y := start.From, start.Y
	dst = append(dst, plane.Point{X: float64(x), Y: float64(y)})
	first := l.follow(x, y, 0)
	for heading := first; heading >= 0; {
		x, y = x+aroundX[heading], y+aroundY[heading]
		next := l.follow(x, y, heading+6)
		if next == first && x == start.From && y == start.Y {
			break
		}
		if next != heading {
			dst = append(dst, plane.Point{X: float64(x), Y: float64(y)})
		}
		heading = next
	}
	return dst
}

// follow returns the first direction, from this one on, that leads to a loaded cell, or -1.
func (l *Labeler) follow(x, y, from int) int {
	for d := from; d < from+8; d++ {
		nx := x + aroundX[d&7]
		i := (y+aroundY[d&7])*l.cols + nx
		if uint(nx) < uint(l.cols) && uint(i) < uint(len(l.cells)) && l.cells[i] > l.threshold {
			return d & 7
		}
	}
	return -1
}
