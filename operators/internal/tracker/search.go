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

// Lead is a load or signal that may be the tracked person.
type Lead struct {
	Fix
	Born, Seen float64
	// The weighted moments of its positions p and of the path's positions q: Count
	// is the total weight, and the rest are centred on the means.
	Count              float64
	P, Q               [2]float64
	PP, QQ, Dot, Cross float64
}

const (
	maxLeads  = 16
	maxRecent = 256
	// leadMemory is over how many seconds paths are compared.
	leadMemory = 5
	// settled is how many agreeing steps make a new track fit to blame sensors.
	settled = 10
	// Readings within sameInstant seconds show one moment, and anchors take at most longestRound to report in turn.
	sameInstant  = 0.015
	longestRound = 10
	// lostSpread is the standard deviation of a position that has been lost, in metres.
	lostSpread = 0.5
	// vagueSpread is the standard deviation above which the search runs beside the track.
	vagueSpread = 0.2
)

func (s *Search) reckon(m Motion, u *Control, f, q *kalman.Mat) { m.Move(&s.Path, u, 0, f, q) }

// weighDoubt keeps the balance of readings against the track, and gives the track up when it tips.
func (t *Tracker) weighDoubt() {
	s, o := t.s, t.outcome
	if !o.agreed && !o.refused {
		return
	}
	elapsed := min(s.Clock-s.JudgedAt, t.LostAfter/4)
	s.JudgedAt = s.Clock
	switch {
	case o.odometry:
		s.Doubt += t.LostAfter / 5
	case o.agreed:
		s.Doubt = max(0, s.Doubt-elapsed)
	case o.crowded: // somebody else's weight says little against the track
		s.Doubt += elapsed / 5
	default:
		s.Doubt += elapsed
	}
	if o.agreed {
		s.Agreed, s.Refused, s.RefusedBy = min(s.Agreed+1, settled), 0, ""
	} else if device := t.batch.Channels[0].Device; !o.crowded && (device != s.RefusedBy || t.batch.M > 2) {
		s.Refused, s.RefusedBy = min(s.Refused+1, refusalsInARow), device
	}
	if s.Doubt > t.LostAfter {
		t.lose()
	}
}

func (t *Tracker) lose() {
	s := t.s
	s.Locked, s.Oriented, s.Doubt, s.Agreed = false, !t.Predict.Turns || !t.canLocate(), 0, 0
	s.Health.pardon()
	for i := range s.Belief.N {
		variance := t.Start.Cov[i][i]
		if i < 2 {
			variance = s.Belief.Cov[i][i] + lostSpread*lostSpread
		} else if i == Heading && t.Predict.Turns {
			variance = UnknownHeading
		}
		s.Belief.Reset(i, s.Belief.Mean[i], variance)
	}
}

// UnknownHeading is the variance of a heading that could be anything.
const UnknownHeading = math.Pi * math.Pi / 3

func (t *Tracker) canLocate() bool {
	return slices.ContainsFunc(t.Inputs, func(in Input) bool { _, ok := in.Model.(Locator); return ok })
}

