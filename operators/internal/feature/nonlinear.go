package feature

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/spectral"
)

// reversibility is the mean of (x(i) − x(i−1))³, which is 0 for a signal that
// looks the same backwards.
func (w *Window) reversibility() float64 {
	sum := 0.0
	for i, v := range w.x[1:] {
		d := v - w.x[i]
		sum += d * d * d
	}
	return sum / float64(len(w.x)-1)
}

// line fits a straight line by least squares.
type line struct{ n, x, y, xx, xy float64 }

func (l *line) add(x, y float64) {
	l.n, l.x, l.y, l.xx, l.xy = l.n+1, l.x+x, l.y+y, l.xx+x*x, l.xy+x*y
}

func (l *line) slope() float64 {
	if l.n < 2 {
		return 0
	}
	return (l.n*l.xy - l.x*l.y) / (l.n*l.xx - l.x*l.x)
}

// dfa is the exponent of detrended fluctuation analysis: 0.5 for white noise and
// 1.5 for a random walk. Boxes grow from 4 samples by a fifth at a time, up to a
// tenth of the window, or to 10 samples in a window too short for that.
func (w *Window) dfa() float64 {
	w.ws.scratch = spectral.Resize(w.ws.scratch, len(w.x))
	walk, sum := w.ws.scratch, 0.0
	for i, v := range w.x {
		sum += v - w.mean
		walk[i] = sum
	}
	var fit line
	last := 0
	for size := 4.0; size <= max(10, float64(len(walk))/10); size *= 1.2 {
		if box := int(size); box > last {
			last = box
			if f := fluctuation(walk, box); f > 0 {
				fit.add(math.Log(float64(box)), math.Log(f))
			}
		}
	}
	return fit.slope()
}

// fluctuation is the RMS distance of the walk from a line fitted to each whole box.
func fluctuation(walk []float64, box int) float64 {
	squares, boxes := 0.0, len(walk)/box
	for b := range boxes {
		part := walk[b*box:][:box]
		var trend line
		for i, v := range part {
			trend.add(float64(i), v)
		}
		slope := trend.slope()
		offset := (trend.y - slope*trend.x) / trend.n
		for i, v := range part {
			d := v - offset - slope*float64(i)
			squares += d * d
		}
	}
	return math.Sqrt(squares / float64(boxes*box))
}

// The constants of the Lyapunov exponent, small enough for a window of a second.
const (
	embedding  = 3 // consecutive samples that make a state
	separation = 4 // states this close in time are not neighbours
	horizon    = 5 // states for which a pair of neighbours is followed
)

// lyapunov is the largest Lyapunov exponent, per second, by Rosenstein's method:
// the slope of the mean log distance between states that began as nearest neighbours.
func (w *Window) lyapunov() float64 {
	x := w.x
	squared := func(i, j int) float64 {
		a, b, c := x[i]-x[j], x[i+1]-x[j+1], x[i+2]-x[j+2]
		return a*a + b*b + c*c
	}
	var logs, counts [horizon]float64
	starts := len(x) - embedding - horizon + 2
	for i := range starts {
		nearest, least := 0, math.Inf(1)
		for j := range starts {
			if d := squared(i, j); d < least && max(i-j, j-i) > separation {
				nearest, least = j, d
			}
		}
		for k := range horizon {
			if d := squared(i+k, nearest+k); d > 0 {
				logs[k] += math.Log(d) / 2
				counts[k]++
			}
		}
	}
	var fit line
	for k, n := range counts {
		if n > 0 {
			fit.add(float64(k), logs[k]/n)
		}
	}
	return fit.slope() * w.ws.Rate
}

// sampleEntropy is −ln of the chance that two runs of two samples within 0.2
// standard deviations of each other stay so for a third. If none does, it is the
// largest value that the window could show: ln of the number of pairs.
func (w *Window) sampleEntropy() float64 {
	x, r := w.x, 0.2*w.std()
	if r == 0 {
		return 0
	}
	var two, three float64
	runs := len(x) - 2
	for i := range runs {
		for j := i + 1; j < runs; j++ {
			if math.Abs(x[i]-x[j]) < r && math.Abs(x[i+1]-x[j+1]) < r {
				two++
				if math.Abs(x[i+2]-x[j+2]) < r {
					three++
				}
			}
		}
	}
	if three == 0 {
		return math.Log(float64(runs * (runs - 1) / 2))
	}
	return math.Log(two / three)
}
