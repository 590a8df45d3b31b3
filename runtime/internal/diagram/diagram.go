// Package diagram draws a plan's graph as text, Mermaid or DOT.
package diagram

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/schemas"
)

// Options say how much is drawn.
type Options struct {
	// Collapse draws each outermost graph node as one box.
	Collapse bool
	// Types adds the fields that each box gives.
	Types bool
}

// Formats has the writer of each format.
var Formats = map[string]func(*Diagram, io.Writer){"text": (*Diagram).writeText, "mermaid": (*Diagram).writeMermaid, "dot": (*Diagram).writeDOT}

// A Diagram is boxes, each after those that it reads.
type Diagram struct {
	name  string
	boxes []*box
}

// The roles of boxes other than nodes, which have their operator there.
const (
	source = "source"
	sink   = "sink"
)

type box struct {
	// id is made up, so no name of a user's can be taken for a keyword.
	id, name, role string
	// details are a topic and the fields.
	details []string
	from    []arrow
}

type arrow struct {
	from  *box
	label string
}

// New lays out a plan.
func New(plan *graph.Plan, options Options) *Diagram {
	d := &Diagram{name: plan.Name}
	byName, sinks := map[string]*box{}, map[string]*box{}
	describe := func(b *box, fields schemas.Fields) {
		if options.Types {
			b.details = append(b.details, fields.String())
		}
	}
	for _, s := range plan.Sources {
		byName[s.Name] = d.add(s.Name, source, s.Topic)
		describe(byName[s.Name], s.Fields)
	}
	for _, n := range plan.Nodes {
		name, role := n.Name, n.Op
		if outer, _, inside := strings.Cut(n.Name, "."); inside && options.Collapse {
			name, role = outer, "graph"
		}
		if byName[name] == nil {
			byName[name] = d.add(name, role)
		}
		b := byName[name]
		if byName[n.Name] = b; name == n.Name || plan.Graphs()[name] == n.Name {
			describe(b, n.Fields)
		}
		for _, e := range n.From {
			if len(n.From) == 1 || name != n.Name || e.Label == e.Name || strings.HasSuffix(e.Name, "."+e.Label) {
				e.Label = ""
			}
			b.read(arrow{byName[e.Name], e.Label})
		}
	}
	for _, s := range plan.Sinks {
		if sinks[s.Name] == nil {
			sinks[s.Name] = d.add(s.Name, sink, s.Topic)
		}
		sinks[s.Name].read(arrow{from: byName[s.From]})
	}
	return d
}

func (d *Diagram) add(name, role string, details ...string) *box {
	b := &box{id: fmt.Sprint("n", len(d.boxes)), name: name, role: role, details: details}
	d.boxes = append(d.boxes, b)
	return b
}

func (b *box) read(a arrow) {
	if a.from != b && !slices.Contains(b.from, a) {
		b.from = append(b.from, a)
	}
}

func (d *Diagram) writeText(w io.Writer) {
	var table report.Table
	for _, b := range d.boxes {
		var from []string
		for _, a := range b.from {
			from = append(from, strings.TrimPrefix(a.label+": "+a.from.name, ": "))
		}
		rest := b.details
		if len(from) > 0 {
			rest = append([]string{"<- " + strings.Join(from, ", ")}, rest...)
		}
		table.Row(b.name, b.role, strings.Join(rest, "  "))
	}
	table.WriteRows(w, "")
}

// walk visits the boxes within a graph node, and around those of an inner one calls open and end.
func (d *Diagram) walk(prefix, indent string, visit func(indent string, b *box), open func(indent, id, name string), end func(indent string)) {
	inner := map[string]string{}
	for _, b := range d.boxes {
		rest, inside := strings.CutPrefix(b.name, prefix)
		if name, _, deeper := strings.Cut(rest, "."); inside && deeper {
			inner[name] = fmt.Sprintf("%s_%d", b.id, len(indent))
		} else if inside {
			visit(indent, b)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(inner)) {
		open(indent, inner[name], name)
		d.walk(prefix+name+".", indent+"  ", visit, open, end)
		end(indent)
	}
}

// label gives a box's lines, each escaped, with a line break between them.
func (b *box) label(escape func(string) string, lineBreak string) string {
	lines := []string{b.name[strings.LastIndexByte(b.name, '.')+1:]}
	if b.role != source && b.role != sink {
		lines = append(lines, b.role)
	}
	lines = append(lines, b.details...)
	for i, line := range lines {
		if runes := []rune(line); len(runes) > 80 {
			line = string(runes[:80]) + "…"
		}
		lines[i] = escape(report.Printable(line))
	}
	return strings.Join(lines, lineBreak)
}

// escapeMermaid writes as entities all that Mermaid, Markdown or HTML could take for markup.
func escapeMermaid(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,-/?", r) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "#%d;", r)
		}
	}
	return out.String()
}

func (d *Diagram) writeMermaid(w io.Writer) {
	fmt.Fprintln(w, "flowchart LR")
	d.walk("", "  ", func(indent string, b *box) {
		shape := `["%s"]`
		if b.role == source || b.role == sink {
			shape = `(["%s"])`
		}
		fmt.Fprintf(w, "%s%s"+shape+"\n", indent, b.id, b.label(escapeMermaid, "<br>"))
	}, func(indent, id, name string) {
		fmt.Fprintf(w, "%ssubgraph %s [\"%s\"]\n", indent, id, escapeMermaid(name))
	}, func(indent string) { fmt.Fprintln(w, indent+"end") })
	for _, b := range d.boxes {
		for _, a := range b.from {
			if a.label != "" {
				a.label = `|"` + escapeMermaid(a.label) + `"|`
			}
			fmt.Fprintf(w, "  %s -->%s %s\n", a.from.id, a.label, b.id)
		}
	}
}

var escapeDOT = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace

func (d *Diagram) writeDOT(w io.Writer) {
	fmt.Fprintf(w, "digraph \"%s\" {\n  rankdir=LR\n  node [shape=box]\n", escapeDOT(d.name))
	d.walk("", "  ", func(indent string, b *box) {
		style := ""
		if b.role == source || b.role == sink {
			style = ` style="rounded,filled"`
		}
		fmt.Fprintf(w, "%s%s [label=\"%s\"%s]\n", indent, b.id, b.label(escapeDOT, `\n`), style)
	}, func(indent, id, name string) {
		fmt.Fprintf(w, "%ssubgraph cluster_%s {\n%[1]s  label=\"%[3]s\"\n", indent, id, escapeDOT(name))
	}, func(indent string) { fmt.Fprintln(w, indent+"}") })
	for _, b := range d.boxes {
		for _, a := range b.from {
			if a.label != "" {
				a.label = ` [label="` + escapeDOT(report.Printable(a.label)) + `"]`
			}
			fmt.Fprintf(w, "  %s -> %s%s\n", a.from.id, b.id, a.label)
		}
	}
	fmt.Fprintln(w, "}")
}
