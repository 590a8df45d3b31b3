// Package care registers the operators that tell where people are and what is
// usual for them. It exports nothing.
package care

import (
	"embed"
	"fmt"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("care", definitions)

// maxNames bounds the beacons, members or doors that one key remembers.
const maxNames = 1000

func tooMany(what, param string) error {
	return fmt.Errorf("the key already has %d %s; check the field that %s names", maxNames, what, param)
}

// slotOf finds a field of the only input. It may be optional.
func slotOf(s *operators.Spec, param, name string, kind schemas.Kind) int {
	slot, _ := s.Slot(param, s.Inputs[0], name, kind.Type().OrMissing())
	return slot
}
