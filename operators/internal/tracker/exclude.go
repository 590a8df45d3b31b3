package tracker

import (
	"math"
	"slices"
)

// Strategy decides what to leave out of a step.
type Strategy int

// The strategies.
const (
	// None uses every measurement.
	None Strategy = iota
	// Bank is Daher's rule. On an alarm, odometry is left out if every PKLD is
	// high, and otherwise each device with a high one.
	Bank
	// Isolate leaves out only the sensor whose absence explains the alarm, corrects
	// a steady fault, and takes the sensor back when it recovers.
	Isolate
)

// screen leaves measurements out of the fused batch and fuses it again. It reports
// false if the readings contradict the track and none can be used.
func (s Strategy) screen(t *Tracker, alarm bool) bool {
	switch s {
	case Bank:
		return t.screenBank(alarm)
	case Isolate:
		return t.screenIsolate(alarm)
	}
	return true
}

func (t *Tracker) screenBank(alarm bool) bool {
	b := &t.batch
	var high []string
	if alarm {
		high = t.names[:0]
		for j := range b.M {
			if !b.Out.Has(j) && t.fusion.PKLD(j, t.limits).High() {
				high = append(high, b.Channels[j].Device)
			}
		}
	}
	if len(high) > 1 && len(high) == t.fusion.Used && t.withoutOdometry(func(*Batch) {}) {
		return t.excludeOdometry()
	}
	for j := range b.M {
		device := b.Channels[j].Device
		faulty := slices.Contains(high, device)
		if faulty {
			b.Out.Add(j)
		}
		switch {
		case j > 0 && b.Channels[j-1].Device == device:
		case faulty:
			t.exclude(device)
			if t.canBlame() {
				t.s.Health.strike(device, t.Lasting).Whole = true
			}
		default:
			t.s.Health.agree(device, t.Recover)
		}
	}
	return len(high) == 0 || t.fuse() && t.fusion.Used > 0
}

const (
	// maxDropped is the most sensors that one batch can newly be rid of.
	maxDropped = 2
	// margin is by how much, in χ², one explanation must beat the next to be believed.
	margin = 4
	// refusalsInARow is how many different devices must contradict the track, one
	// after another, before that speaks against the prediction and not against them.
	refusalsInARow = 3
	// crowdMemory is for how many seconds after somebody was near no sensor is blamed.
	crowdMemory = 0.5
	// Nor is one blamed for as long after the model may have been off by maxBlind metres.
	maxBlind = 0.1
)

func (t *Tracker) screenIsolate(alarm bool) bool {
	b, health := &t.batch, &t.s.Health
	if health.holdOut(b) {
		if !t.fuse() {
			return false
		}
		alarm = t.fusion.Used > 0 && t.high(&t.fusion)
	}
	if alarm && !t.explain() || !t.checkLeans() {
		return false
	}
	if len(health.Sensors) == 0 && !t.Inputs[t.input].biased() {
		return true
	}
	return t.judge()
}

// explain finds what raised the alarm and leaves it out: a sensor or two, or the odometry.
func (t *Tracker) explain() bool {
	b, f := &t.batch, &t.fusion
	// Beside somebody else, odometry is all that keeps the two apart.
	redundant := (f.Used > 2 || t.s.Refused >= refusalsInARow-1) && !t.s.crowded() && !b.Surplus
	var suspects [maxDropped]int
	var clear [maxDropped]bool
	n, explained := 0, false
	for !explained && n < maxDropped && f.Used > 0 {
		suspects[n], clear[n] = t.worst()
		b.Out.Add(suspects[n])
		n++
		if !t.fuse() {
			return false
		}
		explained = f.Used > 0 && !t.nis(f).High()
	}
	// Both explanations are scored by their misfit beyond what chance gives. A second
	// faulty sensor is less likely than one jump, and a jump than one faulty sensor.
	bySensors := f.NIS - float64(f.Used) + 2*margin*float64(n-1)
	if redundant && t.withoutOdometry(func(b *Batch) { t.s.Health.holdOut(b) }) && !t.nis(&t.second).High() &&
		(!explained || t.second.NIS-float64(t.second.Used)+margin < bySensors) {
		return t.excludeOdometry()
	}
	// Several cells that feel too much are somebody else. If they feel too little, or
	// others are about, the track is more likely wrong than all of them.
	if !explained && f.Used > 0 || t.s.crowded() || n > 1 && b.Surplus || (b.Deficit || t.s.Search.several()) && b.misfits() > 1 {
		for j := range b.M {
			t.exclude(b.Channels[j].Device)
		}
		if b.Surplus {
			t.s.CrowdedUntil = t.s.Clock + crowdMemory
		}
		return false
	}
	for i, j := range suspects[:n] {
		t.blame(j, clear[i])
	}
	return explained
}

