// Package routine simulates the daily life of a care unit, laid out as
// pipelines/sites/care-unit.cue describes it, as its sensors would report it.
package routine

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"
)

// Residents is how many bedrooms the unit has.
const Residents = 4

// Reading is one record as a device would send it. Its source is accel, beacon, motion,
// battery or pulse. The key is the resident, except that of motion, which is the sensor.
type Reading struct {
	Source string
	Key    string
	Time   int64 // nanoseconds since the Unix epoch
	Fields map[string]any
}

// Options describe a unit.
type Options struct {
	Seed uint64
	// Residents is how many bedrooms are in use, from 1 to [Residents].
	Residents int
	// Start is when the readings begin. The routine follows the wall clock of its zone.
	Start time.Time
	// Rest is the time between the reports of a resting resident's devices, in whole
	// seconds. They report each second during a walk or an episode, and at 50 Hz around a fall.
	Rest time.Duration
}

// Unit is a running simulation. It is not safe for concurrent use.
type Unit struct {
	// Rest starts as [Options.Rest]. It may be changed between calls of [Unit.Until], such as
	// to play weeks of history thinly and then go on live.
	Rest time.Duration

	now       time.Time
	residents []*resident
	second    []Reading
}

// New moves the residents in. The same options and events give the same readings.
func New(o Options) (*Unit, error) {
	if o.Residents < 1 || o.Residents > Residents {
		return nil, fmt.Errorf("%d residents: the unit has room for 1 to %d", o.Residents, Residents)
	}
	u := &Unit{Rest: o.Rest, now: o.Start.Truncate(time.Second)}
	for n := 1; n <= o.Residents; n++ {
		u.residents = append(u.residents, newResident(u, o.Seed, n))
	}
	return u, nil
}

// Name is the key of the n-th resident, from 1.
func Name(n int) string { return fmt.Sprint("resident-", n) }

// Now is the time up to which readings have been given.
func (u *Unit) Now() time.Time { return u.now }

// Inject makes something happen to a resident, at a time that has not passed. It returns the
// event with its end filled in, if that was left zero.
func (u *Unit) Inject(e Event) (Event, error) {
	i := slices.IndexFunc(u.residents, func(r *resident) bool { return r.name == e.Resident })
	length, known := lengths[e.Kind]
	switch {
	case i < 0:
		return e, fmt.Errorf("unknown resident %q", e.Resident)
	case !known:
		return e, fmt.Errorf("unknown event %q (there are %v)", e.Kind, Kinds())
	case e.From.Before(u.now):
		return e, fmt.Errorf("%s has passed", e.From.Format(time.RFC3339))
	}
	if e.From = e.From.Truncate(time.Second); e.To.IsZero() {
		e.To = e.From.Add(length)
	}
	u.residents[i].events = append(u.residents[i].events, e)
	return e, nil
}

// Until runs the unit on, second by second, and gives its readings in time order.
// A live caller asks for the present again and again.
func (u *Unit) Until(end time.Time) iter.Seq[Reading] {
	return func(yield func(Reading) bool) {
		for {
			for len(u.second) > 0 {
				next := u.second[0]
				if u.second = u.second[1:]; !yield(next) {
					return
				}
			}
			if end.Sub(u.now) < time.Second {
				return
			}
			for _, r := range u.residents {
				r.live(u.now)
			}
			if len(u.second) > 1 {
				slices.SortStableFunc(u.second, func(a, b Reading) int { return cmp.Compare(a.Time, b.Time) })
			}
			u.now = u.now.Add(time.Second)
		}
	}
}

// send adds a reading, so many milliseconds into the present second.
func (u *Unit) send(source, key string, ms int, fields map[string]any) {
	u.second = append(u.second, Reading{source, key, u.now.UnixNano() + int64(ms)*1e6, fields})
}
