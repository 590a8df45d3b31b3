package routine

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"
)

// visit is the plan to go to a spot at a time.
type visit struct {
	at time.Time
	to *spot
}

type resident struct {
	*rand.Rand
	layout
	unit *Unit
	name string

	// Habits: metres a second, the hours of rising and retiring, errands a day, and the resting pulse.
	pace, rises, retires, errands, pulse float64

	events  []Event
	current []Event // those of this second
	plan    []visit
	planned time.Time // when the plan runs out
	goal    *spot

	spot   *spot // the last one reached
	ahead  []*spot
	at     complex128
	fidget time.Time
	// lively is until when the devices report each second, and reported is when they last did.
	lively, reported time.Time
}

func newResident(u *Unit, seed uint64, n int) *resident {
	r := &resident{Rand: rand.New(rand.NewPCG(seed, uint64(n))), layout: newLayout(n), unit: u, name: Name(n)}
	r.pace, r.rises, r.retires = r.between(0.45, 0.9), r.between(6.5, 7.5), r.between(21, 22.5)
	r.errands, r.pulse = r.between(8, 14), r.between(64, 78)
	r.goal = r.bed
	r.follow(u.now)
	r.spot, r.at = r.goal, r.goal.at
	return r
}

func (r *resident) between(low, high float64) float64 { return low + (high-low)*r.Float64() }

// follow takes the goal from the plan, and plans each day at its start.
func (r *resident) follow(now time.Time) {
	if !now.Before(r.planned) {
		r.planDay(now)
	}
	for ; len(r.plan) > 0 && !now.Before(r.plan[0].at); r.plan = r.plan[1:] {
		r.goal = r.plan[0].to
	}
}

// vigour is how much the resident does today, where 1 is the habit. A decline goes down to a quarter.
func (r *resident) vigour(noon time.Time) float64 {
	v := math.Exp(0.12 * r.NormFloat64())
	for _, e := range r.events {
		switch {
		case noon.Before(e.From) || noon.After(e.To):
		case e.Kind == Decline:
			v *= 1 - 0.75*min(1, 1.3*float64(noon.Sub(e.From))/float64(e.To.Sub(e.From)))
		case e.Kind == Agitation:
			v *= 4
		}
	}
	return v
}

// planDay lays meals, the lounge and short errands over a day in the armchair.
func (r *resident) planDay(now time.Time) {
	y, m, d := now.Date()
	clock := func(hour float64) time.Time { return time.Date(y, m, d, 0, 0, int(hour*3600), 0, now.Location()) }
	r.planned = clock(24)
	vigour := r.vigour(clock(12))

	var minutes [24 * 60]*spot
	stay := func(where *spot, hour, length float64) {
		for i := int(hour * 60); i < min(len(minutes), int(hour*60+length)); i++ {
			minutes[i] = where
		}
	}
	up, down := r.rises+0.25*r.NormFloat64(), r.retires+0.3*r.NormFloat64()
	stay(r.bed, 0, 24*60)
	stay(r.chair, up, (down-up)*60)
	for range r.IntN(3) {
		stay(r.basin, r.between(0.5, 5.5), r.between(3, 8))
	}
	for _, hour := range []float64{10, 15} {
		if r.Float64() < 1.3*vigour {
			stay(r.sofa, hour+r.between(0, 0.5), r.between(70, 110))
		}
	}
	stay(r.bed, r.between(13.3, 13.8), r.between(0, 60))
	errands := []*spot{r.basin, r.basin, r.corridor, r.sofa}
	for i := range int(r.errands*vigour + r.Float64()) {
		stay(errands[i%len(errands)], r.between(up, down-0.5), r.between(2, 6))
	}
	for _, hour := range []float64{8.25, 12, 18.5} {
		if r.Float64() < 1.6*vigour { // or else it is brought to the room
			stay(r.table, hour+r.between(0, 0.2), r.between(35, 50))
		}
	}
	stay(r.basin, up, r.between(10, 20))
	stay(r.basin, down-0.25, r.between(8, 15))

	r.plan = r.plan[:0]
	for i, where := range minutes {
		if i == 0 || where != minutes[i-1] {
			r.plan = append(r.plan, visit{clock((float64(i) + r.Float64()/2) / 60), where})
		}
	}
}

// during returns how many seconds ago an event of a kind began, if one is under way.
func (r *resident) during(kind Kind) (seconds int, ok bool) {
	for _, e := range r.current {
		if e.Kind == kind {
			return int(r.unit.now.Sub(e.From) / time.Second), true
		}
	}
	return 0, false
}

func (r *resident) is(kind Kind) bool {
	_, ok := r.during(kind)
	return ok
}

// live plays one second.
func (r *resident) live(now time.Time) {
	r.current = r.current[:0]
	if len(r.events) > 0 {
		r.events = slices.DeleteFunc(r.events, func(e Event) bool { return now.Unix() >= e.To.Unix() })
	}
	for _, e := range r.events {
		if now.Unix() >= e.From.Unix() {
			r.current = append(r.current, e)
		}
	}
	r.follow(now)
	goal := r.goal
	switch {
	case r.is(Immobility):
		goal = r.basin
	case r.is(Wandering):
		goal = r.sofa
	case r.is(Restlessness):
		goal = r.bed
	}
	if len(r.ahead) == 0 && r.spot != goal {
		r.ahead = route(r.spot, goal)
	}
	walking := len(r.ahead) > 0 && !r.is(Fall) && !r.is(BrokenTag)
	if walking {
		r.walk(now)
	} else if !r.is(Fall) && !r.is(BrokenTag) && !r.is(Immobility) {
		r.stir(now)
	}
	r.report(now, walking)
}

func (r *resident) walk(now time.Time) {
	next := r.ahead[0]
	way := next.at - r.at
	if r.lively = now.Add(6 * time.Second); cmplx.Abs(way) > r.pace {
		r.at += way * complex(r.pace/cmplx.Abs(way), 0)
		return
	}
	r.spot, r.at, r.ahead, r.fidget = next, next.at, r.ahead[1:], time.Time{}
	r.trip()
}

// stir sets the spot's sensor off now and then.
func (r *resident) stir(now time.Time) {
	rate := r.spot.fidgets
	if age, restless := r.during(Restlessness); restless {
		if rate = 50; age == 0 {
			r.fidget = time.Time{}
		}
	}
	if rate == 0 || now.Before(r.fidget) {
		return
	}
	if !r.fidget.IsZero() {
		r.trip()
	}
	r.fidget = now.Add(time.Duration(r.ExpFloat64() / rate * float64(time.Hour)))
}

// trip sends the event of the spot's motion sensor, which misses one in twenty.
func (r *resident) trip() {
	if r.spot.sensor != "" && r.IntN(20) > 0 {
		r.unit.send("motion", r.spot.sensor, 900, map[string]any{"sensor": r.spot.sensor})
	}
}
