package room

import (
	"math"
	"math/rand/v2"
)

// Script is a kind of scene.
type Script struct {
	Name string
	// Fell says that someone falls, and Lies that someone stays on the floor and
	// is, in the end, left alone there.
	Fell, Lies bool
	act        func(s *Scene)
}

// Scripts lists the scenes.
var Scripts = []Script{
	{"hard-fall", true, true, func(s *Scene) { s.fall(s.enter(), s.stay) }},
	{"walk", false, false, (*Scene).pace},
	{"slow-fall", true, true, func(s *Scene) { s.enter().lie(s.bed, s.axis, s.between(2, 5), s.between(0.7, 1.3), s.stay) }},
	{"stand", false, false, func(s *Scene) { s.enter().stand(s.stay) }},
	{"lie-down", false, true, func(s *Scene) { s.lieDown(s.stay) }},
	{"chair", false, false, func(s *Scene) { s.seat(s.stay) }},
	{"fall-from-chair", true, true, func(s *Scene) { s.seat(5).lie(s.bed, s.axis, 0, s.between(1.1, 1.8), s.stay) }},
	{"lie-briefly", false, false, func(s *Scene) { a := s.lieDown(s.between(4, 18)); a.rise(); a.stand(s.stay / 2) }},
	{"fall-then-left", true, true, func(s *Scene) { s.attend(true) }},
	{"fall-attended", true, false, func(s *Scene) { s.attend(false) }},
	{"fall-with-pet", true, true, func(s *Scene) { s.fall(s.enter(), s.stay); s.pet(s.between(0, 15), s.beside(0.2)) }},
	{"pet", false, false, func(s *Scene) { s.pet(2, s.bed); s.end = s.stay }},
	{"fall-with-things", true, true, (*Scene).fallAmongThings},
	{"furniture", false, false, (*Scene).deliver},
	{"two-people", false, false, (*Scene).talk},
	{"dropped-object", false, false, (*Scene).drop},
}

// Scene is one performance of a script on a floor from (0, 0) to (width, depth).
type Scene struct {
	dice
	width, depth, stay, end float64
	resident                body
	actors                  []*actor
	// The action runs along axis, and a body comes to lie with its pelvis at bed.
	bed, axis complex128
	// side is the way from bed in which there is most room.
	side complex128
}

// New draws a scene whose main state lasts stay seconds. A subject of one seed has the same build in every scene.
func New(script Script, seed, subject, trial uint64, width, depth, stay float64) *Scene {
	s := &Scene{dice: dice{rand.New(rand.NewPCG(seed, trial))}, width: width, depth: depth, stay: stay}
	s.resident = newBody(dice{rand.New(rand.NewPCG(^seed, subject))})
	middle := complex(width/2, depth/2)
	s.axis = heading(s.between(0, 360))
	if s.narrow() { // a body fits only lengthways
		s.axis = scale(heading(s.between(-8, 8)), s.sign())
		if depth > width {
			s.axis *= 1i
		}
	}
	s.side = scale(s.axis*1i, s.sign())
	play := max(0.04, min(width, depth)/2-1.2)
	s.bed = middle + complex(s.between(-play, play), s.between(-play, play)) - 0.16*s.side
	script.act(s)
	if s.end == 0 {
		s.end = s.actors[0].now()
	}
	return s
}

func (s *Scene) narrow() bool { return min(s.width, s.depth) < 2 }

// beside returns a place next to the body's, this far towards its head.
func (s *Scene) beside(along float64) complex128 {
	gap := s.between(0.55, 1)
	if s.narrow() {
		gap = 0.52
	}
	return s.bed + scale(s.axis, along) + scale(s.side, gap)
}

func (s *Scene) covers(at complex128, margin float64) bool {
	return real(at) >= -margin && real(at) < s.width+margin && imag(at) >= -margin && imag(at) < s.depth+margin
}

// outside returns the first place well off the floor on the way from a point.
func (s *Scene) outside(from, way complex128) complex128 {
	for s.covers(from, 0.8) {
		from += 0.1 * way
	}
	return from
}

func (s *Scene) cast(from float64) *actor {
	a := &actor{dice: s.dice}
	a.away(from)
	s.actors = append(s.actors, a)
	return a
}

func (s *Scene) gait() float64 { return s.between(0.4, 1.3) }

// arrive has a person walk in to a place. The first is the resident.
func (s *Scene) arrive(when float64, to, way complex128) *actor {
	a := s.cast(when)
	a.person, a.body, a.at = true, s.resident, s.outside(to, -way)
	if len(s.actors) > 1 {
		a.body = newBody(s.dice)
	}
	a.walk(to, s.gait())
	return a
}

func (s *Scene) leave(a *actor, way complex128) {
	a.walk(s.outside(a.at, way), s.gait())
	a.away(0)
}

func (s *Scene) enter() *actor {
	a := s.arrive(2, s.bed-0.5*s.axis, s.axis)
	if s.IntN(2) == 0 {
		a.stand(s.between(1, 4))
	}
	return a
}

func (s *Scene) fall(a *actor, stay float64) { a.lie(s.bed, s.axis, 0, s.between(1.6, 2.8), stay) }

