// Package room acts out scenes on a floor, as the forces that bodies and things
// put on it, and turns those into the readings of a pressure mat or of tiles. It
// knows nothing of any detector. Units are metres, kilograms and seconds; a place
// or direction is the complex number x + iy, so that a product is a rotation.
package room

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

const gravity = 9.80665

// contact is a patch of floor under load: an ellipse in which the pressure falls
// off as under an elastic ball, or a rectangle pressed evenly.
type contact struct {
	at, along complex128
	a, b      float64 // half its length and half its width
	load      float64
	flat      bool
}

// scatter hands the load out over points about step apart.
func (c contact) scatter(step float64, put func(at complex128, load float64)) {
	nu, nv := max(3, int(2*c.a/step)+1), max(3, int(2*c.b/step)+1)
	each := func(visit func(u, v, height float64)) {
		for i := range nu {
			for j := range nv {
				u, v := float64(2*i+1)/float64(nu)-1, float64(2*j+1)/float64(nv)-1
				if c.flat {
					visit(u, v, 1)
				} else if h := 1 - u*u - v*v; h > 0 {
					visit(u, v, math.Sqrt(h))
				}
			}
		}
	}
	total := 0.0
	each(func(_, _, height float64) { total += height })
	each(func(u, v, height float64) { put(c.at+c.along*complex(u*c.a, v*c.b), c.load*height/total) })
}

// pose is the contacts of one body or thing.
type pose []contact

// placed returns the pose turned from the x axis to a direction and moved to a place.
func (p pose) placed(at, along complex128) pose {
	out := make(pose, len(p))
	for i, c := range p {
		c.at, c.along = at+c.at*along, c.along*along
		out[i] = c
	}
	return out
}

// times returns the pose with its loads multiplied.
func (p pose) times(k float64) pose {
	out := p.placed(0, 1)
	for i := range out {
		out[i].load *= k
	}
	return out
}

// weighing returns the pose with its loads scaled to this sum.
func (p pose) weighing(mass float64) pose {
	_, load := p.centre()
	return p.times(mass / load)
}

// centre returns the centre of pressure and the load.
func (p pose) centre() (at complex128, load float64) {
	for _, c := range p {
		at, load = at+scale(c.at, c.load), load+c.load
	}
	if load == 0 {
		return 0, 0
	}
	return scale(at, 1/load), load
}

func scale(z complex128, k float64) complex128 { return z * complex(k, 0) }

func heading(degrees float64) complex128 { return cmplx.Rect(1, degrees*math.Pi/180) }

func unit(z complex128) complex128 { return scale(z, 1/cmplx.Abs(z)) }

func clamp(x float64) float64 { return min(max(x, 0), 1) }

// dice draws a scene's chances.
type dice struct{ *rand.Rand }

func (d dice) between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

func (d dice) sign() float64 { return float64(2*d.IntN(2) - 1) }
