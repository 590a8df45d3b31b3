package graph

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is one mistake in a pipeline.
type Problem struct {
	File         string
	Line, Column int
	Message      string
}

func (p Problem) Error() string {
	switch {
	case p.File == "":
		return p.Message
	case p.Line == 0:
		return p.File + ": " + p.Message
	}
	return fmt.Sprintf("%s:%d:%d: %s", p.File, p.Line, p.Column, p.Message)
}

// Problems is the error of a pipeline that does not load: every mistake found, a line each.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}

// place is a path in the pipeline, with the words that name it in a message.
type place struct {
	path    []string
	subject string // such as `node "hit"`
	node    string
	depth   int // how much of path the subject stands for
}

func sectionPlace(section, name string) place {
	return place{path: []string{section, name}, subject: fmt.Sprintf("%s %q", strings.TrimSuffix(section, "s"), name), depth: 2}
}

func nodePlace(name string) place {
	at := place{subject: fmt.Sprintf("node %q", name), node: name}
	for _, part := range splitPath(name) {
		at.path = append(at.path, "nodes", part)
	}
	at.depth = len(at.path)
	return at
}

func (at place) field(names ...string) place {
	at.path = slices.Concat(at.path, names)
	return at
}

// param is the path below the subject.
func (at place) param() string { return strings.Join(at.path[at.depth:], ".") }

func splitPath(path string) []string {
	if path == "" {
		return nil
	}
	return strings.Split(path, ".")
}

// report collects the problems of one load.
type report struct {
	origin   *origin
	problems Problems
	failed   bool // also by a mistake that only follows from another
}

func (r *report) errorf(at place, format string, args ...any) {
	r.problems = append(r.problems, r.origin.problem(at.path, at.says(fmt.Sprintf(format, args...))))
}

func (at place) says(message string) string {
	if at.subject == "" {
		return message
	}
	return at.subject + ": " + message
}

func (r *report) err() error {
	if len(r.problems) == 0 {
		if r.failed {
			return Problems{{Message: "a field's type could not be worked out"}}
		}
		return nil
	}
	slices.SortFunc(r.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column, cmp.Compare(a.Message, b.Message))
	})
	return slices.Compact(r.problems)
}

func listOf(names []string) string {
	const most = 14
	if len(names) > most {
		return strings.Join(names[:most], ", ") + ", …"
	}
	return strings.Join(names, ", ")
}
