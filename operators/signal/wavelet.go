package signal

import (
	"fmt"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/wavelet"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("wavelet", newWavelet) }

func newWavelet(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field, Wavelet string
		Levels         int
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	t := newTransform(s, p.Field, "levels", fmt.Sprint("level ", p.Levels), 1<<p.Levels)
	dwt := wavelet.New(checkWavelet(s, p.Wavelet))
	typ := schemas.Type{Kind: schemas.Vector, Unit: t.channel.typ.Unit, Cols: t.channel.typ.Cols}
	var slots []int
	for level := range p.Levels {
		if typ.Cols > 0 {
			typ.Cols = dwt.Len(typ.Cols)
		}
		slots = append(slots, t.out.Add(typ.Field(fmt.Sprint(p.Field, "_detail", level+1))))
	}
	last := t.out.Add(typ.Field(p.Field + "_approximation"))
	t.apply = func(x []float64, out []schemas.Value) {
		approximation, details := dwt.Decompose(x, p.Levels)
		out[last] = schemas.VectorValue(approximation)
		for i, d := range details {
			out[slots[i]] = schemas.VectorValue(d)
		}
	}
	return t, t.out.Fields
}

// checkWavelet returns the name, or after a mistake a stand-in.
func checkWavelet(s *operators.Spec, name string) string {
	if wavelet.New(name) == nil {
		s.Errorf("wavelet", "unknown wavelet %q%s (there are haar, db2 to db10 and sym2 to sym10)", name, suggest.Hint(name, wavelet.Names()))
		return "haar"
	}
	return name
}
