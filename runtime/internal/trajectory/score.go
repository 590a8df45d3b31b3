package trajectory

import (
	"iter"
	"math"
	"slices"
	"sort"
	"strings"
	"time"
)

// Score is what any number of tracks add up to.
type Score struct {
	// Positions counts those that lie within the truth's span, and Truths the truth's records.
	Positions, Truths int
	// Squares is the sum of the squared errors, and Worst the largest error.
	Squares, Worst float64
	// Bounded counts the positions with a bound, and Held those whose error is within it.
	Bounded, Held int
	// Sound counts the tested steps at which the truth has no fault. Alarms counts
	// the alarms among them.
	Sound, Alarms int
	// Faults are by kind.
	Faults map[string]Faults
	// Blamed counts the lasting faults reported of sensors that the truth does not call faulty.
	Blamed int

	errors []float64
}

// Faults counts the episodes that were due to be named.
type Faults struct {
	Due int `json:"due"`
	// Named counts those in which the very sensor was excluded or corrected, and
	// Covered those in which it or its whole device was.
	Named   int `json:"named"`
	Covered int `json:"covered"`
	// Lasting counts those in which the very sensor was reported as lastingly faulty.
	Lasting int `json:"lasting"`
}

func (f Faults) plus(g Faults) Faults {
	return Faults{f.Due + g.Due, f.Named + g.Named, f.Covered + g.Covered, f.Lasting + g.Lasting}
}

// RMSE is the root mean square error, or NaN without positions.
func (s *Score) RMSE() float64 { return math.Sqrt(s.Squares / float64(s.Positions)) }

// Median is the error that half of the positions are within. There must be one.
// Unlike the RMSE, it is not ruled by the moments without readings.
func (s *Score) Median() float64 {
	slices.Sort(s.errors)
	return s.errors[len(s.errors)/2]
}

// errors gives each position within the truth's span with its distance from the
// truth, which is interpolated, and the truth's record at or before it.
func (t *Track) errors() iter.Seq2[*Position, match] {
	return func(yield func(*Position, match) bool) {
		for i := range t.Positions {
			p := &t.Positions[i]
			k := sort.Search(len(t.Truth), func(k int) bool { return t.Truth[k].Time > p.Time }) - 1
			if k < 0 || p.Time > t.Truth[len(t.Truth)-1].Time {
				continue
			}
			a := &t.Truth[k]
			x, y := a.X, a.Y
			if p.Time > a.Time {
				b := &t.Truth[k+1]
				share := float64(p.Time-a.Time) / float64(b.Time-a.Time)
				x, y = x+share*(b.X-x), y+share*(b.Y-y)
			}
			if !yield(p, match{a, math.Hypot(p.X-x, p.Y-y)}) {
				return
			}
		}
	}
}

type match struct {
	truth *Point
	error float64
}

// episode is a run of the truth's records with the same fault.
type episode struct {
	sensor, kind string
	from, to     int64
	due          bool
}

func (t *Track) episodes() (list []episode) {
	for i, p := range t.Truth {
		if p.Fault == "" {
			continue
		}
		if i == 0 || t.Truth[i-1].Fault != p.Fault {
			list = append(list, episode{sensor: p.Fault, kind: p.Kind, from: p.Time})
		}
		e := &list[len(list)-1]
		e.to, e.due = p.Time, e.due || p.Due
	}
	return list
}

// covers reports whether a name is the sensor's own or that of its device.
func covers(name, sensor string) bool { return name == sensor || strings.HasPrefix(sensor, name+" ") }

// Add scores the tracks of one trial. They share their sensors, so any of them may report a fault in the truth of another.
func (s *Score) Add(tracks ...*Track) {
	var episodes []episode
	for _, t := range tracks {
		episodes = append(episodes, t.episodes()...)
	}
	for _, t := range tracks {
		s.addErrors(t)
		s.addFaults(t)
		s.addBlame(t, episodes)
	}
}

func (s *Score) addErrors(t *Track) {
	s.Truths += len(t.Truth)
	for p, m := range t.errors() {
		s.Positions, s.errors = s.Positions+1, append(s.errors, m.error)
		s.Squares, s.Worst = s.Squares+m.error*m.error, max(s.Worst, m.error)
		s.Bounded += count(p.Bound > 0)
		s.Held += count(p.Bound > 0 && m.error <= p.Bound)
		if p.Tested && m.truth.Fault == "" {
			s.Sound++
			s.Alarms += count(p.Alarm)
		}
	}
}

func (s *Score) addFaults(t *Track) {
	for _, e := range t.episodes() {
		if !e.due {
			continue
		}
		var named, covered, lasting bool
		first := sort.Search(len(t.Positions), func(i int) bool { return t.Positions[i].Time >= e.from })
		for _, p := range t.Positions[first:] {
			if p.Time > e.to {
				break
			}
			named = named || slices.Contains(p.Named, e.sensor)
			covered = covered || slices.ContainsFunc(p.Named, func(name string) bool { return covers(name, e.sensor) })
			lasting = lasting || slices.Contains(p.Faulty, e.sensor)
		}
		if s.Faults == nil {
			s.Faults = map[string]Faults{}
		}
		s.Faults[e.kind] = s.Faults[e.kind].plus(Faults{1, count(named), count(covered), count(lasting)})
	}
}

func (s *Score) addBlame(t *Track, episodes []episode) {
	var before []string
	for _, p := range t.Positions {
		for _, name := range p.Faulty {
			s.Blamed += count(!slices.Contains(before, name) && !slices.ContainsFunc(episodes, func(e episode) bool {
				return covers(name, e.sensor) && p.Time >= e.from && p.Time <= e.to+int64(time.Second)
			}))
		}
		before = p.Faulty
	}
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
