package patch

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/plane"
)

// Load is the weight on one tile, in kg, at its centre of pressure.
type Load struct {
	Tile   int64
	At     plane.Point
	Weight float64
}

// Loads is a frame of a tiled floor, or a part of one.
type Loads []Load

// Total returns the weight.
func (ls Loads) Total() (kg float64) {
	for _, l := range ls {
		kg += l.Weight
	}
	return kg
}

// find returns the index of a tile's load, or -1.
func (ls Loads) find(tile int64) int {
	return slices.IndexFunc(ls, func(l Load) bool { return l.Tile == tile })
}

// moments returns the centre, and the standard deviation about it.
func (ls Loads) moments() (centre plane.Point, spread float64) {
	kg := ls.Total()
	for _, l := range ls {
		centre = centre.Add(l.At.Scale(l.Weight / kg))
	}
	for _, l := range ls {
		d := l.At.Sub(centre)
		spread += d.Dot(d) * l.Weight / kg
	}
	return centre, math.Sqrt(spread)
}

// less returns what each tile carries beyond its load in other. A rigid tile adds up
// weights and their moments, so the rest has an exact place too.
func (ls Loads) less(other Loads) (rest Loads) {
	const noise, far = 1.5, 30 // kg, cm
	for _, l := range ls {
		if i := other.find(l.Tile); i >= 0 {
			o := other[i]
			if l.Weight -= o.Weight; l.Weight < noise {
				continue
			}
			// A small difference of large loads could land anywhere.
			shift := l.At.Sub(o.At).Scale(o.Weight / l.Weight)
			l.At = l.At.Add(shift.Scale(far / max(shift.Norm(), far)))
		}
		rest = append(rest, l)
	}
	return rest
}

// near splits the loads into those within reach of any of the places, and the others.
func (ls Loads) near(places Loads, reach float64) (in, out Loads) {
	for _, l := range ls {
		if slices.ContainsFunc(places, func(p Load) bool { return p.At.Sub(l.At).Norm() <= reach }) {
			in = append(in, l)
		} else {
			out = append(out, l)
		}
	}
	return in, out
}

// toward returns the loads with each tile's weight moved by a share towards that in other.
func (ls Loads) toward(other Loads, share float64) Loads {
	out := slices.Clone(ls)
	for i := range out {
		out[i].Weight *= 1 - share
	}
	for _, o := range other {
		if i := out.find(o.Tile); i >= 0 {
			out[i].Weight += share * o.Weight
		} else {
			out = append(out, Load{o.Tile, o.At, share * o.Weight})
		}
	}
	return out
}
