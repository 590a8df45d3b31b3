package tracker

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Search finds the position and the heading from nothing. It follows every fix as
// a lead, and compares each lead's path with the path that odometry draws. The one
// that has the same shape is the person, and the angle between them the heading.
type Search struct {
	// Path is the pose by odometry alone, from an arbitrary origin.
	Path  kalman.Vec
	Leads []Lead
	// Recent holds the latest reading of each device, and Heard when it came.
	Recent []Reading
	Heard  []float64
}

const (
	maxRecent = 256
	// Readings within sameInstant seconds show one moment, and anchors take at most longestRound to report in turn.
	sameInstant  = 0.015
	longestRound = 10
	// vagueSpread is the standard deviation above which the search runs beside the track.
	vagueSpread = 0.2
)

// seek runs the search while the track is unknown, lost, vague, troubled, or where no sensor reports.
func (t *Tracker) seek(readings []Reading) {
	s, search := t.s, &t.s.Search
	held := s.Locked && s.Clock-s.JudgedAt < t.LostAfter && s.Belief.Cov[0][0]+s.Belief.Cov[1][1] < vagueSpread*vagueSpread
	if held && s.Trouble < troubled {
		*search = Search{Leads: search.Leads[:0], Recent: search.Recent[:0], Heard: search.Heard[:0]}
		return
	}
	if len(readings) == 0 {
		return
	}
	t.locate(readings)
	for _, fix := range t.fixes {
		search.follow(fix, s.Clock, t.Predict.Turns, s.Locked || !s.Placed)
	}
	search.Leads = slices.DeleteFunc(search.Leads, func(l Lead) bool {
		if !s.Placed && l.Weight > 0 && l.proof() > contender { // it may be crossing a gap, which must not hand its rival the win
			return s.Clock-l.Seen > 4*t.LostAfter
		}
		return s.Clock-l.Seen > t.LostAfter/2
	})

	if lead := search.confirmed(); lead != nil && lead.Seen == s.Clock && t.prefers(lead, held) {
		t.place(lead, true)
		if search.several() { // it may yet prove to be somebody else
			s.Trouble = maxTrouble
		}
		s.Belief.Reset(Heading, math.Remainder(search.Path[Heading]+math.Atan2(lead.Cross, lead.Dot), 2*math.Pi), 0.3*0.3)
		s.Oriented, s.Locked = true, true
		return
	}
	if lead := t.likeliest(); lead != nil && !s.Locked && (!t.outcome.agreed || t.distance(lead) > 2*lostSpread && lead.Born < s.Clock-t.LostAfter && len(search.Leads) == 1) {
		t.place(lead, false)
	}
	s.Locked = s.Locked || s.Oriented && s.Agreed >= settled
}

// prefers reports whether a confirmed lead should replace the track. The better the
// track is held, the longer a distant lead must have matched.
func (t *Tracker) prefers(l *Lead, held bool) bool {
	near := t.distance(l) < 4*t.s.Belief.Spread()+lostSpread
	if held {
		return !near && l.proof() > 3
	}
	return !t.s.Locked || near || l.proof() > 2.5
}

// locate finds this step's fixes. Devices report in turn, so it also uses
// those heard since this step's devices last spoke.
func (t *Tracker) locate(readings []Reading) {
	s, search := t.s, &t.s.Search
	t.fixes = t.fixes[:0]
	round := 0.0
	for i := range readings {
		round = max(round, search.hear(&readings[i], s.Clock))
	}
	for input := range t.Inputs {
		locator, ok := t.Inputs[input].Model.(Locator)
		if !ok || !slices.ContainsFunc(readings, func(r Reading) bool { return r.Input == input }) {
			continue
		}
		memory := sameInstant // a tile that was stepped off may not say so
		if _, inTurn := locator.(*Range); inTurn {
			memory = max(memory, min(round, longestRound))
		}
		t.mine = t.mine[:0]
		for i, r := range search.Recent {
			if sensor := s.Health.find(r.Device); r.Input == input && s.Clock-search.Heard[i] <= memory && (sensor == nil || !sensor.Faulty) {
				t.mine = append(t.mine, r)
			}
		}
		t.fixes = locator.Locate(t.fixes, t.mine)
	}
	t.fixes = slices.DeleteFunc(t.fixes, func(f Fix) bool {
		off := f.Weight - t.Start.Mean[t.Weight]
		return !(math.Abs(f.X+f.Y+f.Spread) < 1e12) || f.Weight > 0 && off*off > 16*t.Start.Cov[t.Weight][t.Weight]
	})
}

// hear notes a reading, and returns the time since its device's last one, or 0.
func (s *Search) hear(r *Reading, clock float64) (since float64) {
	i := slices.IndexFunc(s.Recent, func(old Reading) bool { return old.Input == r.Input && old.Device == r.Device })
	switch {
	case i >= 0:
		since = clock - s.Heard[i]
	case len(s.Recent) < maxRecent:
		i, s.Recent, s.Heard = len(s.Recent), append(s.Recent, Reading{}), append(s.Heard, 0)
	default:
		i = slices.Index(s.Heard, slices.Min(s.Heard))
	}
	s.Recent[i], s.Heard[i] = *r, clock
	return since
}

// likeliest returns the current lead nearest the track, or the oldest and heaviest if there is no track.
func (t *Tracker) likeliest() *Lead {
	var best *Lead
	rivals := !t.s.Placed && t.Predict.Turns && t.s.Search.several()
	for i := range t.s.Search.Leads {
		switch l := &t.s.Search.Leads[i]; {
		case l.Seen < t.s.Clock:
		case l.Disputed && t.s.Clock-l.Born < 4*t.LostAfter, rivals && t.s.Clock < 10*t.LostAfter: // the path is given time to settle it
		case best == nil, t.s.Placed && t.distance(l) < t.distance(best), !t.s.Placed && l.Weight > best.Weight:
			best = l
		}
	}
	return best
}

func (t *Tracker) distance(l *Lead) float64 {
	return math.Hypot(l.X-t.s.Belief.Mean[0], l.Y-t.s.Belief.Mean[1])
}

// place starts the belief at a lead, unless it is there already. A device that the
// lead does without is faulty, if no other lead can be right.
func (t *Tracker) place(l *Lead, confirmed bool) {
	s := t.s
	if l.Without != "" && t.Exclude == Isolate && (confirmed || len(s.Search.Leads) == 1) {
		suspect := s.Health.add(l.Without)
		suspect.Faulty, suspect.Strikes = true, float64(t.Lasting)
	} else if s.Placed && t.outcome.agreed && t.distance(l) < 3*l.Spread {
		return
	}
	s.Placed, s.Agreed, s.Doubt, s.Refused = true, 0, 0, 0
	s.Health.pardon()
	s.Belief.Reset(0, l.X, 2*l.Spread*l.Spread)
	s.Belief.Reset(1, l.Y, 2*l.Spread*l.Spread)
	if l.Weight > 0 {
		s.Belief.Reset(t.Weight, l.Weight, t.Start.Cov[t.Weight][t.Weight])
	}
}

// rivalsReach is the radius that holds every lead that may still be the person.
func (t *Tracker) rivalsReach() float64 {
	reach := 0.0
	for i := range t.s.Search.Leads {
		if l := &t.s.Search.Leads[i]; !t.s.Locked {
			reach = max(reach, t.distance(l)+t.radius*l.Spread)
		}
	}
	return reach
}
