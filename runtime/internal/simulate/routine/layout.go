package routine

import (
	"fmt"
	"math"
	"math/cmplx"
)

// room has one beacon, of its own name, in its middle. Places are x + iy in metres.
type room struct {
	name   string
	middle complex128
}

// spot is a place to be or to pass.
type spot struct {
	room   *room
	at     complex128
	sensor string // the motion sensor that watches it, if any
	// fidgets is how often an hour someone who stays there sets the sensor off.
	fidgets float64
	lying   bool
	// towards is the next spot on the way to the middle of the corridor.
	towards *spot
}

// layout is the unit as one resident uses it.
type layout struct {
	rooms                          []*room
	bed, chair, basin, sofa, table *spot
	corridor                       *spot
}

func newLayout(n int) layout {
	x := 6 * float64(n)
	own := func(what string) string { return fmt.Sprint(what, "-", n) }
	bedroom, bathroom := &room{own("bedroom"), complex(x, 3)}, &room{own("bathroom"), complex(x+3, 2)}
	corridor, lounge, dining := &room{"corridor", 12}, &room{"lounge", 4i}, &room{"dining", -4i}
	middle := &spot{room: corridor, at: complex(min(x, 12)-2, 0)}
	end := &spot{room: corridor, at: 2, towards: middle}
	door := &spot{room: bedroom, at: complex(x, 1), sensor: own("door"), towards: &spot{room: corridor, at: complex(x, 0), towards: middle}}
	return layout{
		rooms:    []*room{bedroom, bathroom, corridor, lounge, dining, {fmt.Sprint("bedroom-", n%Residents+1), complex(6*float64(n%Residents+1), 3)}},
		bed:      &spot{bedroom, complex(x-1.5, 5), own("bed"), 4, true, door},
		chair:    &spot{bedroom, complex(x+1, 4), own("chair"), 20, false, door},
		basin:    &spot{bathroom, complex(x+3, 2), own("basin"), 90, false, door},
		sofa:     &spot{lounge, 4i, "sofa", 20, false, end},
		table:    &spot{dining, -4i, "table", 40, false, end},
		corridor: middle,
	}
}

// route lists the spots after from on the way to another.
func route(from, to *spot) []*spot {
	var out []*spot
	for a := from; ; a = a.towards {
		var back []*spot
		for b := to; b != nil; b = b.towards {
			if b == a {
				return append(out, back...)
			}
			back = append([]*spot{b}, back...)
		}
		out = append(out, a.towards)
	}
}

// level is the mean strength, in dBm, at which a room's beacon hears a tag: free space, and a wall if the tag is elsewhere.
func (r *room) level(at complex128, in *room) float64 {
	level := -45 - 20*math.Log10(max(1, cmplx.Abs(at-r.middle)))
	if r != in {
		level -= 20
	}
	return level
}
