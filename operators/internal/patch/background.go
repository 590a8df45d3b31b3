package patch

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/plane"
)

// Background is what is known of a floor's steady load. The slices have a value for each cell.
type Background struct {
	// Level is subtracted from every frame.
	Level []float64
	// Value is what a cell has read for Steady seconds, and Away the seconds that it has since read something else.
	Value, Steady, Away []float64
	// Last is the frame last studied, and Same the seconds for which a cell has not changed by a bit.
	Last, Same []float64
	// Offset is a level that all cells share, and Noise the standard deviation of one.
	Offset, Noise float64
}

// NewBackground returns an empty background that starts from this frame.
func NewBackground(cells []float64) Background {
	zeros := func() []float64 { return make([]float64, len(cells)) }
	return Background{Level: zeros(), Value: slices.Clone(cells), Steady: zeros(), Away: zeros(), Last: slices.Clone(cells), Same: zeros()}
}

// Reset makes all of a frame background.
func (b *Background) Reset(cells []float64) {
	copy(b.Level, cells)
	copy(b.Value, cells)
	clear(b.Away)
	b.Offset = 0
}

// Subtractor learns and removes backgrounds. Times are in seconds.
type Subtractor struct {
	Pitch float64
	// Tolerance is the pressure that counts as no change and as no load.
	Tolerance float64
	// After is how long a load takes to become background. Brief is the longest disturbance that is overlooked.
	After, Brief float64
	// Spare keeps what may be a body from becoming background.
	Spare bool
	// Adapt measures the offset and the noise, which takes a floor that is mostly unloaded.
	Adapt bool

	finder       Finder
	grouper      Grouper
	rest, sample []float64
	spared       []bool
}

func (s *Subtractor) gate(b *Background) float64 { return max(s.Tolerance, 4*b.Noise) }

// Subtract writes a frame less its background to dst, and returns the weight that remains.
func (s *Subtractor) Subtract(dst, cells []float64, b *Background) float64 {
	gate, offset, sum := s.gate(b), b.Offset, 0.0
	level, dst := b.Level[:len(cells)], dst[:len(cells)]
	for i, p := range cells {
		if p -= level[i] + offset; p > gate {
			dst[i] = p
			sum += p
		} else {
			dst[i] = 0
		}
	}
	return sum * s.Pitch * s.Pitch / Gravity
}

// Study updates the background from a frame taken dt after the last one studied.
// Backgrounds change slowly, so about one frame a second will do.
func (s *Subtractor) Study(b *Background, cells []float64, cols int, dt float64) (stuck int) {
	const drift = 60 // s
	if s.Adapt {
		b.Offset = max(0, s.quantile(cells, b.Level, 0.25, false))
		b.Noise = s.quantile(cells, b.Last, 0.5, true) / (0.6745 * math.Sqrt2)
	}
	s.markSpared(b, cells, cols)
	gate := s.gate(b)
	for i, p := range cells {
		s.watch(b, i, p, gate, dt)
		switch load := b.Value[i] - b.Offset - b.Level[i]; {
		case b.Same[i] >= 3 && load > gate && lone(cells, cols, i):
			b.Level[i] = p - b.Offset
			stuck++
		case load < -gate: // taken away: forget it soon, or it would hide what comes next
			b.Level[i] = max(0, b.Value[i]-b.Offset)
		case s.spared[i]:
		case load <= gate:
			b.Level[i] += load * dt / (drift + dt)
		case b.Steady[i] >= s.After:
			b.Level[i] += load
		}
	}
	return stuck
}

// watch keeps a cell's steady value. A change counts once it has outlasted a brief disturbance.
func (s *Subtractor) watch(b *Background, i int, p, gate, dt float64) {
	const creep = 0.1 // the share by which a loaded cell's reading wanders
	if b.Same[i] += dt; p != b.Last[i] {
		b.Same[i], b.Last[i] = 0, p
	}
	if math.Abs(p-b.Value[i]) <= gate+creep*b.Value[i] {
		b.Value[i] += (p - b.Value[i]) / 4
		b.Steady[i] += dt
		b.Away[i] = 0
	} else if b.Away[i] += dt; b.Away[i] > s.Brief {
		b.Value[i], b.Steady[i], b.Away[i] = p, 0, 0
	}
}

// lone reports whether a cell reads more than any part of a body presses, and far more than its neighbours.
func lone(cells []float64, cols, i int) bool {
	const high, contrast = 2, 4
	limit, x := cells[i]/contrast, i%cols
	return cells[i] >= high && (x == 0 || cells[i-1] < limit) && (x == cols-1 || cells[i+1] < limit) &&
		(i < cols || cells[i-cols] < limit) && (i+cols >= len(cells) || cells[i+cols] < limit)
}

// quantile returns a quantile of a − b, or of its size, over a sample of the cells.
func (s *Subtractor) quantile(a, b []float64, q float64, size bool) float64 {
	const samples, prime = 64, 7919 // a prime stride falls in step with no row length
	s.sample = s.sample[:0]
	for k := range min(samples, len(a)) {
		i := k * prime % len(a)
		d := a[i] - b[i]
		if size {
			d = math.Abs(d)
		}
		s.sample = append(s.sample, d)
	}
	slices.Sort(s.sample)
	return s.sample[int(q*float64(len(s.sample)))]
}

// markSpared marks the cells in and next to the box around each group that may be a body.
func (s *Subtractor) markSpared(b *Background, cells []float64, cols int) {
	if len(s.rest) != len(cells) {
		s.rest, s.spared = make([]float64, len(cells)), make([]bool, len(cells))
	}
	clear(s.spared)
	if !s.Spare || s.Subtract(s.rest, cells, b) < bodyWeight {
		return
	}
	s.finder.Pitch, s.finder.MinWeight = s.Pitch, 0.5
	s.grouper.Pitch, s.grouper.Reach, s.grouper.Separate = s.Pitch, 60, true
	for _, g := range s.grouper.Group(s.finder.Find(s.rest, cols)) {
		if !g.mayBeBody() {
			continue
		}
		box := plane.Bounds(g.Hull)
		from, to := box.Min.Scale(1/s.Pitch), box.Max.Scale(1/s.Pitch)
		for y := max(int(from.Y)-1, 0); y <= min(int(to.Y)+1, len(cells)/cols-1); y++ {
			for x := max(int(from.X)-1, 0); x <= min(int(to.X)+1, cols-1); x++ {
				s.spared[y*cols+x] = true
			}
		}
	}
}
