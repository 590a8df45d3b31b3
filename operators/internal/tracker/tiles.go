package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// Where a tile's reading holds its place in the grid, after its four cells.
const (
	TileColumn = 4
	TileRow    = 5
)

// corners gives each cell's side of the tile along x and y.
var corners = [4][2]int{{0, 0}, {1, 0}, {1, 1}, {0, 1}}

// Tiles is a floor of square tiles with a load cell under each corner. A weight W
// at fraction (u, v) of a tile loads the cells with W(1−u)(1−v), Wu(1−v), Wuv and
// W(1−u)v. A person is that load spread over a square, which can reach four tiles.
//
// Nobody's feet fill that square, so how the load divides between tiles is
// uncertain, while its total and its centre are not. The noise therefore includes
// the covariance of the cells' loads under one random point of the square, less the
// part that the point's position explains. That is next to nothing inside a tile.
type Tiles struct {
	// Size is the side of a tile, and Footprint that of the square.
	Size, Footprint float64
	// Variance is that of one cell. Bounce is the noise of the whole load, as a share of it.
	Variance, Bounce float64
	// MinWeight is the least load that can be a person.
	MinWeight float64
	// Weight is the index of the weight in the state.
	Weight int
	// Cells names each tile's cells, by the tile's name.
	Cells map[string]*[4]string

	fixes []Fix
	loads []Fix
}

// span describes a uniform load along one axis of one tile, in tile widths. Index
// 0 is the share that goes to the low side and 1 to the high side.
type span struct {
	mean, slope [2]float64
	// lever is the covariance with the point's standardised position, and square the second moments.
	lever  [2]float64
	square [2][2]float64
}

// set fills the span for a load over centre ± half, which must overlap the tile.
func (s *span) set(centre, half float64) {
	lo, hi := max(centre-half, 0), min(centre+half, 1)
	density := 1 / (2 * half)
	share, mid, variance := (hi-lo)*density, (lo+hi)/2, (hi-lo)*(hi-lo)/12
	s.mean = [2]float64{share * (1 - mid), share * mid}
	s.slope = [2]float64{}
	if hi < 1 {
		s.slope = [2]float64{density * (1 - hi), density * hi}
	}
	if lo > 0 {
		s.slope[0] -= density * (1 - lo)
		s.slope[1] -= density * lo
	}
	scale := share * 2 * math.Sqrt(3) * density
	s.lever = [2]float64{scale * ((1-mid)*(mid-centre) - variance), scale * (mid*(mid-centre) + variance)}
	mixed := share * (mid*(1-mid) - variance)
	s.square = [2][2]float64{{s.mean[0] - mixed, mixed}, {mixed, s.mean[1] - mixed}}
}

// Observe implements [Observer]. It takes the tiles under the person, and looks at
// those around for other people.
func (m *Tiles) Observe(b *Batch, belief *kalman.Gaussian, readings []Reading, level float64) int {
	x, y, ok := m.linearisationPoint(belief, readings)
	if !ok {
		return len(readings)
	}
	weight, noise := belief.Mean[m.Weight], level*m.Variance
	half := min(max(m.Footprint/m.Size/2, 1e-6), 0.499)
	if len(readings) == 1 {
		x, y, half = m.confine(&readings[0], x, y, half, weight)
	}
	var shared [kalman.MaxBatch][3]float64 // each cell's mean and two levers
	pressed := 0                           // cells around the person that carry a load
	for i := len(readings) - 1; i >= 0; i-- {
		r := &readings[i]
		u, v := x/m.Size-r.Values[TileColumn], y/m.Size-r.Values[TileRow]
		switch away := max(math.Abs(u-0.5), math.Abs(v-0.5)) - 0.5; {
		case away >= 1:
		case away >= half:
			for _, load := range r.Values[:4] {
				if load > 0 && load*load > 25*noise {
					pressed++
				}
			}
		case !b.has(r.Device) && b.M < kalman.MaxBatch:
			m.addTile(b, r, &shared, u, v, half, weight, noise)
		}
	}
	b.Crowded = pressed > 1 // one alone may be a fault
	surplus, carried, square := 0.0, 0.0, weight*weight
	for j := range b.M {
		p := &shared[j]
		carried += p[0]
		row, p0, p1, p2 := &b.R[j], square*(1-m.Bounce*m.Bounce)*p[0], square*p[1], square*p[2]
		for k := range j + 1 {
			q := &shared[k]
			row[k] -= p0*q[0] + p1*q[1] + p2*q[2]
			b.R[k][j] = row[k]
		}
		if !b.Out.Has(j) {
			b.Innovation[j] -= b.H[j][0]*(belief.Mean[0]-x) + b.H[j][1]*(belief.Mean[1]-y)
			surplus += b.Innovation[j]
		}
	}
	b.Surplus = surplus > 3*math.Sqrt(noise*float64(b.M))
	// At the edge of a gap some of the load is felt by no cell, and which foot that is stays unknown.
	b.Blind = m.Footprint / 2 * min(max(1-carried, 0), 0.5)
	b.Deficit = surplus < -m.MinWeight
	return len(readings)
}

