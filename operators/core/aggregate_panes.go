package core

import (
	"cmp"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// pane summarises a stretch of time in which no window starts or ends.
type pane struct {
	from, to int64
	cells    []cell
}

// panes is an aggregate's state: the panes of the next window, oldest first.
//
// They form a queue of two stacks, so that a window costs a constant number of
// merges on average. Each pane of list[:front] has absorbed the later ones of that
// part, back sums up list[front:summed], and the rest are new since the last
// window. The cells of quantiles are too large for that, and stay as they are.
type panes struct {
	*layout
	list          []pane
	store         []pane // the array that list slides along
	front, summed int
	back          []cell
	closed        int64 // the windows that end by this time are over
	due           int64
}

// maxSpare bounds the cells that are kept for reuse, in panes. A key usually opens
// a pane right after dropping one, so few are needed however many keys there are.
const maxSpare = 16

// layout is what the panes of all keys share.
type layout struct {
	grid     grid
	reducers []*reducer
	spare    [][]cell
}

func (l *layout) newCells() []cell {
	n := len(l.spare) - 1
	if n < 0 {
		return make([]cell, len(l.reducers))
	}
	cells := l.spare[n]
	l.spare = l.spare[:n]
	return cells
}

func (l *layout) recycle(cells []cell) {
	if len(l.spare) < maxSpare {
		for i := range cells {
			cells[i] = cell{digest: cells[i].digest[:0]}
		}
		l.spare = append(l.spare, cells)
	}
}

func (l *layout) codeCells(c *operators.Codec, cells *[]cell) {
	if c.Reading() {
		*cells = l.newCells()
	}
	for i, r := range l.reducers {
		r.code(c, &(*cells)[i])
	}
}

// Code stores a pane's start as its distance from the pane before, which is
// usually 0, and leaves out what follows from the grid.
func (p *panes) Code(c *operators.Codec) {
	c.Int64(&p.closed)
	end := p.closed
	operators.CodeSlice(c, &p.list, func(x *pane) {
		gap := x.from - end
		if c.Int64(&gap); c.Reading() {
			x.from, x.to = p.grid.pane(end + gap)
		}
		end = x.to
		p.codeCells(c, &x.cells)
	})
	c.Int(&p.front)
	if c.Int(&p.summed); p.front < 0 || p.front > p.summed || p.summed > len(p.list) {
		c.Corrupt()
		return
	}
	if p.summed > p.front {
		p.codeCells(c, &p.back)
	}
	if c.Reading() {
		p.findDue()
	}
}

// schedule drops the panes that are in no open window, and finds the next window that has data.
func (p *panes) schedule() {
	p.dropBefore(p.grid.start(p.grid.endAfter(p.closed)))
	p.findDue()
}

func (p *panes) findDue() {
	if p.due = schemas.Never; len(p.list) > 0 {
		p.due = p.grid.endAfter(max(p.closed, p.list[0].from))
	}
}

// absorb merges a run of cells into another, except those of quantiles.
func (p *panes) absorb(into, from []cell) {
	for i, r := range p.reducers {
		if r.op != opQuantile {
			r.merge(&into[i], &from[i])
		}
	}
}

// find returns the index of a pane, which it adds if it is new.
func (p *panes) find(from, to int64) int {
	i, found := slices.BinarySearchFunc(p.list, from, func(x pane, t int64) int { return cmp.Compare(x.from, t) })
	if found {
		return i
	}
	if n := len(p.list); n == cap(p.list) {
		// Moving down only when a third is free keeps the cost for each pane constant.
		if cap(p.store) <= n+n/2 {
			p.store = make([]pane, 2*n+1)
		}
		p.list = p.store[:copy(p.store, p.list)]
		clear(p.store[n:])
	}
	p.list = slices.Insert(p.list, i, pane{from, to, p.newCells()})
	if i < p.summed {
		p.summed++
	}
	if i < p.front {
		p.front++
		p.absorb(p.list[i].cells, p.list[i+1].cells)
	}
	return i
}

// add puts one record's samples in a pane. Only a backlog lands in one that is summed up.
func (p *panes) add(i int, samples []cell) {
	for j, r := range p.reducers {
		r.merge(&p.list[i].cells[j], &samples[j])
	}
	if i < p.front {
		for _, earlier := range p.list[:i] {
			p.absorb(earlier.cells, samples)
		}
	} else if i < p.summed {
		p.absorb(p.back, samples)
	}
}

// reduce gives each reducer's value over all the panes.
func (p *panes) reduce(dst []schemas.Value) (err error) {
	for ; p.summed < len(p.list); p.summed++ {
		p.absorb(p.back, p.list[p.summed].cells)
	}
	for i, r := range p.reducers {
		if r.op == opQuantile {
			dst[i] = r.quantile(p.list, i)
			continue
		}
		total := p.back[i]
		if p.front > 0 {
			total = p.list[0].cells[i]
			r.merge(&total, &p.back[i])
		}
		if dst[i], err = r.result(&total); err != nil {
			return err
		}
	}
	return nil
}

func (p *panes) dropBefore(start int64) {
	n := 0
	for n < len(p.list) && p.list[n].from < start {
		p.recycle(p.list[n].cells)
		n++
	}
	clear(p.list[:n])
	p.list, p.front, p.summed = p.list[n:], p.front-n, max(0, p.summed-n)
	if p.front >= 0 {
		return
	}
	// Part of what back sums up is gone, so the panes behind it move to the front.
	p.front = p.summed
	clear(p.back)
	for i := p.front - 2; i >= 0; i-- {
		p.absorb(p.list[i].cells, p.list[i+1].cells)
	}
}
