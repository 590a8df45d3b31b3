package room

import (
	"math"
	"math/cmplx"
	"sort"
)

// actor is a person, pet or thing, with all that it does.
type actor struct {
	dice
	body
	person     bool
	at, facing complex128
	phases     []phase
	blows      []blow
}

// phase is a stretch of time in one posture. Its load takes over from the phase before during blend.
type phase struct {
	start, end, blend float64
	posture           string
	speed, step       float64
	pose              func(t float64) pose
}

// blow is a sudden stop of a moving mass, which sets the floor ringing.
type blow struct {
	time, momentum float64
	at             complex128
}

// Moving is the posture of a person who is between two others.
const Moving = "moving"

func (a *actor) now() float64 {
	if len(a.phases) == 0 {
		return 0
	}
	return a.phases[len(a.phases)-1].end
}

func (a *actor) add(posture string, duration, blend float64, p func(t float64) pose) *phase {
	a.phases = append(a.phases, phase{start: a.now(), end: a.now() + duration, blend: blend, posture: posture, pose: p})
	return &a.phases[len(a.phases)-1]
}

func (a *actor) hold(posture string, duration, blend float64, p pose) {
	a.add(posture, duration, blend, func(float64) pose { return p })
}

// away keeps the actor off the floor until a time.
func (a *actor) away(until float64) { a.hold("", max(until-a.now(), 0), 0, nil) }

// state returns the phase at a time and the load in it. The last phase lasts.
func (a *actor) state(t float64) (*phase, pose) {
	i := min(sort.Search(len(a.phases), func(i int) bool { return a.phases[i].end > t }), len(a.phases)-1)
	ph := &a.phases[i]
	p := ph.pose(t - ph.start)
	if ph.start > 0 && t < ph.start+ph.blend { // what starts at 0 was there before
		before, share := &a.phases[i-1], (t-ph.start)/ph.blend
		p = append(p.times(share), before.pose(before.end-before.start).times(1-share)...)
	}
	return ph, p
}

// stand sways a little, from side to side and from heel to toe.
func (a *actor) stand(duration float64) {
	at, facing, apart := a.at, a.facing, a.between(0.16, 0.28)
	lean, sway, rate := a.between(0.4, 0.6), a.between(0.01, 0.06), a.between(0.8, 2.2)
	a.add("standing", duration, 0.3, func(t float64) pose {
		return a.standing(apart, lean+sway*math.Sin(rate*t), 0.45+sway*math.Sin(0.7*rate*t+1)).placed(at, facing)
	})
}

// walk goes straight to a place. Steps lengthen with the root of the speed, both
// feet are down for a quarter of each step, and a foot rolls from heel to toe.
func (a *actor) walk(to complex128, speed float64) {
	const both = 0.24
	from, distance := a.at, cmplx.Abs(to-a.at)
	along := unit(to - from)
	steps := max(1, math.Round(distance/(0.41*a.height*math.Sqrt(speed/1.3))))
	period, half := distance/steps/speed, a.between(0.05, 0.09)
	place := func(k float64) complex128 {
		return from + along*complex(min(k, steps)*distance/steps, half*math.Cos(math.Pi*k))
	}
	for k := 1.0; k <= steps; k++ { // the foot and shank, a sixteenth of the mass, stop at heel strike
		a.blows = append(a.blows, blow{a.now() + (k-0.5)*period, a.mass / 16 * speed * a.between(0.4, 0.8), place(k)})
	}
	ph := a.add("walking", steps*period, 0.2, func(t float64) pose {
		k, part := math.Modf(t/period + 0.5)
		load, taken := a.mass*(1+0.12*speed*math.Cos(2*math.Pi*(part-both/2))), clamp(part/both)
		return append(a.foot(place(k), along, load*taken, clamp(0.1+0.8*part)), a.foot(place(k-1), along, load*(1-taken), 0.95)...)
	})
	ph.speed, ph.step = speed, distance/steps
	a.at, a.facing = to, along
}

