// Package family holds what the families of operators have in common: how they
// register, check their parameters and lay out their output.
package family

import (
	"embed"
	"slices"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// Constructor is [operators.Definition.New].
type Constructor = func(*operators.Spec) (operators.Operator, schemas.Fields)

// Registrar returns the function that registers a family's operators, each with
// the file NAME.cue. One whose StateVersion is past 0 calls [operators.Register] itself.
func Registrar(family string, definitions embed.FS) func(name string, build Constructor) {
	return func(name string, build Constructor) {
		text, err := definitions.ReadFile(name + ".cue")
		if err != nil {
			panic(err)
		}
		operators.Register(operators.Definition{Name: name, Family: family, CUE: string(text), New: build})
	}
}

// Item is the path of a list parameter's item.
func Item(param string, i int) string { return param + "." + strconv.Itoa(i) }

// Pick finds the fields of an input that a parameter lists.
func Pick(s *operators.Spec, param string, in operators.Input, names []string) (slots []int, fields schemas.Fields) {
	for i, name := range names {
		slot, t := s.Slot(Item(param, i), in, name, schemas.Type{})
		slots, fields = append(slots, slot), append(fields, t.Field(name))
	}
	return slots, fields
}

// Position finds a name among the names of some sort of thing. After a mistake it returns -1.
func Position(s *operators.Spec, param, sort, name string, names []string) int {
	i := slices.Index(names, name)
	if i < 0 {
		s.Errorf(param, "unknown %s %q%s (there are %s)", sort, name, suggest.Hint(name, names), strings.Join(names, ", "))
	}
	return i
}
