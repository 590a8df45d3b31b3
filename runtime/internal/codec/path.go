package codec

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A step leads into an object by a name, or into a list by an index.
type step struct {
	name  string
	index int // -1 for a name
}

var stepSyntax = regexp.MustCompile(`^(?:\.([^.\[\]]+)|\[(\d{1,7})\]|\["([^"]*)"\])`)

// parsePath reads a path such as data.accel[0] or $.tags["ward.id"].
func parsePath(path string) ([]step, error) {
	rest := "." + strings.TrimPrefix(path, "$.")
	if strings.HasPrefix(path, `["`) {
		rest = path
	}
	var steps []step
	for rest != "" {
		match := stepSyntax.FindStringSubmatch(rest)
		if match == nil || len(steps) == MaxDepth {
			return nil, fmt.Errorf(`%q is not a path; write it like data.accel[0], with ["a.b"] for a name that has a point`, path)
		}
		s := step{match[1] + match[3], -1}
		if match[2] != "" {
			s.index, _ = strconv.Atoi(match[2])
		}
		steps, rest = append(steps, s), rest[len(match[0]):]
	}
	return steps, nil
}

// A branch is a place in a message that paths end at or pass through.
type branch struct {
	step
	inputs   []*input
	branches []*branch
}

func (b *branch) find(s step) *branch {
	if i := slices.IndexFunc(b.branches, func(b *branch) bool { return b.step == s }); i >= 0 {
		return b.branches[i]
	}
	return nil
}

// compilePaths makes one tree of the paths, so that a message is walked once for all of them.
func (c *compiler) compilePaths() {
	for i := range c.inputs {
		in := &c.inputs[i]
		steps, err := parsePath(in.member)
		if err != nil && in.member != in.name {
			c.fail(err.Error(), "fields", c.fields[in.slot].Name, "path")
		}
		first := slices.IndexFunc(c.inputs, func(other input) bool { return other.member == in.member })
		if err != nil || steps[0].name == in.member && first == i {
			continue // it is found by its name
		}
		at := &c.root
		for _, s := range steps {
			if at.find(s) == nil {
				at.branches = append(at.branches, &branch{step: s})
			}
			at = at.find(s)
		}
		at.inputs = append(at.inputs, in)
	}
}

// walk reads the inputs at and below a branch from the next value, which lies inside depth lists and objects.
func (p *jsonPayload) walk(d *Decoder, b *branch, depth int) error {
	open := p.peek()
	start := p.pos
	if b != nil {
		for _, in := range b.inputs {
			if err := p.read(d, in); err != nil {
				return err
			}
			p.pos = start
		}
	}
	if b == nil || b.branches == nil || open != '{' && open != '[' {
		return p.skip(depth)
	}
	return p.each(func(i int, name []byte) error {
		if open == '{' {
			i = -1
		}
		return p.walk(d, b.find(step{view(name), i}), depth+1)
	})
}
