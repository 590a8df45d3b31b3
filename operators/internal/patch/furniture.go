package patch

import (
	"slices"

	"github.com/fuseline/fuseline/operators/internal/nanos"
)

// Glimpse is a past frame. Times are in nanoseconds.
type Glimpse struct {
	Time  int64
	Loads Loads
}

// Furnishing is what a [Furnisher] remembers of one floor.
type Furnishing struct {
	Furniture Loads
	// Placed is when the furniture was last seen in its place.
	Placed int64
	// Recent holds the last frames, oldest first.
	Recent []Glimpse
}

// Furnisher tells furniture from bodies by the way that its load arrives.
type Furnisher struct {
	// MinWeight is the least weight of a piece or a person, in kg.
	MinWeight float64
}

const (
	mostFrames = 64
	remembered = 3.0  // s: longer than a fall, so that the faller's whole weight is in it
	arrival    = 1.75 // s: too short to walk in, lie down and come to rest
	resting    = 0.5  // s
	astray     = 30   // s
	drifting   = 60   // s: the time constant with which the load cells' drift is followed

	stance  = 40  // cm: the reach of two feet
	widest  = 100 // cm: the greatest standard deviation of one piece's load
	carried = 100 // cm: the furthest that furniture is found again
	sliding = 8   // cm/s

	swaying = 0.1 // the share of their weight that people who stand shift between tiles
	jolt    = 0.2 // the share by which a falling body overshoots its weight, at the least
	onFeet  = 0.7 // a load with more than this share in one stance may be someone standing
)

// Update takes a frame, which it keeps. It returns the frame without the furniture, and whether that is being pushed.
func (f Furnisher) Update(st *Furnishing, now int64, frame Loads) (rest Loads, pushed bool) {
	st.Recent = slices.DeleteFunc(st.Recent, func(g Glimpse) bool { return nanos.Seconds(now-g.Time) > remembered })
	st.Recent = st.Recent[max(0, len(st.Recent)-mostFrames):]
	lately := st.since(now, resting)
	steady := len(lately) > 0 && !slices.ContainsFunc(lately, func(g Glimpse) bool {
		return frame.less(g.Loads).Total()+g.Loads.less(frame).Total() > swaying*frame.Total()
	})
	if steady {
		if people := f.bystanders(st, now, frame); people != nil { // the older frames would find the same piece again
			*st = Furnishing{Furniture: frame.less(people), Placed: now, Recent: []Glimpse{{now, frame}}}
			return frame.less(st.Furniture), false
		}
	}
	if len(st.Furniture) == 0 || !f.follow(st, now, frame, steady) {
		rest = frame.less(st.Furniture)
		pushed = len(st.Furniture) > 0 && len(lately) > 0 && f.slides(st.Furniture, lately[0], Glimpse{now, frame})
	}
	st.Recent = append(st.Recent, Glimpse{now, frame})
	return rest, pushed
}

// since returns the frames of the last seconds.
func (st *Furnishing) since(now int64, seconds float64) []Glimpse {
	if i := slices.IndexFunc(st.Recent, func(g Glimpse) bool { return nanos.Seconds(now-g.Time) <= seconds }); i >= 0 {
		return st.Recent[i:]
	}
	return nil
}

// bystanders returns the people who were on the floor just before a piece was added, or nil if none was.
func (f Furnisher) bystanders(st *Furnishing, now int64, frame Loads) Loads {
	total := frame.Total()
	for i, g := range st.Recent {
		before := g.Loads
		if i == 0 || nanos.Seconds(now-g.Time) > arrival || total-before.Total() < f.MinWeight {
			continue
		}
		people, piece := before.less(st.Furniture), frame.less(before)
		stayed := people.Total() >= f.MinWeight && before.less(frame).Total() <= swaying*people.Total()
		// Someone who is falling weighs less for a moment, and seems to add the rest on landing.
		added := total-heaviest(st.Recent[:i+1]) >= f.MinWeight/2
		gentle := heaviest(st.Recent[i:])-total <= jolt*piece.Total()
		// People who are stepping onto the floor add weight too, but under their own feet.
		_, apart := piece.near(people, stance/2)
		settled := before.Total()-st.Recent[i-1].Loads.Total() <= 2*swaying*people.Total() && apart.Total() >= piece.Total()/2
		if stayed && added && gentle && settled && wide(piece) {
			return people
		}
	}
	return nil
}

func heaviest(frames []Glimpse) (kg float64) {
	for _, g := range frames {
		kg = max(kg, g.Loads.Total())
	}
	return kg
}

// wide reports whether a load is too wide for one person's feet, and too close together for people who come in at two doors.
func wide(piece Loads) bool {
	for i := range piece {
		if spot, _ := piece.near(piece[i:i+1], stance); spot.Total() > onFeet*piece.Total() {
			return false
		}
	}
	_, spread := piece.moments()
	return spread <= widest
}

// follow finds furniture again or forgets it, and reports whether the floor carries nothing else.
func (f Furnisher) follow(st *Furnishing, now int64, frame Loads, steady bool) bool {
	kg := st.Furniture.Total()
	if st.Furniture.less(frame).Total() <= swaying*kg {
		st.Placed = now
	}
	was, _ := st.Furniture.moments()
	centre, _ := frame.moments()
	switch total := frame.Total(); {
	case total < kg/2, nanos.Seconds(now-st.Placed) > astray && st.Furniture.less(frame).Total() > kg/2:
		st.Furniture = nil
		return false
	case total >= kg+f.MinWeight || centre.Sub(was).Norm() > carried || !wide(frame):
		return false
	case steady && st.Placed != now:
		st.Furniture, st.Placed = slices.Clone(frame), now
	case steady:
		st.Furniture = st.Furniture.toward(frame, nanos.Seconds(now-st.Recent[len(st.Recent)-1].Time)/drifting)
	}
	return true
}

// slides reports whether the centre of the load moves on the tiles where nobody stands.
func (f Furnisher) slides(furniture Loads, from, to Glimpse) bool {
	feet := slices.DeleteFunc(append(from.Loads.less(furniture), to.Loads.less(furniture)...), func(l Load) bool { return l.Weight < f.MinWeight*2/3 })
	// A tile at the edge of their reach has to be left out of both frames.
	trodden, _ := slices.Concat(from.Loads, to.Loads).near(feet, stance)
	taken := func(l Load) bool { return trodden.find(l.Tile) >= 0 }
	before, after := slices.DeleteFunc(slices.Clone(from.Loads), taken), slices.DeleteFunc(slices.Clone(to.Loads), taken)
	if min(before.Total(), after.Total()) < furniture.Total()/3 {
		return false
	}
	a, _ := before.moments()
	b, _ := after.moments()
	return b.Sub(a).Norm() > sliding*nanos.Seconds(to.Time-from.Time)
}
