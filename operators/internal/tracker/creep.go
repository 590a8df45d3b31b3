package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Faults that grow slowly pass every single step's test, and the filter follows
// them. Sums over the last few steps show them: a [Pull] for odometry and a [Lean] for
// each sensor. The larger one names the culprit.
const (
	// fade is the share of a sum that each step keeps.
	fade = 0.8
	// The limits are well above χ²'s quantiles, because a model's errors persist from step to step.
	pullLimit = 21
	leanLimit = 27
)

// Pull is the fading sum of the last corrections to the position, and its covariance
// without a fault. A jump in odometry's heading raises no alarm in any one step,
// but the readings then keep pulling the track the same way.
type Pull struct{ X, Y, XX, XY, YY float64 }

func (p *Pull) add(prior, posterior *kalman.Gaussian) {
	p.X = fade*p.X + posterior.Mean[0] - prior.Mean[0]
	p.Y = fade*p.Y + posterior.Mean[1] - prior.Mean[1]
	p.XX = fade*fade*p.XX + prior.Cov[0][0] - posterior.Cov[0][0]
	p.XY = fade*fade*p.XY + prior.Cov[0][1] - posterior.Cov[0][1]
	p.YY = fade*fade*p.YY + prior.Cov[1][1] - posterior.Cov[1][1]
}

// size is χ² with two degrees of freedom without a fault.
func (p *Pull) size() float64 {
	floor := 1e-3*(p.XX+p.YY) + 1e-18 // one range pulls along one line only
	xx, yy := p.XX+floor, p.YY+floor
	return (yy*p.X*p.X - 2*p.XY*p.X*p.Y + xx*p.Y*p.Y) / (xx*yy - p.XY*p.XY)
}

// checkPull blames odometry for a steady pull, and loosens the belief so that it can
// follow. With a sensor left out, the rest are too few to be trusted that far.
func (t *Tracker) checkPull() {
	s := t.s
	if t.Exclude != Isolate || !s.Locked || s.crowded() || len(t.result.Excluded) > 0 {
		s.Pull = Pull{}
		return
	}
	if size := s.Pull.size(); size > max(pullLimit, t.limits[2]) && size > t.outcome.lean+margin {
		s.Pull = Pull{}
		for i, slack := range t.Predict.Slack[:s.Belief.N] {
			s.Belief.Cov[i][i] += slack * slack
		}
		t.blameOdometry()
	}
}

// Lean is the fading sum of a sensor's last residuals, in standard deviations, and
// its variance without a fault. It shows a drift long before one reading does.
type Lean struct {
	Sensor            string
	Sum, Variance, At float64
}

// maxLeans is the most sensors that are followed at once.
const maxLeans = 2 * kalman.MaxBatch

// lean returns a sensor's lean, starting one in the place of the oldest if need be.
func (t *Tracker) lean(sensor string) *Lean {
	s := t.s
	oldest := 0
	for range s.Leans {
		if t.cursor++; t.cursor >= len(s.Leans) { // sensors tend to come in the same order
			t.cursor = 0
		}
		if l := &s.Leans[t.cursor]; l.Sensor == sensor {
			if s.Clock-l.At > t.LostAfter {
				l.Sum, l.Variance = 0, 0
			}
			return l
		}
	}
	if len(s.Leans) < maxLeans {
		s.Leans = append(s.Leans, Lean{Sensor: sensor})
		return &s.Leans[len(s.Leans)-1]
	}
	for i := range s.Leans {
		if s.Leans[i].At < s.Leans[oldest].At {
			oldest = i
		}
	}
	s.Leans[oldest] = Lean{Sensor: sensor}
	return &s.Leans[oldest]
}

// checkLeans leaves out the sensor in use that leans most, if that is too far. It
// reports false if the rest cannot be fused.
func (t *Tracker) checkLeans() bool {
	s, b := t.s, &t.batch
	if !s.Locked || !t.canBlame() {
		s.Leans = s.Leans[:0]
		return true
	}
	worst, first, second := 0, 0.0, 0.0
	for j := range b.M {
		if b.Out.Has(j) {
			continue
		}
		residual, variance := t.fusion.LeaveOut(j)
		l := t.lean(b.Channels[j].Sensor)
		l.Sum, l.Variance, l.At = fade*l.Sum+residual/math.Sqrt(variance), fade*fade*l.Variance+1, s.Clock
		if size := l.Sum * l.Sum / l.Variance; size > first {
			worst, first, second = j, size, first
		} else {
			second = max(second, size)
		}
	}
	t.outcome.lean = max(t.outcome.lean, first)
	if first < max(leanLimit, t.limits[1]) || first+margin < s.Pull.size() || t.fusion.Used == 1 {
		return true
	}
	b.Out.Add(worst)
	if !t.fuse() {
		return false
	}
	t.blame(worst, first-second > margin)
	return true
}
