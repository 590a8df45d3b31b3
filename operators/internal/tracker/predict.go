package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Prediction is a motion model and how far it is trusted.
type Prediction struct {
	Model Motion
	// Controls is the number of values that odometry gives; 0 if the model needs none.
	Controls int
	// Turns says that the model is [StepTurn], whose heading the search can find.
	Turns bool
	// Process is the covariance that each second adds.
	Process kalman.Mat
	// Slack is the standard deviation that each variable gains when odometry is excluded.
	Slack kalman.Vec
	// Limit is the most that each control can change in a second, or 0.
	Limit Control
	// Wander is how far the position strays in a second of unknown motion.
	Wander float64
}

// Pace is what is known of odometry between its records, so that readings which
// come more often than it does are compared with where the person is by then.
type Pace struct {
	// Rate is the last trusted control per second, and Ahead what has been predicted with it since.
	Rate, Ahead Control
	// Since is the time since the last record, and Interval the usual time between two.
	Since, Interval float64
	Seen            bool
}

// stride is how far someone goes before changing direction. With the heading
// unknown, the path is taken for a random walk with legs of this length, in metres.
const stride = 0.2

func (t *Tracker) predict(odometry *Control) {
	s, pace := t.s, &t.s.Pace
	pace.Since += t.dt
	t.before = s.Belief
	implausible := odometry != nil && t.Exclude != None && t.implausible(odometry)
	if t.u = t.extrapolate(); odometry != nil && !implausible {
		for i := range t.Predict.Controls {
			t.u[i] = odometry[i] - pace.Ahead[i]
		}
	}
	if t.Predict.Turns && len(s.Search.Leads) > 0 {
		t.Predict.Model.Move(&s.Search.Path, &t.u, 0, &t.f, &t.q)
	}
	if s.Placed {
		t.move(&s.Belief, &t.u, odometry == nil)
	}
	if implausible {
		t.blameOdometry()
		if t.Predict.Turns && s.Placed { // in case the turn was real after all
			s.Belief.Cov[Heading][Heading] += min(odometry[1]*odometry[1], 9) / 16
		}
	}
}

func (t *Tracker) implausible(odometry *Control) bool {
	pace := &t.s.Pace
	for i, limit := range t.Predict.Limit[:t.Predict.Controls] {
		if limit > 0 && pace.Interval > 0 && math.Abs(odometry[i]) > limit*max(pace.Since, pace.Interval) {
			return true
		}
	}
	return false
}

// extrapolate returns the control that the last rate gives for this step. It stops once a record is overdue.
func (t *Tracker) extrapolate() (u Control) {
	pace := &t.s.Pace
	span := max(0, min(pace.Since, 2*pace.Interval)-(pace.Since-t.dt))
	for i := range t.Predict.Controls {
		u[i] = pace.Rate[i] * span
	}
	return u
}

// move applies the motion model to a belief. Guessed says that u was extrapolated.
func (t *Tracker) move(belief *kalman.Gaussian, u *Control, guessed bool) {
	s, p := t.s, &t.Predict
	t.f, t.q = kalman.Mat{}, kalman.Mat{}
	for i := range belief.N {
		t.f[i][i] = 1
	}
	stray := 0.0
	if p.Turns && !s.Oriented {
		stray = math.Abs(u[0]) * max(stride, math.Abs(u[0]))
	} else {
		p.Model.Move(&belief.Mean, u, t.dt, &t.f, &t.q)
	}
	switch wander := p.Wander * p.Wander * t.dt; {
	case s.Refused >= refusalsInARow, p.Controls > 0 && guessed && s.Pace.Since > 2*s.Pace.Interval:
		stray += wander
	case p.Controls > 0 && guessed:
		stray += wander * min(s.Pace.Since*s.Pace.Since, 1)
	}
	t.q[0][0] += stray
	t.q[1][1] += stray
	for i := range belief.N {
		for j := range i + 1 {
			t.q[i][j] += p.Process[i][j] * t.dt
		}
	}
	belief.Propagate(&t.f, &t.q)
	if p.Turns && math.Abs(belief.Mean[Heading]) > math.Pi {
		belief.Mean[Heading] = math.Remainder(belief.Mean[Heading], 2*math.Pi)
	}
	if !belief.Finite() { // a formula has no value here
		*belief = t.before
		belief.Cov[0][0] += p.Wander * p.Wander * t.dt
		belief.Cov[1][1] += p.Wander * p.Wander * t.dt
	}
}

// withoutOdometry fuses the batch's readings with a prediction that ignores this
// step's odometry and allows for an earlier jump. It reports whether that can be done.
func (t *Tracker) withoutOdometry(out func(*Batch)) bool {
	if t.outcome.agreed || t.outcome.odometry { // this step's prediction has been judged
		return false
	}
	t.loose = t.before
	t.spare = t.extrapolate()
	t.move(&t.loose, &t.spare, false)
	for i, slack := range t.Predict.Slack[:t.loose.N] {
		t.loose.Cov[i][i] += slack * slack
	}
	t.linearise(&t.other, &t.loose, t.readings)
	out(&t.other)
	return t.other.M > 0 && t.second.Fuse(&t.loose, &t.other.Batch) && t.second.Used > 0
}

// excludeOdometry adopts the prediction of withoutOdometry.
func (t *Tracker) excludeOdometry() bool {
	t.s.Belief, t.batch = t.loose, t.other
	t.blameOdometry()
	return t.fuse()
}

func (t *Tracker) blameOdometry() {
	t.outcome.odometry = true
	if t.Predict.Controls > 0 {
		t.result.Excluded = append(t.result.Excluded, Odometry)
	}
}

// settleOdometry learns the pace and the health of odometry once the readings have judged it.
func (t *Tracker) settleOdometry(odometry *Control) {
	s, pace := t.s, &t.s.Pace
	if t.outcome.odometry && t.Predict.Controls > 0 && !s.crowded() {
		s.Health.strike(Odometry, t.Lasting)
	} else if t.outcome.agreed && odometry != nil && odometry[0] != 0 { // stuck odometry is right about standing still
		s.Health.agree(Odometry, t.Recover)
	}
	if odometry == nil {
		for i := range t.Predict.Controls {
			pace.Ahead[i] += t.u[i]
		}
		return
	}
	if pace.Seen && pace.Since > 0 {
		if pace.Interval == 0 {
			pace.Interval = pace.Since
		}
		pace.Interval += (min(pace.Since, 3*pace.Interval) - pace.Interval) / 8
		for i := range t.Predict.Controls {
			if !t.outcome.odometry {
				pace.Rate[i] = odometry[i] / max(pace.Since, pace.Interval)
			}
		}
	}
	pace.Ahead, pace.Since, pace.Seen = Control{}, 0, true
}
