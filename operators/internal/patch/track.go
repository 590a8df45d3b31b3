package patch

import (
	"cmp"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/operators/internal/plane"
)

// Sighting is a contour or group in one frame.
type Sighting struct {
	At     plane.Point
	Weight float64
}

// Track is something followed from frame to frame. Times are in nanoseconds.
type Track struct {
	ID int64
	// Velocity, in cm/s, and Weight are smoothed.
	At, Velocity plane.Point
	Weight       float64
	// Travel is the length of the path of Smooth, counted from Anchor whenever it
	// has left that by more than noise could explain. Stirred is when it last did.
	Smooth, Anchor      plane.Point
	Travel              float64
	Born, Seen, Stirred int64
	// Missed counts the frames since the track was last seen on its own.
	Missed int
}

// Tracks is what a [Tracker] remembers of one floor.
type Tracks struct {
	Live   []Track
	LastID int64
}

// Tracker matches each frame's sightings to the places where the tracks'
// velocities have taken them, nearest pair first.
type Tracker struct {
	// Reach is the furthest that a sighting is from its track, in cm.
	Reach float64
	// Patience is the number of frames that a track may be missed.
	Patience int

	pairs   []pair
	trackOf []int
	taken   []bool
}

type pair struct {
	cost            float64
	track, sighting int
}

const (
	smoothing = 0.5 // s: about one step, so that a walk has a steady velocity
	coasting  = 1.5 // s: nobody keeps a course for longer unseen
	landing   = 1.0 // s: the centre of a thing shifts while it is put down
	stir      = 0.5 // cm: more than noise moves a centre, less than a person sways
)

// Update follows the tracks into a frame, and returns for each sighting the
// index of its track in ts.Live, valid until the next call.
func (t *Tracker) Update(ts *Tracks, now int64, sightings []Sighting) []int {
	ts.Live = slices.DeleteFunc(ts.Live, func(k Track) bool { return k.Missed > t.Patience })
	t.match(ts.Live, now, sightings)
	for j, s := range sightings {
		switch i := t.trackOf[j]; {
		case i < 0:
			ts.LastID++
			t.trackOf[j] = len(ts.Live)
			ts.Live = append(ts.Live, Track{ID: ts.LastID, At: s.At, Smooth: s.At, Anchor: s.At, Weight: s.Weight, Born: now, Seen: now, Stirred: now})
		case t.merged(ts.Live, i, now, s):
			ts.Live[i].Missed++
		default:
			ts.Live[i].see(now, s)
		}
	}
	for i, taken := range t.taken {
		if !taken {
			ts.Live[i].Missed++
		}
	}
	return t.trackOf
}

func (t *Tracker) match(tracks []Track, now int64, sightings []Sighting) {
	t.pairs, t.taken, t.trackOf = t.pairs[:0], t.taken[:0], t.trackOf[:0]
	for range sightings {
		t.trackOf = append(t.trackOf, -1)
	}
	for i := range tracks {
		t.taken = append(t.taken, false)
		k := &tracks[i]
		expected := k.expected(now)
		for j, s := range sightings {
			if d := s.At.Sub(expected); d.Dot(d) <= t.Reach*t.Reach {
				// Weight tells a walker from the bag or chair just left behind.
				unlike := math.Abs(s.Weight-k.Weight) / max(s.Weight, k.Weight, 1)
				t.pairs = append(t.pairs, pair{d.Norm() + unlike*t.Reach/2, i, j})
			}
		}
	}
	slices.SortStableFunc(t.pairs, func(a, b pair) int { return cmp.Compare(a.cost, b.cost) })
	for _, p := range t.pairs {
		if !t.taken[p.track] && t.trackOf[p.sighting] < 0 {
			t.taken[p.track], t.trackOf[p.sighting] = true, p.track
		}
	}
}

// merged reports whether a sighting is its track and a lost one together, going
// by its weight. Both then keep their course, which is how they are told apart
// when they have crossed.
func (t *Tracker) merged(tracks []Track, i int, now int64, s Sighting) bool {
	if tracks[i].Missed >= t.Patience {
		return false
	}
	for lost, taken := range t.taken {
		k := &tracks[lost]
		if !taken && k.Weight > tracks[i].Weight/3 && s.Weight > tracks[i].Weight+k.Weight/2 && s.At.Sub(k.expected(now)).Norm() <= t.Reach {
			return true
		}
	}
	return false
}

func (k *Track) expected(now int64) plane.Point {
	return k.At.Add(k.Velocity.Scale(min(nanos.Seconds(now-k.Seen), coasting)))
}

func (k *Track) see(now int64, s Sighting) {
	if dt := nanos.Seconds(now - k.Seen); dt > 0 {
		gain := dt / (smoothing + dt)
		k.Velocity = k.Velocity.Toward(s.At.Sub(k.At).Scale(1/dt), gain)
		k.Smooth = k.Smooth.Toward(s.At, gain)
		k.Weight += gain * (s.Weight - k.Weight)
	}
	k.At, k.Seen, k.Missed = s.At, now, 0
	if nanos.Seconds(now-k.Born) < landing {
		k.Smooth, k.Anchor = s.At, s.At
	} else if d := k.Smooth.Sub(k.Anchor).Norm(); d > stir {
		k.Travel, k.Anchor, k.Stirred = k.Travel+d, k.Smooth, now
	}
}
