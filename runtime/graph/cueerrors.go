package graph

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/errors"
	"cuelang.org/go/cue/token"
)

// cueErrors reports faults that CUE itself found, one line for each path.
func (r *report) cueErrors(at place, err error) {
	byPath := map[string][]errors.Error{}
	for _, e := range errors.Errors(err) {
		key := pathKey(e.Path())
		byPath[key] = append(byPath[key], e)
	}
	for _, group := range byPath {
		path := slices.Clone(group[0].Path())
		for i, name := range path {
			if plain, err := strconv.Unquote(name); err == nil {
				path[i] = plain
			}
		}
		where := place{path: path}
		if len(path) >= at.depth && slices.Equal(path[:at.depth], at.path[:at.depth]) {
			where = at
			where.path = path
		}
		message := r.summarise(where, group)
		if pos := r.blame(path, group); pos.IsValid() {
			r.problems = append(r.problems, r.origin.problemAt(pos, where.says(message)))
		} else {
			r.errorf(where, "%s", message)
		}
	}
}

// blame prefers a position in the pipeline's own files. It returns none where the path serves better.
func (r *report) blame(path []string, group []errors.Error) token.Pos {
	// A conflict's positions include the line that embeds a system, which comes before the value.
	written, known := r.origin.written[pathKey(path)]
	var any token.Pos
	for _, e := range group {
		for _, pos := range errors.Positions(e) {
			if r.origin.names[pos.Filename()] != "" && (!known || pos.Line() >= written.Line()) {
				return pos
			}
			if len(path) == 0 {
				any = pos
			}
		}
	}
	return any
}

func (r *report) summarise(at place, group []errors.Error) string {
	var values []string
	counts := map[string]int{}
	message := ""
	for _, e := range group {
		format, args := e.Msg()
		switch {
		case strings.Contains(format, "in empty disjunction"):
			continue
		case format == "field not allowed" && len(at.path) > 0:
			return r.notAllowed(at)
		case strings.HasPrefix(format, "conflicting values") && len(args) == 2:
			for _, arg := range args {
				value := fmt.Sprint(arg)
				if counts[value]++; counts[value] == 1 {
					values = append(values, value)
				}
			}
		}
		if message = firstLine(fmt.Sprintf(format, args...)); len(at.path) == 0 {
			message = firstLine(e.Error())
		}
	}
	if i := slices.IndexFunc(values, func(v string) bool { return counts[v] > 1 }); i >= 0 {
		given := values[i]
		message = fmt.Sprintf("%s is not allowed; expected %s", given, strings.Join(slices.Delete(values, i, i+1), " or "))
	}
	if strings.Contains(message, "cannot find package") || strings.Contains(message, "cannot find module") {
		return "an import cannot be found; shipped ones look like \"" + modulePath + "/pipelines/homecare\": " + message
	}
	if message += importHint(message); at.param() == "" {
		return message
	}
	return at.param() + ": " + message
}

func (r *report) notAllowed(at place) string {
	last := len(at.path) - 1
	var known []string
	if it, err := lookup(r.origin.root, at.path[:last]).Fields(cue.Optional(true)); err == nil {
		for it.Next() {
			if name := it.Selector().Unquoted(); !slices.Contains([]string{at.path[last], "op", "nodes", "expects", "output"}, name) {
				known = append(known, name)
			}
		}
	}
	return fmt.Sprintf("unknown parameter %q%s", at.param(), choices(at.path[last], known))
}
