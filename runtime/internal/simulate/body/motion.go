package body

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"
)

// Motion is one performance of an activity.
type Motion struct {
	person  Person
	origin  r3.Vec
	heading float64
	first   Pose
	moves   []move
	gait    gait
	sway    [coordinates]wave

	// Start and End bound the activity, in seconds from its middle. A fall ends at its impact.
	Start, End float64
}

// move changes the pose by delta.
type move struct {
	start, length float64
	delta         Pose
	// A falling move gathers speed until the floor stops it.
	falling bool
}

// progress is how much of the move is done at t: along a minimum-jerk curve, or
// for a fall along a cubic that ends in a damped rebound at the same speed.
func (m move) progress(t float64) float64 {
	const ringing, damping = 45, 28 // rad/s and 1/s
	u := (t - m.start) / m.length
	switch {
	case u <= 0:
		return 0
	case m.falling && u < 1:
		return u * u * (1 + u) / 2
	case m.falling:
		since := t - m.start - m.length
		return 1 + 2.5/m.length/ringing*math.Exp(-damping*since)*math.Sin(ringing*since)
	case u < 1:
		return u * u * u * (10 - 15*u + 6*u*u)
	}
	return 1
}

type wave struct{ size, hz, phase float64 }

func (w wave) at(t float64) float64 { return w.size * math.Sin(2*math.Pi*w.hz*t+w.phase) }

// gait is steady walking. Its wave is the swing of a thigh, once a stride.
type gait struct {
	wave
	armSwing float64 // relative to the thighs
}

func (g gait) apply(p *Pose, t float64) {
	swing := g.at(t)
	ahead := g.at(t + 0.25/g.hz) // greatest as the leg swings through
	stride := 4 * 0.49 * math.Sin(g.size*math.Pi/180)
	p[advance] += stride * g.hz * t
	p[hip] += swing + 8
	p[otherHip] += 8 - swing
	p[knee] += 0.6 * (g.size + ahead) * (g.size + ahead) / g.size
	p[otherKnee] += 0.6 * (g.size - ahead) * (g.size - ahead) / g.size
	p[shoulder] -= g.armSwing * swing
	p[elbow] -= g.armSwing * swing / 2
	p[otherShoulder] += g.armSwing * swing
}

// At returns the figure t seconds after the middle of the activity.
func (m *Motion) At(t float64) Figure {
	pose := m.first
	for _, mv := range m.moves {
		done := mv.progress(t)
		for i := range pose {
			pose[i] += done * mv.delta[i]
		}
	}
	for i := range pose {
		pose[i] += m.sway[i].at(t)
	}
	if m.gait.size > 0 {
		m.gait.apply(&pose, t)
	}
	return m.person.figure(pose, m.origin, m.heading)
}

// performer builds a motion, move by move, as one person would act the script.
type performer struct {
	*Motion
	rng  *rand.Rand
	pose Pose
}

// own is the person's rendering of a pose, this time.
func (p *performer) own(pose Pose) Pose {
	for i := range pose {
		pose[i] += p.person.habit[i]
	}
	return pose.vary(p.rng, 0.6)
}

func (p *performer) begin(pose Pose) {
	p.pose = p.own(pose)
	p.first = p.pose
}

func (p *performer) to(pose Pose, seconds float64) {
	mv := move{start: p.End, length: seconds / p.person.Tempo * between(p.rng, 0.85, 1.15)}
	pose = p.own(pose)
	for i := range pose {
		mv.delta[i] = pose[i] - p.pose[i]
	}
	p.pose, p.moves, p.End = pose, append(p.moves, mv), p.End+mv.length
}

// fall takes no notice of the person's tempo: gravity sets the pace.
func (p *performer) fall(pose Pose) {
	p.to(pose, 0.75*p.person.Tempo)
	p.moves[len(p.moves)-1].falling = true
}

func (p *performer) walk(thighSwing, armSwing float64) {
	p.gait = gait{
		wave{thighSwing * math.Sqrt(p.person.Vigour), 0.8 * p.person.Tempo * between(p.rng, 0.92, 1.08), between(p.rng, 0, 2*math.Pi)},
		armSwing * p.person.Vigour,
	}
}

// Perform acts out one of [Activities] at a place, facing heading degrees from +x.
// It returns nil for any other name.
func (p Person) Perform(activity string, origin r3.Vec, heading float64, rng *rand.Rand) *Motion {
	script, ok := scripts[activity]
	if !ok {
		return nil
	}
	m := &Motion{person: p, origin: origin, heading: heading}
	for i := range m.sway {
		m.sway[i] = wave{looseness[i] * between(rng, 0.03, 0.15), between(rng, 0.15, 0.7), between(rng, 0, 2*math.Pi)}
	}
	script(&performer{Motion: m, rng: rng})
	for i := range m.moves {
		m.moves[i].start -= m.End / 2
	}
	m.Start, m.End = -m.End/2, m.End/2
	if m.gait.size > 0 {
		m.Start, m.End = math.Inf(-1), math.Inf(1)
	}
	return m
}