// misfits counts the measurements that are left out and far from their prediction.
func (b *Batch) misfits() (n int) {
	for j := range b.M {
		if b.Out.Has(j) && b.Innovation[j]*b.Innovation[j] > 9*b.R[j][j] {
			n++
		}
	}
	return n
}

// blame reports measurement j as left out, and holds it against its sensor if the case is clear.
func (t *Tracker) blame(j int, clear bool) {
	c := &t.batch.Channels[j]
	t.exclude(c.Sensor)
	if clear && t.canBlame() && t.s.Clock >= t.s.BlindUntil {
		residual, _ := t.fusion.LeaveOut(j)
		t.s.Health.strike(c.Sensor, t.Lasting).failed(c.Raw, residual)
	}
}

// worst returns the measurement whose absence lowers the NIS most, and whether it
// is clearly ahead of the next.
func (t *Tracker) worst() (worst int, clear bool) {
	first, second := -1.0, math.Inf(-1)
	for j := range t.batch.M {
		if t.batch.Out.Has(j) {
			continue
		}
		residual, variance := t.fusion.LeaveOut(j)
		if gain := residual * residual / variance; gain > first {
			worst, first, second = j, gain, first
		} else {
			second = max(second, gain)
		}
	}
	return worst, first-second > margin
}

// judge updates the health of the batch's sensors, and takes those with a steady
// fault back into it, less that fault.
func (t *Tracker) judge() bool {
	b, in, health := &t.batch, &t.Inputs[t.input], &t.s.Health
	out, gate := b.Out, t.limits[1]
	for j := range b.M {
		t.extra[j] = 0
		c := &b.Channels[j]
		sensor := health.find(c.Sensor)
		switch {
		case !b.Out.Has(j):
			if sensor != nil && sensor.moved(c, gate) {
				health.agree(c.Sensor, t.Recover)
			}
			if in.biased() && t.s.Oriented {
				t.calibrate(in, j)
			}
		case b.held.Has(j):
			residual, variance := t.fusion.LeaveOut(j)
			if t.canBlame() {
				sensor.watch(c, residual, variance, gate, t.Recover)
			}
			if off := residual - sensor.Fault; sensor.Faulty && sensor.Steady >= minSteady && off*off <= gate*variance {
				out.Remove(j)
				t.extra[j] = variance // the fault was measured against the track, so it must not outweigh the rest
				t.result.Corrected = append(t.result.Corrected, c.Sensor)
			} else {
				t.exclude(c.Sensor)
			}
		}
	}
	if out == b.Out {
		return true
	}
	for j := range b.M {
		if t.extra[j] > 0 {
			b.Innovation[j] -= health.find(b.Channels[j].Sensor).Fault
			b.R[j][j] += t.extra[j]
		}
	}
	b.Out = out
	return t.fuse()
}

// canBlame reports whether the track is sound enough for a misfit to be a sensor's fault.
func (t *Tracker) canBlame() bool {
	s := t.s
	return s.Agreed >= settled && !s.crowded() && (s.Locked || !s.Search.several())
}

func (t *Tracker) exclude(name string) {
	if !slices.Contains(t.result.Excluded, name) {
		t.result.Excluded = append(t.result.Excluded, name)
	}
}
