package core

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("window", newWindow) }

// maxCells bounds the numbers that one key's window holds: 128 MB.
const maxCells = 1 << 24

type windowParams struct {
	Fields, Keep                      []string
	Size, Gap, Before, After, Holdoff *schemas.Duration
	Step                              json.RawMessage
	Count, Min, Max                   int
	Trigger, Peak                     *string
}

// column is a field that is collected. It takes width numbers of a row, from offset on.
type column struct {
	name                string
	slot, offset, width int
	stacked             bool
	buffer              []float64
}

// collector does what all sorts of window share: it stores samples and emits runs of them.
type collector struct {
	columns           []column
	width             int
	keep              []int
	min, max          int
	sample, times     []float64
	row               []schemas.Value
	short, incomplete *operators.Counter
}

func newWindow(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p windowParams
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	w := &collector{min: p.Min, max: p.Max, short: s.Counter("too_short"), incomplete: s.Counter("missing_value")}
	length := 0
	if p.Count > 0 && (p.Min == 0 || p.Min == p.Count) {
		w.min, length = p.Count, p.Count
	}
	out := w.collect(s, in, p, length)
	var kept schemas.Fields
	w.keep, kept = family.Pick(s, "keep", in, p.Keep)
	s.DeclareShape(w.width, out.Names(), kept)
	for i, f := range kept {
		out = addField(s, family.Item("keep", i), out, f)
	}
	out = addField(s, "fields", out, schemas.Type{Kind: schemas.Vector, Unit: "s", Cols: length}.Field("times"))
	out = addField(s, "fields", out, instant.Field("start"))
	w.min, w.max = max(w.min, 1), min(w.max, maxCells/max(1, w.width))
	switch {
	case p.Count > w.max:
		s.Errorf("count", "a window of these fields holds at most %d records; lower count or raise max", w.max)
	case w.min > w.max || (p.Count > 0 && w.min > p.Count):
		s.Errorf("min", "no window can have %d records; lower min", w.min)
	}
	if p.Trigger != nil {
		out = addField(s, "fields", out, schemas.Int.Field("trigger"))
	}
	return p.build(s, w), out
}

// build chooses the sort of window, and refuses the parameters of other sorts.
func (p *windowParams) build(s *operators.Spec, w *collector) operators.Operator {
	only := func(allowed ...string) {
		given := []bool{p.Size != nil, p.Step != nil, p.Count > 0, p.Gap != nil, p.Before != nil, p.After != nil, p.Holdoff != nil, p.Peak != nil}
		for i, name := range []string{"size", "step", "count", "gap", "before", "after", "holdoff", "peak"} {
			if given[i] && !slices.Contains(allowed, name) {
				s.Errorf(name, "%s does not apply to a window by %s; remove one of them", name, allowed[0])
			}
		}
		s.DeclareShape(allowed[0])
	}
	switch {
	case p.Trigger != nil:
		only("trigger", "before", "after", "holdoff", "peak")
		return newTriggerWindow(s, p, w)
	case p.Size != nil:
		only("size", "step")
		var step *schemas.Duration
		if p.Step != nil && json.Unmarshal(p.Step, &step) != nil {
			s.Errorf("step", `the step of a window by size is a duration, such as "500ms"`)
		}
		return &timeWindow{collector: w, grid: fixedGrid(s, *p.Size, step), missed: s.Counter("missed_window")}
	case p.Count > 0:
		only("count", "step", "gap")
	case p.Gap != nil:
		only("gap")
	default:
		s.Errorf("", "say where a window ends, with size, count, gap or trigger")
	}
	return newRunWindow(s, p, w)
}

