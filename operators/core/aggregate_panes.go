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
	reducers      []*reducer
	list          []pane
	front, summed int
	back          []cell
	closed        int64 // the windows that end by this time are over
	due           int64
}

func (p *panes) Code(c *operators.Codec) {
	cells := func(cells *[]cell) {
		operators.CodeSlice(c, cells, func(x *cell) { x.code(c) })
	}
	c.Int64(&p.closed)
	c.Int64(&p.due)
	c.Int(&p.front)
	c.Int(&p.summed)
	cells(&p.back)
	operators.CodeSlice(c, &p.list, func(x *pane) {
		c.Int64(&x.from)
		c.Int64(&x.to)
		if cells(&x.cells); len(x.cells) != len(p.reducers) {
			c.Corrupt()
		}
	})
	if p.front < 0 || p.front > p.summed || p.summed > len(p.list) || (len(p.list) == 0) != (p.due == schemas.Never) ||
		(len(p.list) > 0 && len(p.back) != len(p.reducers)) {
		c.Corrupt()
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
	if len(p.back) == 0 {
		p.back = make([]cell, len(p.reducers))
	}
	p.list = slices.Insert(p.list, i, pane{from, to, make([]cell, len(p.reducers))})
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
