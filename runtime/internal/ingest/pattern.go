package ingest

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// labels are what is known about a message besides its content.
type labels map[string]string

// A pattern is the levels of an MQTT topic filter or URL path. A level is text, "+", a
// last "#", or a "{label}", which is a "+" with a name.
type pattern []string

var labelPattern = regexp.MustCompile(`\{([^{}]+)\}`)

func labelOf(level string) (string, bool) {
	if len(level) > 2 && level[0] == '{' && level[len(level)-1] == '}' {
		return level[1 : len(level)-1], true
	}
	return "", false
}

func parsePattern(text string) (pattern, error) {
	switch {
	case strings.HasPrefix(text, "$share/"):
		return nil, errors.New("a shared subscription would reorder a key's messages; leave $share out, as bridges stand in for each other anyway")
	case strings.ContainsRune(text, 0) || len(text) > 65535:
		return nil, errors.New("MQTT allows no NUL character, and at most 65535 bytes")
	}
	p := pattern(strings.Split(text, "/"))
	for i, level := range p {
		name, isLabel := labelOf(level)
		switch {
		case level == "#" && i < len(p)-1:
			return nil, errors.New(`"#" stands for all further levels, so it must be last; "+" stands for one`)
		case isLabel && slices.Index(p, level) < i:
			return nil, fmt.Errorf("the label %s is there twice", level)
		case level == "#", level == "+", isLabel && !strings.ContainsAny(name, "{}"):
		case strings.ContainsAny(level, "+#{}"):
			return nil, fmt.Errorf("in %q, a wildcard or label must be the whole level, between slashes", level)
		}
	}
	return p, nil
}

func (p pattern) labels() (names []string) {
	for _, level := range p {
		if name, ok := labelOf(level); ok {
			names = append(names, name)
		}
	}
	return names
}

func anyLevel(level string) bool { return level == "+" || strings.HasPrefix(level, "{") }

// filter is the pattern as a broker takes it.
func (p pattern) filter() string {
	levels := slices.Clone(p)
	for i, level := range levels {
		if anyLevel(level) {
			levels[i] = "+"
		}
	}
	return strings.Join(levels, "/")
}

// match reports whether the pattern covers a topic's levels, and adds its labels to found.
func (p pattern) match(levels []string, found labels) bool {
	for i, level := range p {
		if level == "#" {
			return true // it covers its parent level too
		}
		if i == len(levels) || level != levels[i] && !anyLevel(level) {
			return false
		}
		if name, ok := labelOf(level); ok {
			found[name] = levels[i]
		}
	}
	return len(levels) == len(p)
}

// overlaps reports whether some topic matches both patterns.
func (p pattern) overlaps(q pattern) bool {
	for ; len(p) > 0 && len(q) > 0 && p[0] != "#" && q[0] != "#"; p, q = p[1:], q[1:] {
		if p[0] != q[0] && !anyLevel(p[0]) && !anyLevel(q[0]) {
			return false
		}
	}
	return len(p)+len(q) == 0 || len(p) > 0 && p[0] == "#" || len(q) > 0 && q[0] == "#"
}

// expand puts the labels' values into a template.
func (l labels) expand(template string) string {
	if name, ok := labelOf(template); ok && !strings.Contains(name, "{") {
		return l[name]
	}
	return labelPattern.ReplaceAllStringFunc(template, func(label string) string { return l[label[1:len(label)-1]] })
}
