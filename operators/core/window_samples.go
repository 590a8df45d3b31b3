package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
)

// samples is a queue of timed rows of numbers, in order of time. It is flat and
// free of pointers, and reuses its memory, so many keys cost the collector little.
type samples struct {
	width int
	head  int // rows before it are dropped
	times []int64
	cells []float64
}

func (b *samples) code(c *operators.Codec) {
	times, cells := b.live(), b.cells[b.head*b.width:]
	c.Times(&times)
	c.Floats(&cells)
	if c.Reading() {
		if b.times, b.cells = times, cells; len(cells) != len(times)*b.width || !slices.IsSorted(times) {
			c.Corrupt()
		}
	}
}

func (b *samples) live() []int64 { return b.times[b.head:] }

func (b *samples) len() int { return len(b.times) - b.head }

// newest returns the time of the last sample, or longAgo.
func (b *samples) newest() int64 {
	if b.len() == 0 {
		return longAgo
	}
	return b.times[len(b.times)-1]
}

// before counts the samples that are earlier than t.
func (b *samples) before(t int64) int {
	n, _ := slices.BinarySearch(b.live(), t)
	return n
}

// add inserts a row after all those that are not later.
func (b *samples) add(t int64, row []float64) {
	// Moving down only when a quarter is free keeps the cost for each row constant.
	if len(b.times) == cap(b.times) && b.head > len(b.times)/4 {
		b.times, b.cells, b.head = slices.Delete(b.times, 0, b.head), slices.Delete(b.cells, 0, b.head*b.width), 0
	}
	if t >= b.newest() {
		b.times, b.cells = append(b.times, t), append(b.cells, row...)
		return
	}
	at := b.head + b.before(t+1)
	b.times, b.cells = slices.Insert(b.times, at, t), slices.Insert(b.cells, at*b.width, row...)
}

// drop removes the n oldest rows.
func (b *samples) drop(n int) {
	if b.head += n; b.head >= len(b.times) {
		b.times, b.cells, b.head = b.times[:0], b.cells[:0], 0
	}
}

// dropBefore removes the rows that are earlier than t.
func (b *samples) dropBefore(t int64) {
	n := 0
	for live := b.live(); n < len(live) && live[n] < t; {
		n++
	}
	b.drop(n)
}
