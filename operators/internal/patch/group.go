package patch

import (
	"cmp"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/plane"
)

// Group is a set of contours that lie close together.
type Group struct {
	Shape
	// Count is the number of contours, and Longest the length of the longest.
	Count   int
	Longest float64
	// Extent is the area of the hull, widened by half a cell.
	Extent float64
	// Support is the area of the contour under the average kilogram: small for a
	// chair, whatever its size, and large for a body.
	Support float64
	// Spread is the standard deviation of the contours' centres, by weight, along
	// the line on which it is greatest, and Breadth across that line.
	Spread, Breadth float64
}

// The least weight and contact area of something that may be a lying body.
const bodyWeight, bodyArea = 20, 700

// mayBeBody is a generous test for a lying person: it passes every one, and some other things.
func (g *Group) mayBeBody() bool {
	return !g.Rigid && g.Weight >= bodyWeight && g.Area >= bodyArea && g.Length >= 60 && g.Support >= 250 && g.Solid >= 0.05
}

// Grouper groups contours by single linkage.
type Grouper struct {
	Pitch float64
	// Reach is the widest gap between the hulls of two linked contours.
	Reach float64
	// Separate keeps furniture, and feet that stand by a body, out of the body's group.
	Separate bool

	contours     []Contour
	boxes        []plane.Box
	hard         []bool
	order        []int
	groups       []Group
	corners      []plane.Point
	hull, points []plane.Point
}

// Group returns the groups of the contours, valid until the next call.
func (g *Grouper) Group(contours []Contour) []Group {
	g.contours = contours
	g.boxes, g.hard, g.order, g.groups, g.points = g.boxes[:0], g.hard[:0], g.order[:0], g.groups[:0], g.points[:0]
	for i := range contours {
		g.boxes, g.hard, g.order = append(g.boxes, plane.Bounds(contours[i].Hull)), append(g.hard, false), append(g.order, i)
	}
	for rest := g.order; len(rest) > 0; {
		n := g.gather(rest)
		if g.Separate && g.markHard(rest[:n]) {
			for part := rest[:n]; len(part) > 0; {
				m := g.gather(part)
				g.add(part[:m])
				part = part[m:]
			}
		} else {
			g.add(rest[:n])
		}
		rest = rest[n:]
	}
	return g.groups
}

// gather moves all that is linked to the first contour to the front, and returns how many that is.
func (g *Grouper) gather(members []int) int {
	n := 1
	for done := 0; done < n; done++ {
		for j := n; j < len(members); j++ {
			if g.linked(members[done], members[j]) {
				members[n], members[j] = members[j], members[n]
				n++
			}
		}
	}
	return n
}

func (g *Grouper) linked(i, j int) bool {
	a, b := &g.contours[i], &g.contours[j]
	if g.Separate && (a.Rigid != b.Rigid || g.hard[i] != g.hard[j]) {
		return false
	}
	return g.boxes[i].Near(g.boxes[j], g.Reach) && plane.Near(a.Hull, b.Hull, g.Reach)
}

// markHard marks the contours that carry a load of their own beside a body: they
// are no larger than a pair of feet, heavier than a head, and press much harder
// than most of the group. A hip or a shoulder can be all that too, but lies
// between the body's other parts, so there the contrast has to be greater.
func (g *Grouper) markHard(members []int) bool {
	const feet, head, beside, within = 52, 7, 1.8, 3.5
	usual := g.medianPressure(members)
	var weight, area float64
	marked := false
	g.corners = g.corners[:0]
	for _, i := range members {
		c := &g.contours[i]
		if g.hard[i] = c.Length <= feet && c.Weight >= head && c.Pressure() >= beside*usual; g.hard[i] {
			marked = true
		} else {
			weight, area, g.corners = weight+c.Weight, area+c.Area, append(g.corners, c.Hull...)
		}
	}
	if !marked {
		return false
	}
	plane.Sort(g.corners)
	g.hull = plane.AppendHull(g.hull[:0], g.corners)
	body := weight >= bodyWeight && area >= bodyArea
	for _, i := range members {
		c := &g.contours[i]
		g.hard[i] = g.hard[i] && body && (c.Pressure() >= within*usual || !plane.Contains(g.hull, c.Centre))
	}
	return body
}

// medianPressure returns the mean pressure that half of the contact area is under.
func (g *Grouper) medianPressure(members []int) float64 {
	slices.SortFunc(members, func(i, j int) int {
		return cmp.Or(cmp.Compare(g.contours[i].Pressure(), g.contours[j].Pressure()), i-j)
	})
	half := 0.0
	for _, i := range members {
		half += g.contours[i].Area / 2
	}
	for _, i := range members {
		if half -= g.contours[i].Area; half <= 0 {
			return g.contours[i].Pressure()
		}
	}
	return 0
}

func (g *Grouper) add(members []int) {
	out := Group{Count: len(members), Shape: Shape{Rigid: true}}
	g.corners = g.corners[:0]
	for _, i := range members {
		out.Weight += g.contours[i].Weight
	}
	for _, i := range members {
		c := &g.contours[i]
		share := c.Weight / out.Weight
		out.Centre = out.Centre.Add(c.Centre.Scale(share))
		out.Area += c.Area
		out.Bearing += share * c.Bearing
		out.Solid += share * c.Solid
		out.Support += share * c.Area
		out.Peak, out.Longest, out.Rigid = max(out.Peak, c.Peak), max(out.Longest, c.Length), out.Rigid && c.Rigid
		g.corners = append(g.corners, c.Hull...)
	}
	plane.Sort(g.corners)
	start := len(g.points)
	g.points = plane.AppendHull(g.points, g.corners)
	out.Hull = g.points[start:]
	out.enclose(g.Pitch)
	area, perimeter := plane.Measure(out.Hull)
	out.Extent = area + perimeter*g.Pitch/2 + g.Pitch*g.Pitch
	out.Spread, out.Breadth = g.spread(members, &out.Shape)
	g.groups = append(g.groups, out)
}

// spread returns the roots of the eigenvalues of the centres' covariance.
func (g *Grouper) spread(members []int, whole *Shape) (along, across float64) {
	var xx, xy, yy float64
	for _, i := range members {
		d, share := g.contours[i].Centre.Sub(whole.Centre), g.contours[i].Weight/whole.Weight
		xx, xy, yy = xx+share*d.X*d.X, xy+share*d.X*d.Y, yy+share*d.Y*d.Y
	}
	mean, half := (xx+yy)/2, math.Sqrt((xx-yy)*(xx-yy)/4+xy*xy)
	return math.Sqrt(mean + half), math.Sqrt(max(mean-half, 0))
}
