package routine

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"
)

// Kind is something that can happen to a resident. Its value is the kind of alert that should report it.
type Kind string

// The kinds. Those of the night are reported only at night, and the last two take effect from a midnight.
const (
	Fall         Kind = "fall"
	BrokenTag    Kind = "possible-fall" // a fall that the tag does not survive
	Tachycardia  Kind = "tachycardia"
	Bradycardia  Kind = "bradycardia"
	OximeterOff  Kind = "oximeter-off"
	LowBattery   Kind = "low-battery"
	SilentTag    Kind = "tag-silent"
	Restlessness Kind = "restlessness"
	Immobility   Kind = "immobility" // in the bathroom
	Wandering    Kind = "deviation"  // to the lounge, at night
	Decline      Kind = "movement-down"
	Agitation    Kind = "movement-up"
)

const day = 24 * time.Hour

// lengths are how long events last unless they say otherwise.
var lengths = map[Kind]time.Duration{
	Fall: 4 * time.Minute, BrokenTag: 4 * time.Minute, Tachycardia: 3 * time.Minute, Bradycardia: 3 * time.Minute,
	OximeterOff: 2 * time.Minute, LowBattery: 6 * time.Hour, SilentTag: 40 * time.Minute, Restlessness: 90 * time.Minute,
	Immobility: 40 * time.Minute, Wandering: 80 * time.Minute, Decline: 6 * day, Agitation: day,
}

// Kinds lists the kinds in alphabetical order.
func Kinds() []Kind { return slices.Sorted(maps.Keys(lengths)) }

// Event is one thing that happens.
type Event struct {
	Resident string
	Kind     Kind
	From, To time.Time
}

// Deadline is the latest time at which an alert is still a report of the event.
func (e Event) Deadline() time.Time {
	switch e.Kind {
	case Wandering, Decline, Agitation: // judged when the day is over
		y, m, d := e.To.Add(-time.Second).Date()
		return time.Date(y, m, d+1, 0, 0, 0, 0, e.To.Location())
	}
	return e.To
}

// learning is how many days pass without an event, for the baseline to form.
const learning = 10

// Trouble injects each kind of event once, at random, in the days after the first ten. The unit
// must stand at a midnight. It returns the events in time order: fewer if the days are few.
func (u *Unit) Trouble(rng *rand.Rand, days int) []Event {
	var events []Event
	free := make([]int, len(u.residents)) // each resident's first day without an event
	kinds := Kinds()
	rng.Shuffle(len(kinds), func(i, j int) { kinds[i], kinds[j] = kinds[j], kinds[i] })
	share := (days - learning) * len(u.residents) / len(kinds)
	for i, kind := range kinds {
		n, spans := i%len(u.residents), int(lengths[kind]/day)
		first := max(free[n], learning) + rng.IntN(max(1, share-3))
		if first+max(spans, 1) > days {
			continue
		}
		free[n] = first + spans + 1
		minute := 9*60 + rng.IntN(10*60)
		switch kind {
		case Restlessness, Immobility, Wandering:
			minute = 20 + rng.IntN(3*60)
		case Decline, Agitation:
			minute = 0
		}
		y, m, d := u.now.Date()
		e := Event{Resident: u.residents[n].name, Kind: kind, From: time.Date(y, m, d+first, 0, minute, 0, 0, u.now.Location())}
		if spans > 0 {
			e.To = e.From.AddDate(0, 0, spans)
		}
		e, _ = u.Inject(e) // it is of this unit, and in the future
		events = append(events, e)
	}
	slices.SortStableFunc(events, func(a, b Event) int { return a.From.Compare(b.From) })
	return events
}
