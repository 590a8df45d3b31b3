// Package starter writes a first pipeline: a small example, or a source that fits sample data.
package starter

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"cuelang.org/go/cue/format"
	"cuelang.org/go/cue/literal"
)

// Example returns a small pipeline with a test, and a recording for its source "accel".
func Example(name string) (pipeline, recording []byte) {
	return fmt.Appendf(nil, "name: %q\n%s", name, example), []byte(exampleRecording)
}

const example = `// timezone: "Europe/Paris" // of local times; the default is UTC

// Records have a key (who or where), a time, and these fields.
sources: accel: schema: {
	x: number @unit(g)
	y: number @unit(g)
	z: number @unit(g)
}

// "fuseline operators" lists what a node can do.
nodes: {
	sv: {op: "map", from: "accel", set: sv: "sqrt(x*x + y*y + z*z)"}
	stat: {op: "aggregate", from: "sv", size: "1s", set: peak: "max(sv)"}
	hit: {op: "alert", from: "stat", when: "peak > 3.5", kind: "impact", severity: "alert", message: "Impact of {peak} g"}
}

sinks: alerts: from: "hit"

// "fuseline test" runs these.
tests: {
	"a knock raises an alert": {
		input: accel: [{time: 0, x: 0, y: 0, z: 1}, {time: 20, x: 3, y: 0, z: 4}]
		expect: alerts: [{time: "1s", kind: "impact", state: "firing"}]
	}
	"rest raises none": {
		input: accel: [{time: 0, x: 0, y: 0, z: 1}]
		expect: alerts: []
	}
}
`

const exampleRecording = `key,time,x,y,z
ann,2024-03-01T08:00:00.0Z,0.02,0.01,0.99
ann,2024-03-01T08:00:00.5Z,0.10,0.05,0.31
ann,2024-03-01T08:00:01.0Z,3.00,0.00,4.00
ann,2024-03-01T08:00:01.5Z,0.95,0.11,0.20
ann,2024-03-01T08:00:02.0Z,0.99,0.02,0.08
ann,2024-03-01T08:00:02.5Z,1.00,0.01,0.07
`

var notInNames = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// Name makes the name of a pipeline or source from any text.
func Name(text, otherwise string) string {
	const longest = 60
	if name := strings.Trim(notInNames.ReplaceAllString(text, "-"), "-_"); name != "" {
		return name[:min(len(name), longest)]
	}
	return otherwise
}

// Pipeline returns a pipeline that passes the sample's records on, and what the user must look at in it.
func (s *Sample) Pipeline(name, source string) (text []byte, doubts []string, err error) {
	g, err := s.guess()
	if err != nil {
		return nil, nil, err
	}
	var b bytes.Buffer
	fmt.Fprintf(&b, "name: %q\n// timezone: \"Europe/Paris\" // of local times; the default is UTC\n\nsources: %s: {\n", name, label(source))
	if s.topic != "" {
		fmt.Fprintf(&b, "topic: %q\n", s.topic)
	}
	for _, setting := range g.settings {
		fmt.Fprintln(&b, setting)
	}
	b.WriteString("// Add bounds and units, as in: number & >=-16 & <=16 @unit(g)\nschema: {\n")
	for _, line := range g.schema {
		fmt.Fprintln(&b, line)
	}
	b.WriteString("}\n")
	if len(g.fields) > 0 {
		fmt.Fprintf(&b, "fields: {\n%s\n}\n", strings.Join(g.fields, "\n"))
	}
	fmt.Fprintf(&b, "}\n\n// \"fuseline operators\" lists what a node can do.\n// nodes: quiet: {op: \"silence\", from: %q, after: \"30s\"}\n\nsinks: out: from: %[1]q\n", source)
	text, err = format.Source(b.Bytes())
	return text, g.doubts, err
}

var (
	plainLabel = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	// As plain labels, these would be syntax or would hide the types that the schema uses.
	cueWords = regexp.MustCompile(`^(bool|string|number|int|null|true|false|if|for|in|let|import|package)$`)
)

func label(name string) string {
	if plainLabel.MatchString(name) && !cueWords.MatchString(name) {
		return name
	}
	return quote(name)
}

// quote writes text as CUE reads it back. Go's \x escapes are not allowed there.
func quote(text string) string {
	return literal.String.Quote(strings.ToValidUTF8(text, "\ufffd"))
}