// collect sets up the columns, and returns their fields in the output.
func (w *collector) collect(s *operators.Spec, in operators.Input, p windowParams, length int) (out schemas.Fields) {
	collectable := func(t schemas.Type) bool {
		return t.Numeric() || t.Kind == schemas.Bool || (t.Kind == schemas.Vector && t.Cols > 0)
	}
	if p.Fields == nil {
		for _, f := range in.Fields {
			if (f.Type.Kind == schemas.Null || collectable(f.Type)) && !f.Type.Optional && !slices.Contains(p.Keep, f.Name) {
				p.Fields = append(p.Fields, f.Name)
			}
		}
	}
	slots, fields := family.Pick(s, "fields", in, p.Fields)
	for i, f := range fields {
		col := column{name: f.Name, slot: slots[i], offset: w.width, width: 1}
		t := schemas.Type{Kind: schemas.Vector, Unit: f.Type.Unit, Cols: length}
		switch {
		case f.Type.Kind == schemas.Null:
			t = f.Type
		case !collectable(f.Type):
			s.Errorf(family.Item("fields", i), "field %q is %s, but only numbers, bools and vectors of a fixed length are collected; list it under keep", f.Name, f.Type)
		case f.Type.Kind == schemas.Vector:
			col.stacked, col.width = true, f.Type.Cols
			t.Kind, t.Rows, t.Cols = schemas.Matrix, length, col.width
		}
		w.columns, w.width = append(w.columns, col), w.width+col.width
		out = addField(s, family.Item("fields", i), out, t.Field(f.Name))
	}
	return out
}

// read puts a record's numbers in w.sample. It reports false, and counts, if one is missing.
func (w *collector) read(r schemas.Record) (bool, error) {
	w.sample = w.sample[:0]
	for i := range w.columns {
		col := &w.columns[i]
		switch v := r.Values[col.slot]; v.Kind() {
		case schemas.Null:
			w.incomplete.N++
			return false, nil
		case schemas.Bool:
			w.sample = append(w.sample, float64(v.Int()))
		case schemas.Vector:
			if len(v.Floats()) != col.width {
				return false, fmt.Errorf("field %q has %d values, expected %d", col.name, len(v.Floats()), col.width)
			}
			w.sample = append(w.sample, v.Floats()...)
		default:
			w.sample = append(w.sample, v.Float())
		}
	}
	return true, nil
}

func (w *collector) errFull() error {
	return fmt.Errorf("the window is full at %d records; raise max or shorten the window", w.max)
}

// remember copies the kept fields of a record.
func (w *collector) remember(kept []schemas.Value, r schemas.Record) {
	for i, slot := range w.keep {
		kept[i] = r.Values[slot].Clone()
	}
}

// emit passes on the samples from index i up to j, unless they are too few.
func (w *collector) emit(c *operators.Context, b *samples, i, j int, start, end int64, kept []schemas.Value, extra ...schemas.Value) {
	if j-i < w.min {
		w.short.N++
		return
	}
	cells := b.cells[(b.head+i)*w.width : (b.head+j)*w.width]
	w.row = w.row[:0]
	for k := range w.columns {
		w.row = append(w.row, w.columns[k].gather(cells, w.width))
	}
	w.times = w.times[:0]
	for _, t := range b.live()[i:j] {
		w.times = append(w.times, nanos.Seconds(t-start))
	}
	w.row = append(append(w.row, kept...), schemas.VectorValue(w.times), schemas.IntValue(start))
	w.row = append(w.row, extra...)
	c.Emit(end, w.row)
}

func (col *column) gather(cells []float64, stride int) schemas.Value {
	rows := len(cells) / stride
	col.buffer = slices.Grow(col.buffer[:0], rows*col.width)[:rows*col.width]
	if !col.stacked {
		for i := range col.buffer {
			col.buffer[i] = cells[i*stride+col.offset]
		}
		return schemas.VectorValue(col.buffer)
	}
	for i := range rows {
		copy(col.buffer[i*col.width:(i+1)*col.width], cells[i*stride+col.offset:])
	}
	return schemas.MatrixValue(rows, col.width, col.buffer)
}
