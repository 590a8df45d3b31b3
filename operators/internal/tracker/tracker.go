// Package tracker follows one position through faulty sensors. Each step predicts,
// forms residuals, excludes what is faulty and updates, over one [State].
package tracker

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Odometry is the sensor name of the motion model's input.
const Odometry = "odometry"

// Config holds a tracker's models and settings. Times are in seconds.
type Config struct {
	Predict Prediction
	Inputs  []Input
	// Start is the belief before any reading. Placed says that its position is
	// known, and Oriented that its heading is, or that it has none.
	Start            kalman.Gaussian
	Placed, Oriented bool
	// Weight is the index of the weight in the state, or 0.
	Weight int

	// FalseAlarm is the probability of an alarm in a step without a fault.
	FalseAlarm float64
	// ByKLD says that the GKLD raises the alarm, and not the NIS.
	ByKLD bool
	// Adapt is the number of steps over which noise and limits are learned, or 0.
	Adapt float64

	Exclude Strategy
	// Lasting is the number of faulty readings that make a fault a lasting one,
	// and Recover the number of good ones that end it.
	Lasting, Recover int

	// Huber is the number of standard deviations beyond which a measurement loses weight, or 0.
	Huber float64
	// Confidence is the probability that the error is within the bound.
	Confidence float64
	// LostAfter is how long readings must contradict the track before it is sought afresh.
	LostAfter float64
}

// Input is one kind of device.
type Input struct {
	Model Observer
	// Bias is the standard deviation of each sensor's own steady offset, and SharedBias
	// that of one they all have. Each is learned unless it is 0. Drift is their change in a second.
	Bias, SharedBias, Drift float64
}

// Result is what a step found. It is valid until the next step.
type Result struct {
	// Bound is the radius that holds the true position.
	Bound float64
	// Tested says that the step had measurements. GKLD and NIS are then those of
	// its worst batch, before any exclusion.
	Tested, Alarm bool
	GKLD, NIS     kalman.Residual
	// Sensors names the measurements, and PKLD and PKLDLimit have an entry for each.
	Sensors         []string
	PKLD, PKLDLimit []float64
	// Excluded names what was left out, and Corrected what was used less its fault.
	Excluded, Corrected []string
}

// Tracker runs steps. It holds only settings and scratch space, so it serves any number of states in turn.
type Tracker struct {
	Config
	limits, often *kalman.Limits
	canLocate     bool    // some input can find a position with no prior
	radius        float64 // of the bound, in standard deviations

	// The step under way.
	s       *State
	result  Result
	dt      float64
	before  kalman.Gaussian // the belief before the prediction
	outcome outcome

	// The batch under way, and the same readings if the odometry were wrong.
	input          int
	readings       []Reading
	batch, other   Batch
	fusion, second kalman.Fusion
	loose          kalman.Gaussian
	extra          [kalman.MaxBatch]float64

	f, q     kalman.Mat
	u, spare Control
	cursor   int // in the state's leans
	fixes    []Fix
	mine     []Reading
	names    [kalman.MaxBatch]string
}

// outcome is what a step's readings said of the track.
type outcome struct {
	agreed, refused, crowded, odometry bool
	// lean is the size of the largest.
	lean  float64
	blind float64
}

// New returns a tracker.
func New(c Config) *Tracker {
	return &Tracker{
		Config: c, limits: kalman.NewLimits(c.FalseAlarm), often: kalman.NewLimits(often),
		canLocate: slices.ContainsFunc(c.Inputs, func(in Input) bool { _, ok := in.Model.(Locator); return ok }),
		radius:    math.Sqrt(-2 * math.Log(1-c.Confidence)),
	}
}

// Step advances the state by dt seconds with the odometry, which may be nil, and
// the readings, which must be in the order of their inputs. It returns nil until
// there is a position.
func (t *Tracker) Step(s *State, dt float64, odometry *Control, readings []Reading) *Result {
	t.s, t.dt, t.outcome = s, dt, outcome{}
	r := &t.result
	*r = Result{Sensors: r.Sensors[:0], PKLD: r.PKLD[:0], PKLDLimit: r.PKLDLimit[:0], Excluded: r.Excluded[:0], Corrected: r.Corrected[:0]}
	s.Clock += dt
	s.Health.keep(t.Exclude)

	t.predict(odometry)
	for rest := readings; s.Placed && len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Input == rest[0].Input {
			n++
		}
		rest = rest[t.observe(rest[:n]):]
	}
	t.checkPull()
	t.settleOdometry(odometry)
	t.weighDoubt()
	t.seek(readings)
	if !s.Placed {
		return nil
	}
	r.Bound = t.bound()
	return r
}

