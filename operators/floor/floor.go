// Package floor holds the operators for sensing floors: pressure mats and tiles
// on load cells. Places are in metres, sizes in centimetres, pressures in N/cm²
// and weights in kilograms.
package floor

import (
	"embed"
	"fmt"
	"math"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("floor", definitions)

const pressureUnit = "N/cm2"

func number(name, unit string) schemas.Field { return schemas.Float.Type().In(unit).Field(name) }

// required is Spec.Slot for a field that has to be in every record.
func required(s *operators.Spec, param string, in operators.Input, name string, want schemas.Type) (int, schemas.Type) {
	slot, got := s.Slot(param, in, name, want)
	if got.Optional {
		s.Errorf(param, "field %q of %q is optional, but is needed in every record; take the ? off it", name, in.Name)
	}
	return slot, got
}

// frame is an input's matrix of cells.
type frame struct {
	name             string
	slot, rows, cols int
}

func findFrame(s *operators.Spec, in operators.Input, name, unit string) frame {
	slot, got := required(s, "field", in, name, schemas.Matrix.Type().In(unit))
	if slot >= 0 && got.Rows == 0 {
		s.Errorf("field", "the size of %q is not known; state it in the source: fields: %s: {rows: 16, cols: 32}", name, name)
	}
	return frame{name, slot, got.Rows, got.Cols}
}

func (f frame) field(unit string) schemas.Field {
	return schemas.Type{Kind: schemas.Matrix, Rows: f.rows, Cols: f.cols, Unit: unit}.Field(f.name)
}

func (f frame) buffer() []float64 { return make([]float64, f.rows*f.cols) }

func (f frame) cells(r schemas.Record) []float64 { return r.Values[f.slot].Floats() }

func (f frame) value(cells []float64) schemas.Value {
	return schemas.MatrixValue(f.rows, f.cols, cells)
}

// resettable splits a node's inputs into the one that it works on and the index of "reset", or -1.
func resettable(s *operators.Spec) (operators.Input, int) {
	switch {
	case len(s.Inputs) == 1:
		return s.Inputs[0], -1
	case s.Inputs[0].Name == "reset":
		return s.Inputs[1], 0
	}
	return s.Inputs[0], 1
}

// findTile finds the field that names a tile.
func findTile(s *operators.Spec, in operators.Input) int {
	slot, got := required(s, "from", in, "tile", schemas.Type{})
	if slot >= 0 && got.Kind != schemas.Int && got.Kind != schemas.String {
		s.Errorf("from", "field \"tile\" of %q is %s, but an int or a string is expected", in.Name, got)
	}
	return slot
}

// findNumbers finds the numeric fields with these names.
func findNumbers(s *operators.Spec, in operators.Input, unit string, names ...string) []int {
	slots := make([]int, len(names))
	for i, name := range names {
		slots[i], _ = required(s, "from", in, name, schemas.Float.Type().In(unit))
	}
	return slots
}

// absurd is beyond any reading, and far enough from overflow for sums of squares.
const absurd = 1e12

// checkRange refuses readings that would overflow, and so spoil a key's state for good.
func checkRange(readings []float64) error {
	for i, x := range readings {
		if math.Abs(x) > absurd {
			return fmt.Errorf("value %d is %v, which no floor reads", i+1, x)
		}
	}
	return nil
}
