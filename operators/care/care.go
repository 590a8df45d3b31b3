// Package care registers the operators that tell where people are and what is
// usual for them. It exports nothing.
package care

import (
	"embed"
	"fmt"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

func register(name string, build func(*operators.Spec) (operators.Operator, schemas.Fields)) {
	text, err := definitions.ReadFile(name + ".cue")
	if err != nil {
		panic(err)
	}
	operators.Register(operators.Definition{Name: name, Family: "care", CUE: string(text), New: build})
}

// maxNames bounds the beacons, members or doors that one key remembers.
const maxNames = 1000

func tooMany(what, param string) error {
	return fmt.Errorf("the key already has %d %s; check the field that %s names", maxNames, what, param)
}

// extended is an output of the input's fields and more, which replace any of the same name.
type extended struct {
	slots []int
	row   []schemas.Value
}

func extend(in schemas.Fields, more ...schemas.Field) (extended, schemas.Fields) {
	var e extended
	for _, f := range more {
		var slot int
		in, slot = in.With(f)
		e.slots = append(e.slots, slot)
	}
	e.row = make([]schemas.Value, len(in))
	return e, in
}

func (e *extended) emit(c *operators.Context, r schemas.Record, more ...schemas.Value) {
	copy(e.row, r.Values)
	for i, slot := range e.slots {
		e.row[slot] = more[i]
	}
	c.Emit(r.Time, e.row)
}

// slotOf finds a field of the only input. It may be optional.
func slotOf(s *operators.Spec, param, name string, kind schemas.Kind) int {
	slot, _ := s.Slot(param, s.Inputs[0], name, kind.Type().OrMissing())
	return slot
}