func (s *Scene) lieDown(stay float64) *actor {
	a := s.enter()
	a.lie(s.bed, s.axis, s.between(2.5, 5), s.between(0.1, 0.35), stay)
	return a
}

func (s *Scene) pace() {
	a := s.arrive(2, s.outside(s.bed, s.axis), s.axis)
	for way := -s.axis; a.now() < s.stay; way = -way {
		a.walk(s.outside(s.bed, way*heading(s.between(-10, 10))), s.gait())
	}
}

// seat has the resident sit down on a chair, facing the place where a body would lie.
func (s *Scene) seat(stay float64) *actor {
	at := s.bed - 0.6*s.axis + 0.16*s.side
	chair := legs(s.between(0.38, 0.5), s.between(0.38, 0.52), s.between(3, 9))
	a := s.arrive(2, at+0.42*s.axis, -s.axis)
	a.facing = s.axis
	a.stand(2)
	a.sit(chair.placed(at, s.axis), at, s.axis, stay)
	s.cast(0).put(chair, at, s.axis, 0, 1)
	return a
}

// attend has a second person there before the fall or soon after it.
func (s *Scene) attend(leaves bool) {
	a := s.enter()
	a.stand(8)
	s.fall(a, s.stay)
	fell := a.now() - s.stay
	helper := s.arrive(max(2, fell-s.between(2, 12)), s.beside(s.between(-0.5, 0.3)), -s.axis)
	if !leaves {
		helper.stand(a.now() - helper.now())
		return
	}
	helper.stand(max(fell-helper.now(), 0) + s.between(0.2, 1)*s.stay)
	s.leave(helper, s.axis)
	s.end = helper.now() + s.stay
}

func (s *Scene) pet(when float64, to complex128) {
	a := s.cast(when)
	a.at = s.outside(to, s.axis)
	a.roam(to, s.between(3, 28))
}

// fallAmongThings has the resident put a bag down first, near a sofa if there is room for one.
func (s *Scene) fallAmongThings() {
	a := s.enter()
	s.cast(a.now()).put(box(s.between(0.25, 0.45), s.between(0.15, 0.25), s.between(3, 35)), s.beside(-0.5), s.axis, 0.2, 1)
	a.stand(3)
	s.fall(a, s.stay)
	if !s.narrow() {
		s.cast(0).put(sofa(s.dice), s.bed-scale(s.side, s.between(0.9, 1.3)), s.axis, 0, 1)
	}
}

// deliver has two people put a sofa down, and one of them push it along before going.
func (s *Scene) deliver() {
	at, shape := s.bed+0.16*s.side, sofa(s.dice)
	first, second := s.arrive(2, at-1.1*s.axis, s.axis), s.arrive(2, at+1.1*s.axis, -s.axis)
	ready := max(first.now(), second.now()) + 1
	thing := s.cast(ready)
	thing.put(shape, at, s.axis, s.between(0.05, 0.3), 8)
	second.stand(ready + 2 - second.now())
	s.leave(second, s.axis)
	first.stand(thing.now() - first.now())
	shift := scale(s.axis, s.between(0.2, 0.5))
	start := first.now()
	first.walk(first.at+shift, 0.2)
	thing.push(shape, at+shift, first.now()-start)
	s.leave(first, -s.axis)
	s.end = first.now() + s.stay
}

func (s *Scene) talk() {
	at := s.bed + 0.16*s.side
	half := scale(s.axis, s.between(0.25, 0.7))
	s.arrive(2, at-half, s.axis).stand(s.stay)
	s.arrive(3, at+half, -s.axis).stand(s.stay)
}

func (s *Scene) drop() {
	a := s.enter()
	a.stand(2)
	speed := math.Sqrt(2 * gravity * s.between(0.5, 1.2))
	s.cast(a.now()).put(box(0.2, 0.15, s.between(0.5, 8)), a.at+scale(s.axis, s.between(0.3, 0.9)), s.axis, speed, 1)
	a.stand(s.stay)
}

// load returns every contact at a time.
func (s *Scene) load(t float64) pose {
	var all pose
	for _, a := range s.actors {
		_, p := a.state(t)
		all = append(all, p...)
	}
	return all
}

// Truth is what really happens at one time. The posture, place and gait are the resident's.
type Truth struct {
	// Posture is walking, standing, sitting, lying or [Moving], and unknown off the floor.
	Posture           string
	X, Y, Speed, Step float64
	// People counts those on the floor.
	People int
}

// Truth returns what happens at a time.
func (s *Scene) Truth(t float64) Truth {
	truth := Truth{Posture: "unknown"}
	for i, a := range s.actors {
		ph, p := a.state(t)
		at, load := p.centre()
		if !a.person || load == 0 || !s.covers(at, 0) {
			continue
		}
		truth.People++
		if i == 0 {
			truth.Posture, truth.X, truth.Y, truth.Speed, truth.Step = ph.posture, real(at), imag(at), ph.speed, ph.step
		}
	}
	return truth
}

// Duration returns the scene's length.
func (s *Scene) Duration() float64 { return s.end }
