package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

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
	maxLeads = 16
	// leadMemory is over how many seconds paths are compared.
	leadMemory = 5
	// contender is the proof from which a lead keeps others from being confirmed.
	contender = 0.6
)

// follow adds a fix to the nearest lead, or starts one. A lead whose path stops
// matching the odometry starts again. If choosy, a proven lead takes no fix of much less
// weight: that is a faulty cell, or a person partly over a gap, and its centre is off.
func (s *Search) follow(fix Fix, clock float64, compare, choosy bool) {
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
	if choosy && lead.proof() > contender && fix.Weight < 0.85*lead.Weight {
		return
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

// several reports whether more than one lead is a load, and so may be a person.
// Ranges and positions are of the tracked person alone, however many leads they give.
func (s *Search) several() bool {
	loads := 0
	for i := range s.Leads {
		if s.Leads[i].Weight > 0 {
			loads++
		}
	}
	return loads > 1
}

// confirmed returns the lead that has matched for long enough, if no other comes close.
func (s *Search) confirmed() *Lead {
	var found *Lead
	for i := range s.Leads {
		if l := &s.Leads[i]; l.proof() > contender {
			if found != nil {
				return nil
			}
			found = l
		}
	}
	// Among several, the person may be over a gap while somebody else walks as they do.
	if found == nil || found.proof() < 1 || s.several() && found.proof() < 2.5 {
		return nil
	}
	return found
}