// confine keeps the footprint within a tile that reports alone and carries nearly the
// whole person, as on a floor that sends only its loaded tiles.
func (m *Tiles) confine(r *Reading, x, y, half, weight float64) (_, _, _ float64) {
	const least = 1e-6
	column, row := r.Values[TileColumn], r.Values[TileRow]
	u, v := x/m.Size-column, y/m.Size-row
	room := min(u, 1-u, v, 1-v)
	if room >= half || room < -0.1 {
		return x, y, half
	}
	inside := func(centre float64) float64 { return max(min(centre+half, 1)-max(centre-half, 0), 0) / (2 * half) }
	if load := r.Values[0] + r.Values[1] + r.Values[2] + r.Values[3]; load < weight*(1+inside(u)*inside(v))/2 {
		return x, y, half
	}
	u, v = min(max(u, 2*least), 1-2*least), min(max(v, 2*least), 1-2*least)
	return (column + u) * m.Size, (row + v) * m.Size, max(room*0.999, least)
}

func (m *Tiles) addTile(b *Batch, r *Reading, shared *[kalman.MaxBatch][3]float64, u, v, half, weight, noise float64) {
	names := m.Cells[r.Device]
	if names == nil { // a swap has taken the tile off the map
		return
	}
	var sx, sy span
	sx.set(u, half)
	sy.set(v, half)
	first, perMetre := b.M, weight/m.Size
	for i, c := range corners {
		mx, my := sx.mean[c[0]], sy.mean[c[1]]
		h := b.add(r, i, names[i], weight*mx*my, noise)
		h[0], h[1], h[m.Weight] = perMetre*sx.slope[c[0]]*my, perMetre*mx*sy.slope[c[1]], mx*my
		shared[first+i] = [3]float64{mx * my, sx.lever[c[0]] * my, mx * sy.lever[c[1]]}
	}
	for i, c := range corners { // the lower triangle; Observe mirrors it
		row, alongX, alongY := b.R[first+i][first:], &sx.square[c[0]], &sy.square[c[1]]
		for k, d := range corners[:i+1] {
			row[k] += weight * weight * alongX[d[0]] * alongY[d[1]]
		}
	}
}

// linearisationPoint is the belief's mean, unless that is too vague to say which
// tiles carry the person: then it is the nearest centre of pressure that could be theirs.
func (m *Tiles) linearisationPoint(belief *kalman.Gaussian, readings []Reading) (x, y float64, ok bool) {
	x, y = belief.Mean[0], belief.Mean[1]
	spread := belief.Spread()
	if spread < m.Size/15 {
		return x, y, true
	}
	ok = spread < m.Size/6
	nearest := 4*spread + m.Footprint/2
	m.fixes = m.Locate(m.fixes[:0], readings)
	for _, f := range m.fixes {
		d := math.Hypot(f.X-belief.Mean[0], f.Y-belief.Mean[1])
		if d < nearest && f.Weight > 0.8*belief.Mean[m.Weight] {
			x, y, ok, nearest = f.X, f.Y, true, d
		}
	}
	return x, y, ok
}

func (b *Batch) has(device string) bool {
	for j := 0; j < b.M; j += 4 {
		if b.Channels[j].Device == device {
			return true
		}
	}
	return false
}

// Locate implements [Locator]. It gives the centre of pressure of each group of
// tiles whose loads are within a footprint of each other.
func (m *Tiles) Locate(fixes []Fix, readings []Reading) []Fix {
	m.loads = m.loads[:0]
	for i := range readings {
		v := &readings[i].Values
		load := v[0] + v[1] + v[2] + v[3]
		if load < m.MinWeight/4 || readings[i].Missing != 0 {
			continue
		}
		part := Fix{X: (v[TileColumn] + (v[1]+v[2])/load) * m.Size, Y: (v[TileRow] + (v[2]+v[3])/load) * m.Size, Weight: load}
		m.loads = merge(m.loads, part, max(m.Footprint, m.Size/2))
	}
	for _, f := range m.loads {
		if f.Weight >= m.MinWeight {
			// Twice the cells' noise, for the slivers of load that were too light to count.
			f.Spread = 2 * m.Size * math.Sqrt(m.Variance) / f.Weight
			fixes = append(fixes, f)
		}
	}
	return fixes
}

func merge(loads []Fix, part Fix, reach float64) []Fix {
	for i := range loads {
		if f := &loads[i]; math.Hypot(f.X-part.X, f.Y-part.Y) < reach {
			f.Weight += part.Weight
			f.X += (part.X - f.X) * part.Weight / f.Weight
			f.Y += (part.Y - f.Y) * part.Weight / f.Weight
			return loads
		}
	}
	return append(loads, part)
}