// land stops a body that comes down at this speed. While it gains that speed the
// floor carries less than its weight, and it gets the momentum back in one pulse.
// The floor rings with the part of the mass that stops at once.
func (a *actor) land(p pose, speed, sudden float64) {
	const descent, pulse = 0.6, 0.14
	_, before := a.state(a.now())
	a.hold(Moving, descent, 0.1, before.times(1-speed/(gravity*descent)))
	centre, _ := p.centre()
	a.blows = append(a.blows, blow{a.now(), sudden * a.mass * speed, centre})
	a.add(Moving, pulse, 0.04, func(t float64) pose {
		return p.times(1 + speed*math.Pi/(2*pulse*gravity)*math.Sin(math.Pi*clamp(t/pulse)))
	})
}

// lie goes down, by way of the knees unless kneel is zero, and lands at this speed.
func (a *actor) lie(at, along complex128, kneel, speed, duration float64) {
	if kneel > 0 {
		a.hold(Moving, kneel, kneel*0.6, a.kneeling().placed(at, along))
	}
	p := a.lying(a.dice).placed(at, along)
	a.land(p, speed, a.between(0.3, 0.5))
	stirs := a.between(0, 0.15) * float64(a.IntN(2))
	a.add("lying", duration, 0, func(t float64) pose {
		moved := p.times(1)
		for i := range moved {
			moved[i].load *= 1 + stirs*math.Sin(0.4*t+float64(i*i))
		}
		return moved.weighing(a.mass)
	})
	a.at, a.facing = at, along
}

// rise gets up from the floor.
func (a *actor) rise() {
	a.hold(Moving, 3, 1.5, a.kneeling().placed(a.at, a.facing))
	a.hold(Moving, 1, 1, a.standing(0.2, 0.5, 0.5).placed(a.at, a.facing))
}

// sit sits down on a chair at this place, with the feet in front of it.
func (a *actor) sit(chair pose, at, facing complex128, duration float64) {
	feet := a.between(0.12, 0.25)
	p := a.standing(a.between(0.18, 0.32), 0.5, 0.5).times(feet).placed(at+scale(facing, a.between(0.38, 0.52)), facing)
	p = append(p, chair.weighing(a.mass*(1-feet))...)
	a.land(p, a.between(0.15, 0.6), 0.15)
	a.hold("sitting", duration, 0, p)
}

// push slides a thing from where it is to another place.
func (a *actor) push(shape pose, to complex128, duration float64) {
	from, facing := a.at, a.facing
	a.add("", duration, 0, func(t float64) pose { return shape.placed(from+scale(to-from, clamp(t/duration)), facing) })
	a.at = to
}

// put sets a thing down, or lets it drop, at this speed.
func (a *actor) put(shape pose, at, facing complex128, speed, duration float64) {
	_, mass := shape.centre()
	a.blows = append(a.blows, blow{a.now(), mass * speed, at})
	a.hold("", duration, 0.3, shape.placed(at, facing))
	a.at, a.facing = at, facing
}

// roam has a dog or cat trot to a place and lie down there. Its sizes go with the cube root of its mass.
func (a *actor) roam(to complex128, mass float64) {
	size, from, along := 0.22*math.Cbrt(mass), a.at, unit(to-a.at)
	duration := cmplx.Abs(to-from) / 0.8
	a.add("", duration, 0, func(t float64) pose {
		paws := legs(0.8*size, 0.25*size, mass)
		paws[0].load, paws[1].load = mass/4*(1+math.Sin(12*t)), mass/4*(1-math.Sin(12*t))
		paws[3].load, paws[2].load = paws[0].load, paws[1].load
		return paws.placed(from+scale(to-from, t/duration), along)
	})
	a.hold("", 1, 1, pose{
		{along: 1, a: size / 2, b: size / 5, load: 0.8 * mass},
		{at: complex(0.65*size, 0.1*size), along: 1, a: size / 8, b: size / 12, load: 0.12 * mass},
		{at: complex(0.3*size, 0.35*size), along: 1i, a: size / 6, b: size / 20, load: 0.04 * mass},
		{at: complex(-0.3*size, 0.35*size), along: 1i, a: size / 6, b: size / 20, load: 0.04 * mass},
	}.placed(to, along))
}
