package graph

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
)

var (
	missingName = regexp.MustCompile(`^(?:reference|builtin package) "(?:[^"]*/)?(\w+)" (?:not found|undefined)`)
	definition  = regexp.MustCompile(`(?m)^#\w+`)
)

// importHint completes CUE's message about a shipped package that is not imported, or a misspelt definition of one.
func importHint(message string) string {
	if typed, ok := strings.CutPrefix(message, "undefined field: #"); ok {
		var names []string
		for _, text := range Packages() {
			names = append(names, definition.FindAllString(string(text), -1)...)
		}
		slices.Sort(names)
		if slices.Contains(names, "#"+typed) {
			return "; it is in another package"
		}
		return suggest.Hint("#"+typed, names)
	}
	name := missingName.FindStringSubmatch(message)
	switch {
	case name == nil:
		return ""
	case name[1] == "schemas":
		return fmt.Sprintf("; start the file with: import %q", path.Join(modulePath, "schemas"))
	case slices.Contains(Shipped(), "pipelines/"+strings.ToLower(name[1])):
		return fmt.Sprintf("; start the file with: import %q", path.Join(modulePath, "pipelines", strings.ToLower(name[1])))
	}
	return ""
}
