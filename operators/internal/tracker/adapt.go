package tracker

import (
	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Noise is what has been learned of an input's errors.
type Noise struct {
	// Level scales the variance of the sensors.
	Level float64
	// GKLD and NIS scale those limits, for the tails that a level cannot describe.
	GKLD, NIS float64
	// Body scales the NIS's limit too. It follows a quantile that is passed often, so
	// it is learned in seconds where rare alarms would take hours.
	Body float64
	// Steps counts the steps learned from, up to the length of the memory.
	Steps float64
	// Shared is the offset that all its sensors have.
	Shared Offset
}

const (
	// A squared residual counts as at most clip variances, so that outliers teach
	// little. clippedMean is the mean of a χ²₁ variable clipped there.
	clip        = 4
	clippedMean = 0.9205
	// The bounds of what can be learned keep a long fault from passing for noise.
	maxLevel = 16
	maxTrim  = 2
	// often is the probability of the quantile that [Noise.Body] follows.
	often = 0.03
)

func (t *Tracker) gkld(f *kalman.Fusion) kalman.Residual {
	r := f.GKLD(t.limits)
	r.Limit *= t.s.Noise[t.input].GKLD
	return r
}

func (t *Tracker) nis(f *kalman.Fusion) kalman.Residual {
	r := f.Innovation(t.limits)
	r.Limit *= t.s.Noise[t.input].NIS * t.s.Noise[t.input].Body
	return r
}

// high applies the configured test to a fusion.
func (t *Tracker) high(f *kalman.Fusion) bool {
	if t.ByKLD {
		return t.gkld(f).High()
	}
	return t.nis(f).High()
}

// adapt learns from the fused batch, unless a fault or a neighbour may be in it.
func (t *Tracker) adapt(gkld, nis kalman.Residual) {
	s, b, noise := t.s, &t.batch, &t.s.Noise[t.input]
	if t.Adapt == 0 || s.crowded() || s.Health.suspects(b) {
		return
	}
	// The level moves until the residuals have the variance that it predicts. Each
	// counts for the share of that variance which is the sensor's own.
	var excess, shares float64
	for j := range b.M {
		if !b.Out.Has(j) {
			residual, variance := t.fusion.LeaveOut(j)
			share := b.Channels[j].Noise / variance
			excess += share * (min(residual*residual/variance, clip) - clippedMean)
			shares += share
		}
	}
	noise.Steps = min(noise.Steps+1, t.Adapt)
	rate := 1 / min(noise.Steps+20, t.Adapt) // quick at first, like a running mean
	noise.Level = within(noise.Level*(1+rate*excess/max(shares, 1)), maxLevel)
	noise.GKLD = trim(noise.GKLD, gkld, t.FalseAlarm)
	noise.NIS = trim(noise.NIS, nis, t.FalseAlarm)
	nis.Limit = t.often[t.fusion.Used] * noise.Body
	noise.Body = trim(noise.Body, nis, often)
}

// trim moves a limit's factor up when it is passed and down otherwise, in the ratio
// that balances at probability p. A residual far over its limit is a fault and is ignored.
func trim(factor float64, r kalman.Residual, p float64) float64 {
	const rate = 0.03
	switch {
	case !r.High():
		return within(factor*(1-rate*p), maxTrim)
	case r.Value < 2*r.Limit:
		return within(factor*(1+rate*(1-p)), maxTrim)
	}
	return factor
}

func within(factor, most float64) float64 { return min(max(factor, 1/most), most) }
