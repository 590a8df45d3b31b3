package floor

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("mosaic", newMosaic) }

type mosaic struct {
	mat, room frame
	nameSlot  int
	names     []string
	shares    [][]share // for each mat
	silence   int64
	cells     []float64
	values    [2]schemas.Value
}

// share is the part of a mat's cell that falls in a cell of the room.
type share struct {
	from, to int32
	part     float64
}

type placement struct {
	X, Y, Rotate float64
	Stagger      bool
}

type mosaicState struct {
	started bool
	mats    []matState
}

type matState struct {
	cells []float64
	heard int64
	fresh bool
}

const mostRoomCells = 1 << 20

func newMosaic(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field, By string
		Pitch     float64
		Mats      operators.Ordered[placement]
		Silence   schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	// The state follows the mats' names, whatever order they are written in.
	slices.SortFunc(p.Mats, func(a, b operators.Entry[placement]) int { return strings.Compare(a.Name, b.Name) })
	in := s.Inputs[0]
	m := &mosaic{mat: findFrame(s, in, p.Field, pressureUnit), nameSlot: -1, names: p.Mats.Names(), silence: int64(p.Silence)}
	if len(p.Mats) == 0 {
		s.Errorf("mats", "there are no mats; list them like this: mats: bed: {x: 0, y: 0}")
	} else if len(p.Mats) > 1 || in.Fields.Index(p.By) >= 0 {
		m.nameSlot, _ = required(s, "by", in, p.By, schemas.String.Type())
	}
	if s.Failed() {
		return nil, nil
	}
	if m.layOut(s, p.Mats, p.Pitch); s.Failed() {
		return nil, nil
	}
	s.DeclareShape(m.names, m.mat.rows, m.mat.cols)
	return m, schemas.Fields{m.room.field(pressureUnit), schemas.String.Field("stopped")}
}

// centres returns the places of a mat's cells, in cells of the room, whose first is at (0, 0).
func (p placement) centres(mat frame, pitch float64) []plane.Point {
	sin, cos := math.Sincos(p.Rotate * math.Pi / 180)
	exact := func(x float64) float64 { return math.Round(x*1e6) / 1e6 } // so that aligned cells stay whole
	points := make([]plane.Point, mat.rows*mat.cols)
	for i := range points {
		row := i / mat.cols
		u, v := float64(i%mat.cols)+0.5, float64(row)+0.5
		if p.Stagger && row%2 == 1 {
			u += 0.5
		}
		points[i] = plane.Point{X: exact(p.X*cm/pitch + u*cos - v*sin - 0.5), Y: exact(p.Y*cm/pitch + u*sin + v*cos - 0.5)}
	}
	return points
}

// layOut sizes the room and shares each mat's cells bilinearly among the room's, which keeps weights and centres.
func (m *mosaic) layOut(s *operators.Spec, mats operators.Ordered[placement], pitch float64) {
	m.room = frame{name: m.mat.name}
	centres := make([][]plane.Point, len(mats))
	for i, mat := range mats {
		centres[i] = mat.Value.centres(m.mat, pitch)
		box := plane.Bounds(centres[i])
		if box.Min.X < 0 || box.Min.Y < 0 {
			s.Errorf("mats."+mat.Name, "mat %q reaches below x = 0 or y = 0; add %.2f m to x and %.2f m to y", mat.Name,
				math.Ceil(max(0, -box.Min.X)*pitch)/cm, math.Ceil(max(0, -box.Min.Y)*pitch)/cm)
		}
		m.room.cols = max(m.room.cols, int(min(math.Ceil(box.Max.X), mostRoomCells))+1)
		m.room.rows = max(m.room.rows, int(min(math.Ceil(box.Max.Y), mostRoomCells))+1)
	}
	if m.room.rows*m.room.cols > mostRoomCells {
		s.Errorf("mats", "the room would have over %d cells; x and y are in metres", mostRoomCells)
	}
	if s.Failed() {
		return
	}
	m.cells, m.shares = m.room.buffer(), make([][]share, len(mats))
	for i := range mats {
		for from, at := range centres[i] {
			col, u := math.Modf(at.X)
			row, v := math.Modf(at.Y)
			for corner, part := range [4]float64{(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v} {
				if part > 0 {
					m.shares[i] = append(m.shares[i], share{int32(from), int32((int(row)+corner/2)*m.room.cols + int(col) + corner%2), part})
				}
			}
		}
	}
}

func (m *mosaic) NewState() operators.State {
	st := &mosaicState{mats: make([]matState, len(m.names))}
	for i := range st.mats {
		st.mats[i].cells = m.mat.buffer()
	}
	return st
}

func (st *mosaicState) Code(c *operators.Codec) {
	c.Bool(&st.started)
	for i := range st.mats {
		c.Array(st.mats[i].cells)
		c.Int64(&st.mats[i].heard)
		c.Bool(&st.mats[i].fresh)
	}
}

func (m *mosaic) Process(c *operators.Context, _ int, r schemas.Record) error {
	index := 0
	if m.nameSlot >= 0 {
		name := r.Values[m.nameSlot].Str()
		if index = slices.Index(m.names, name); index < 0 {
			return fmt.Errorf("mat %q is not among the mats%s", name, suggest.Hint(name, m.names))
		}
	}
	if err := checkRange(m.mat.cells(r)); err != nil {
		return err
	}
	st := c.State.(*mosaicState)
	if !st.started {
		for i := range st.mats {
			st.mats[i].heard = c.Now
		}
		st.started = true
	}
	mat := &st.mats[index]
	mat.heard = c.Now
	if mat.fresh { // a mat has missed its turn
		m.emit(c, st)
	}
	copy(mat.cells, m.mat.cells(r))
	mat.fresh = true
	if !slices.ContainsFunc(st.mats, func(s matState) bool { return !s.fresh }) {
		m.emit(c, st)
	}
	return nil
}

func (m *mosaic) emit(c *operators.Context, st *mosaicState) {
	clear(m.cells)
	var stopped []string
	for i := range st.mats {
		mat := &st.mats[i]
		for _, s := range m.shares[i] {
			m.cells[s.to] += s.part * mat.cells[s.from]
		}
		if mat.fresh = false; c.Now-mat.heard >= m.silence {
			stopped = append(stopped, m.names[i])
		}
	}
	m.values = [2]schemas.Value{m.room.value(m.cells), schemas.StringValue(strings.Join(stopped, ", "))}
	c.Emit(c.Now, m.values[:])
}
