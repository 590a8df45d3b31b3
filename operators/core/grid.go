package core

import (
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// maxOverlap bounds the windows that one record is in, and so the panes in a window.
const maxOverlap = 100_000

// grid lays windows [start, end) over time: fixed ones that start at multiples of
// step since the epoch, or runs of local calendar days that start every day.
type grid struct {
	size, step int64
	days       int
	dayStart   time.Time
	zone       *time.Location
}

func fixedGrid(s *operators.Spec, size schemas.Duration, step *schemas.Duration) grid {
	g := grid{size: positive(s, "size", size)}
	if g.step = g.size; step != nil {
		g.step = positive(s, "step", *step)
	}
	if !s.Failed() && g.size/g.step > maxOverlap {
		s.Errorf("step", "each record would be in %d windows, and the most is %d; lengthen step", g.size/g.step, maxOverlap)
	}
	s.DeclareShape(g.size, g.step)
	return g
}

func calendarGrid(s *operators.Spec, days int, dayStart string) grid {
	at, err := time.Parse("15:04", dayStart)
	if err != nil {
		s.Errorf("dayStart", `%q is not a time of day like "07:00"`, dayStart)
	}
	s.DeclareShape(days, dayStart, s.Zone)
	return grid{days: days, dayStart: at, zone: s.Zone}
}

// floorTo rounds down to a multiple of step, before the epoch too.
func floorTo(t, step int64) int64 { return t - (t%step+step)%step }

// day returns when a day starts, counting from the day that t is in.
func (g grid) day(t int64, later int) int64 {
	y, m, d := time.Unix(0, t).In(g.zone).Date()
	start := func(d int) int64 {
		return time.Date(y, m, d, g.dayStart.Hour(), g.dayStart.Minute(), 0, 0, g.zone).UnixNano()
	}
	// A change of the clocks can move a day's start onto the date before.
	for d++; start(d) > t; {
		d--
	}
	return start(d + later)
}

// endAfter returns the first end of a window that is later than t.
func (g grid) endAfter(t int64) int64 {
	if g.days > 0 {
		return g.day(t, 1)
	}
	return floorTo(t-g.size, g.step) + g.step + g.size
}

// start returns the start of the window with this end.
func (g grid) start(end int64) int64 {
	if g.days > 0 {
		return g.day(end, -g.days)
	}
	return end - g.size
}

// pane returns the stretch around t in which no window starts or ends.
func (g grid) pane(t int64) (from, to int64) {
	end := g.endAfter(t)
	if g.days > 0 {
		return g.day(t, 0), end
	}
	start := floorTo(t, g.step)
	return max(start, end-g.step), min(start+g.step, end)
}

// place says whether a record at t is in a window that is still open, and whether
// it missed one, when all windows that end by closed are over.
func (g grid) place(t, closed int64) (open, missed bool) {
	first := g.endAfter(t)
	if first > closed {
		return g.start(first) <= t, false
	}
	return g.start(g.endAfter(closed)) <= t, g.start(first) <= t
}