// bound widens what the covariance gives for the faults that it knows nothing of:
// one that is still pulling at the track, or that did before it was left out.
func (t *Tracker) bound() float64 {
	s := t.s
	bound := t.radius * s.Belief.Spread()
	if len(t.result.Excluded)+len(t.result.Corrected) > 0 {
		bound *= 1.5
	}
	return max(bound+t.outcome.blind+2*math.Sqrt(s.Pull.X*s.Pull.X+s.Pull.Y*s.Pull.Y), t.rivalsReach())
}

// observe tests and fuses one batch of an input's readings, and returns how many it took.
func (t *Tracker) observe(readings []Reading) int {
	s, b := t.s, &t.batch
	t.input = readings[0].Input
	n := t.linearise(b, &s.Belief, readings)
	t.readings = readings[:n]
	t.outcome.blind = max(t.outcome.blind, b.Blind)
	if b.Blind > maxBlind {
		s.BlindUntil = s.Clock + crowdMemory
	}
	if b.Crowded {
		s.CrowdedUntil = s.Clock + crowdMemory
	}
	if b.M == 0 || !t.fusion.Fuse(&s.Belief, &b.Batch) || t.fusion.Used == 0 {
		return n
	}
	alarm := t.residuals()
	if !t.Exclude.screen(t, alarm) {
		t.outcome.refused = true
		t.outcome.crowded = t.outcome.crowded || b.Surplus || s.crowded() && !b.Deficit
		return n
	}
	if t.fusion.Used > 0 {
		t.outcome.agreed = true
		t.update()
	}
	return n
}

// linearise fills a batch, less the sensors' learned offsets.
func (t *Tracker) linearise(b *Batch, belief *kalman.Gaussian, readings []Reading) int {
	in := &t.Inputs[t.input]
	b.M, b.Out, b.Crowded, b.Surplus, b.Deficit, b.Blind = 0, 0, false, false, false, 0
	n := in.Model.Observe(b, belief, readings, t.s.Noise[t.input].Level)
	if in.biased() {
		t.removeOffsets(b, in)
	}
	return n
}

// residuals records the fused batch's residuals and reports whether they raise the alarm.
func (t *Tracker) residuals() bool {
	r, f, b := &t.result, &t.fusion, &t.batch
	gkld, nis := t.gkld(f), t.nis(f)
	if !r.Tested || gkld.Value*r.GKLD.Limit > r.GKLD.Value*gkld.Limit {
		r.GKLD = gkld
	}
	if !r.Tested || nis.Value*r.NIS.Limit > r.NIS.Value*nis.Limit {
		r.NIS = nis
	}
	for j := range b.M {
		if !b.Out.Has(j) {
			pkld := f.PKLD(j, t.limits)
			r.Sensors = append(r.Sensors, b.Channels[j].Sensor)
			r.PKLD, r.PKLDLimit = append(r.PKLD, pkld.Value), append(r.PKLDLimit, pkld.Limit)
		}
	}
	test := nis
	if t.ByKLD {
		test = gkld
	}
	r.Tested, r.Alarm = true, r.Alarm || test.High()
	t.adapt(gkld, nis)
	return test.High()
}

// update takes the fused batch into the belief.
func (t *Tracker) update() {
	b, f := &t.batch, &t.fusion
	if t.Huber > 0 {
		softened := false
		for j := range b.M {
			residual, variance := f.LeaveOut(j)
			if size := math.Abs(residual) / math.Sqrt(variance); size > t.Huber && !b.Out.Has(j) {
				t.extra[j], softened = variance*(size/t.Huber-1), true
			} else {
				t.extra[j] = 0
			}
		}
		for j := range b.M {
			b.R[j][j] += t.extra[j]
		}
		if softened && !t.fuse() {
			return
		}
	}
	t.s.Pull.add(&t.s.Belief, &f.Posterior)
	t.s.Belief = f.Posterior
}

// fuse fuses the batch again after a change.
func (t *Tracker) fuse() bool { return t.fusion.Fuse(&t.s.Belief, &t.batch.Batch) }
