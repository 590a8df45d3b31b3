package tracker

import "math"

const (
	// settled is how many agreeing steps make a new track fit to blame sensors.
	settled = 10
	// The search runs beside a track whose trouble is above troubled, in case it follows the wrong person.
	troubled   = 3
	maxTrouble = 20
	// lostSpread is the standard deviation of a position that has been lost, in metres.
	lostSpread = 0.5
	// astraySpread is that above which the track is given up, and maxVariance the most that it keeps then.
	astraySpread = 3
	maxVariance  = 1e4
)

// weighDoubt keeps the balance of readings against the track, and gives the track up when it tips.
func (t *Tracker) weighDoubt() {
	s, o := t.s, t.outcome
	if t.result.Alarm && !s.crowded() || o.odometry {
		s.Trouble = min(s.Trouble+1, maxTrouble)
	} else {
		s.Trouble = max(s.Trouble-0.1, 0)
	}
	if s.Placed && t.astray() {
		t.lose()
	}
	if !o.agreed && !o.refused {
		return
	}
	elapsed := min(s.Clock-s.JudgedAt, t.LostAfter/4)
	s.JudgedAt = s.Clock
	switch {
	case o.odometry:
		s.Doubt += t.LostAfter / 5
	case o.agreed:
		s.Doubt = max(0, s.Doubt-elapsed)
	case o.crowded: // somebody else's weight says little against the track
		s.Doubt += elapsed / 10
	default:
		s.Doubt += elapsed
	}
	if o.agreed {
		s.Agreed, s.Refused, s.RefusedBy = min(s.Agreed+1, settled), 0, ""
	} else if device := t.batch.Channels[0].Device; !o.crowded && (device != s.RefusedBy || t.batch.M > 2) {
		s.Refused, s.RefusedBy = min(s.Refused+1, refusalsInARow), device
	}
	if s.Doubt > t.LostAfter {
		t.lose()
	}
}

// astray reports a belief that is too vague for any reading to contradict, as after absurd odometry.
func (t *Tracker) astray() bool {
	cov := &t.s.Belief.Cov
	return t.canLocate && (t.s.Locked && cov[0][0]+cov[1][1] > astraySpread*astraySpread ||
		t.Predict.Turns && t.s.Oriented && cov[Heading][Heading] > UnknownHeading)
}

func (t *Tracker) lose() {
	s := t.s
	s.Locked, s.Oriented, s.Doubt, s.Agreed = false, !t.Predict.Turns || !t.canLocate, 0, 0
	s.Health.pardon()
	for i := range s.Belief.N {
		variance := t.Start.Cov[i][i]
		if i < 2 {
			variance = min(s.Belief.Cov[i][i], maxVariance) + lostSpread*lostSpread
		} else if i == Heading && t.Predict.Turns {
			variance = UnknownHeading
		}
		s.Belief.Reset(i, s.Belief.Mean[i], variance)
	}
}

// UnknownHeading is the variance of a heading that could be anything.
const UnknownHeading = math.Pi * math.Pi / 3
