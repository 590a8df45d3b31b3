package routine

import (
	"math"
	"math/cmplx"
	"time"
)

// The course of a fall, in ms from the event's start. The tag samples at 50 Hz until fallWatched.
const (
	fallDrops   = 2000
	fallLands   = 2400
	fallWatched = 20_000
	samplePause = 20
)

// report sends what the resident's own devices measure in this second.
func (r *resident) report(now time.Time, walking bool) {
	for _, e := range r.current {
		switch e.Kind {
		case Fall, Tachycardia, Bradycardia, OximeterOff:
			r.lively = now.Add(90 * time.Second)
		}
	}
	age, fallen := r.during(Fall)
	brokenFor, broken := r.during(BrokenTag)
	if !broken && !now.Before(r.lively) && now.Sub(r.reported) < r.unit.Rest {
		return
	}
	newHour := now.Unix()/3600 != r.reported.Unix()/3600
	r.reported = now
	r.unit.send("pulse", r.name, 0, map[string]any{"bpm": r.heartRate(walking)})
	switch {
	case r.is(SilentTag) || broken && brokenFor*1000 > fallLands:
		return
	case broken:
		r.falling(brokenFor)
	case fallen && age*1000 < fallWatched:
		r.falling(age)
	case walking:
		r.sample(0, 0, 1+0.2*r.NormFloat64())
	case fallen || r.spot.lying:
		r.sample(0, 88, 1)
	default:
		r.sample(0, 12, 1)
	}
	for i, room := range r.rooms {
		// A beacon loses one frame in ten, and all that are too faint.
		if rssi := math.Round(room.level(r.at, r.room()) + 3*r.NormFloat64()); rssi > -84 && r.IntN(10) > 0 {
			r.unit.send("beacon", r.name, 2*i, map[string]any{"beacon": room.name, "rssi": rssi})
		}
	}
	if age, low := r.during(LowBattery); low && (newHour || age == 0) {
		r.unit.send("battery", r.name, 0, map[string]any{"volts": round(r.between(1.9, 2), 100)})
	} else if newHour {
		r.unit.send("battery", r.name, 0, map[string]any{"volts": round(r.between(2.85, 2.95), 100)})
	}
}

// room is that of the nearer end of the way that the resident is on.
func (r *resident) room() *room {
	if len(r.ahead) > 0 {
		if done, left := r.at-r.spot.at, r.ahead[0].at-r.at; cmplx.Abs(left) < cmplx.Abs(done) {
			return r.ahead[0].room
		}
	}
	return r.spot.room
}

func (r *resident) heartRate(walking bool) float64 {
	bpm := r.pulse
	switch {
	case r.is(OximeterOff):
		return 0
	case r.is(Tachycardia):
		bpm = 128
	case r.is(Bradycardia):
		bpm = 41
	case r.IntN(300) == 0: // a loose probe
		bpm = r.between(20, 180)
	case walking:
		bpm += 14
	case r.spot.lying:
		bpm -= 6
	}
	return math.Round(bpm + 3*r.NormFloat64())
}

// falling sends one second of a fall: standing, a drop while the trunk tips over, the blow, and stillness.
func (r *resident) falling(second int) {
	for ms := 0; ms < 1000; ms += samplePause {
		switch t := second*1000 + ms; {
		case t < fallDrops:
			r.sample(ms, 5, 1)
		case t < fallLands:
			r.sample(ms, 85*float64(t-fallDrops)/(fallLands-fallDrops), 0.35)
		case t < fallLands+3*samplePause:
			r.sample(ms, 85, r.between(3.8, 6))
		default:
			r.sample(ms, 88, 1)
		}
	}
}

// sample sends an acceleration of so many g, with the trunk tilted from +z by so many degrees.
func (r *resident) sample(ms int, tilt, g float64) {
	sin, cos := math.Sincos(tilt * math.Pi / 180)
	noisy := func(x float64) float64 { return round(x+0.01*r.NormFloat64(), 1000) }
	r.unit.send("accel", r.name, ms, map[string]any{"x": noisy(g * sin), "y": noisy(0), "z": noisy(g * cos)})
}

func round(x, steps float64) float64 { return math.Round(x*steps) / steps }