// seek runs the search while the track is unknown, lost or vague.
func (t *Tracker) seek(readings []Reading) {
	s, search := t.s, &t.s.Search
	if s.Locked && s.Belief.Cov[0][0]+s.Belief.Cov[1][1] < vagueSpread*vagueSpread {
		*search = Search{Leads: search.Leads[:0], Recent: search.Recent[:0], Heard: search.Heard[:0]}
		return
	}
	if len(readings) == 0 {
		return
	}
	t.locate(readings)
	for _, fix := range t.fixes {
		search.follow(fix, s.Clock, t.Predict.Turns)
	}
	search.Leads = slices.DeleteFunc(search.Leads, func(l Lead) bool { return s.Clock-l.Seen > t.LostAfter/2 })

	if lead := search.confirmed(); lead != nil && lead.Seen == s.Clock && (!s.Locked || t.distance(lead) < 4*s.Belief.Spread()+lostSpread) {
		t.place(lead, true)
		s.Belief.Reset(Heading, math.Remainder(search.Path[Heading]+math.Atan2(lead.Cross, lead.Dot), 2*math.Pi), 0.3*0.3)
		s.Oriented, s.Locked = true, true
		return
	}
	if lead := t.likeliest(); lead != nil && !s.Locked && (!t.outcome.agreed || t.distance(lead) > 2*lostSpread && lead.Born < s.Clock-t.LostAfter && len(search.Leads) == 1) {
		t.place(lead, false)
	}
	s.Locked = s.Locked || s.Oriented && s.Agreed >= settled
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

// follow adds a fix to the nearest lead, or starts one. A lead whose path stops
// matching the odometry starts again.
func (s *Search) follow(fix Fix, clock float64, compare bool) {
	var lead *Lead
	nearest := math.Inf(1)
	for i := range s.Leads {
		l := &s.Leads[i]
		const speed = 3 // m/s
		d := math.Hypot(l.X-fix.X, l.Y-fix.Y)
		if d < nearest && l.Seen < clock && l.Without == fix.Without && d < 0.15+3*(l.Spread+fix.Spread)+speed*(clock-l.Seen) {
			lead, nearest = l, d
		}
	}
	if lead == nil {
		if len(s.Leads) == maxLeads {
			return
		}
		s.Leads = append(s.Leads, Lead{Born: clock, Seen: clock})
		lead = &s.Leads[len(s.Leads)-1]
	}
	if lead.add(fix, &s.Path, clock); compare && !lead.matches() {
		*lead = Lead{Born: clock, Seen: clock}
		lead.add(fix, &s.Path, clock)
	}
}

func (l *Lead) add(fix Fix, path *kalman.Vec, clock float64) {
	fade := math.Exp((l.Seen - clock) / leadMemory)
	l.Fix, l.Seen, l.Count = fix, clock, l.Count*fade+1
	px, py, qx, qy := fix.X-l.P[0], fix.Y-l.P[1], path[0]-l.Q[0], path[1]-l.Q[1]
	l.P = [2]float64{l.P[0] + px/l.Count, l.P[1] + py/l.Count}
	l.Q = [2]float64{l.Q[0] + qx/l.Count, l.Q[1] + qy/l.Count}
	w := 1 - 1/l.Count
	l.PP, l.QQ = l.PP*fade+w*(px*px+py*py), l.QQ*fade+w*(qx*qx+qy*qy)
	l.Dot, l.Cross = l.Dot*fade+w*(qx*px+qy*py), l.Cross*fade+w*(qx*py-qy*px)
}

// extent is the root mean square size of the odometry's path since the lead began.
func (l *Lead) extent() float64 { return math.Sqrt(l.QQ / l.Count) }

// matches reports whether the two paths agree once one is turned to fit the other.
func (l *Lead) matches() bool {
	misfit := math.Sqrt(max(0, l.PP+l.QQ-2*math.Hypot(l.Dot, l.Cross)) / l.Count)
	return misfit < 1.5*l.Spread+0.1*l.extent()
}

// proof is how far the lead has matched, against what fixes the heading.
func (l *Lead) proof() float64 { return l.extent() / max(0.15, 1.5*l.Spread) }

// confirmed returns the lead that has matched for long enough, if no other comes close.
func (s *Search) confirmed() *Lead {
	var found *Lead
	for i := range s.Leads {
		if l := &s.Leads[i]; l.proof() > 0.6 {
			if found != nil {
				return nil
			}
			found = l
		}
	}
	if found == nil || found.proof() < 1 {
		return nil
	}
	return found
}

// likeliest returns the current lead nearest the track, or the oldest and heaviest if there is no track.
func (t *Tracker) likeliest() *Lead {
	var best *Lead
	for i := range t.s.Search.Leads {
		switch l := &t.s.Search.Leads[i]; {
		case l.Seen < t.s.Clock:
		case l.Disputed && t.s.Clock-l.Born < 3*t.LostAfter: // the path is given time to settle it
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
