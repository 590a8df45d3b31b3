// Package graph turns a pipeline written in CUE into a checked and typed plan.
package graph

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// Plan is a pipeline that has passed every check. It does not change, and any
// number of engines may share it.
type Plan struct {
	Settings
	Zone *time.Location
	// Version is a hash of the evaluated pipeline and the files that it names.
	Version string
	// Sources are in order of name, which is the order that breaks ties in time.
	Sources []*Source
	// Nodes come after the nodes that they read. Nested graphs are flattened.
	Nodes []*Node
	// Sinks has an entry for each edge into a sink.
	Sinks []*Sink

	doc    *document
	origin *origin // nil for a plan that did not come from CUE
}

// Settings are a pipeline's top-level values; #Pipeline describes them.
type Settings struct {
	Name       string
	Timezone   string
	Lateness   schemas.Duration
	Idle       schemas.Duration
	Ahead      schemas.Duration
	Expire     schemas.Duration
	MaxKeys    int
	Partitions int32
}

// Source is a stream of records from outside.
type Source struct {
	// Index is the source's place in [Plan.Sources].
	Index  int            `json:"-"`
	Name   string         `json:"name"`
	Topic  string         `json:"topic"`
	Fields schemas.Fields `json:"fields"`
	// Settings is the source as JSON without its schema: how to read it.
	Settings json.RawMessage `json:"settings"`
}

// Values turns plain Go data into the values of one of the source's records, and checks their bounds.
func (s *Source) Values(fields map[string]any) ([]schemas.Value, error) {
	values, err := s.Fields.FromNative(fields)
	if err != nil {
		return nil, err
	}
	record := schemas.StructOf(s.Fields...)
	return values, record.Check(schemas.StructValue(values))
}

// Node is one operator with its parameters.
type Node struct {
	// Name is dotted inside a graph: "fall.alarm".
	Name   string          `json:"name"`
	Op     string          `json:"op"`
	From   []Edge          `json:"from"`
	Params json.RawMessage `json:"params"`
	// Fields is the type of the node's output.
	Fields schemas.Fields `json:"-"`
	// Stateful, Rekeys and Alerts say which optional interfaces the operator has.
	Stateful, Rekeys, Alerts bool `json:"-"`
	// Shape is equal in two versions if the node's state can pass from one to the other.
	Shape string `json:"-"`
	// Identity is equal in two versions if nothing about the node has changed.
	Identity string `json:"-"`

	def   operators.Definition
	spec  operators.Spec
	cache sync.Map
}

// Edge is one input of a node.
type Edge struct {
	// Label is what the node calls the input, and Name the source or node that it is.
	Label string `json:"label"`
	Name  string `json:"name"`
}

// Sink is an edge out of the pipeline.
type Sink struct {
	// Index is the sink's place in [Plan.Sinks].
	Index  int            `json:"-"`
	Name   string         `json:"name"`
	Topic  string         `json:"topic"`
	From   string         `json:"from"`
	Format string         `json:"format,omitempty"` // on its topic; JSON if it is empty
	Fields schemas.Fields `json:"-"`
	// Alerts is set if an alert node is upstream, so that records are urgent.
	Alerts bool `json:"-"`
}

// JSON reports whether the sink's topic carries JSON.
func (s *Sink) JSON() bool { return s.Format == "" || s.Format == "json" }

// Build makes an instance of the node's operator, with the counters that it keeps.
func (n *Node) Build() (operators.Operator, []*operators.Counter) {
	spec := n.spec
	op, _ := n.def.New(&spec)
	return op, spec.Counters()
}

// StateVersion is that of the node's operator.
func (n *Node) StateVersion() int { return n.def.StateVersion }

// Keeps reports whether the node takes over the state of old in a swap.
func (n *Node) Keeps(old *Node) bool {
	return old != nil && n.Name == old.Name && n.Op == old.Op && n.Shape == old.Shape
}

// Source finds a source by name; the error suggests one.
func (p *Plan) Source(name string) (*Source, error) {
	var names []string
	for _, s := range p.Sources {
		if s.Name == name {
			return s, nil
		}
		names = append(names, s.Name)
	}
	return nil, fmt.Errorf("unknown source %q%s", name, choices(name, names))
}

// Node finds a node by its full name, or returns nil.
func (p *Plan) Node(name string) *Node {
	if i := slices.IndexFunc(p.Nodes, func(n *Node) bool { return n.Name == name }); i >= 0 {
		return p.Nodes[i]
	}
	return nil
}

// Graphs maps the full name of each graph node to the node whose output it gives.
func (p *Plan) Graphs() map[string]string { return maps.Clone(p.doc.Graphs) }

// Tap returns the plan with one more sink, named after a source, node or graph
// and showing its output. The sink has no topic.
func (p *Plan) Tap(name string) (*Plan, error) {
	fields := map[string]schemas.Fields{}
	for _, s := range p.Sources {
		fields[s.Name] = s.Fields
	}
	for _, n := range p.Nodes {
		fields[n.Name] = n.Fields
	}
	from := name
	if output, ok := p.doc.Graphs[name]; ok {
		from = output
	}
	if _, ok := fields[from]; !ok {
		names := slices.AppendSeq(slices.Sorted(maps.Keys(p.doc.Graphs)), maps.Keys(fields))
		slices.Sort(names)
		return nil, fmt.Errorf("unknown node %q%s", name, choices(name, names))
	}
	tapped := *p
	tapped.Sinks = append(slices.Clone(p.Sinks), &Sink{Index: len(p.Sinks), Name: name, From: from, Fields: fields[from]})
	return &tapped, nil
}

// Section decodes a top-level field of the pipeline, if it is there, as encoding/json does.
func (p *Plan) Section(name string, v any) error {
	if raw, ok := p.doc.Sections[name]; ok {
		return json.Unmarshal(raw, v)
	}
	return nil
}

// Tests returns the pipeline's tests field as JSON, or nil. See [Options.Tests].
func (p *Plan) Tests() json.RawMessage {
	if p.origin == nil {
		return nil
	}
	return p.origin.tests
}

// Paths lists the files on disk that the plan was made from.
func (p *Plan) Paths() []string {
	if p.origin == nil {
		return nil
	}
	return slices.Clone(p.origin.paths)
}

// ReadFile reads a file that a setting names, as a node would, and makes it part
// of the version. Only an [Options.Checks] function may call it for a new file.
func (p *Plan) ReadFile(name string) ([]byte, error) {
	if data, ok := p.doc.Files[name]; ok {
		return data, nil
	}
	if p.origin == nil {
		return nil, errors.New(name + " is not part of this version")
	}
	data, err := p.origin.readFile(name)
	if err == nil {
		p.doc.Files[name] = data
	}
	return data, err
}

// Problemf returns a mistake placed at a dotted path of the pipeline, such as "sources.accel.rate".
func (p *Plan) Problemf(path, format string, args ...any) Problem {
	return p.origin.problem(splitPath(path), fmt.Sprintf(format, args...))
}

// choices completes a message about an unknown name.
func choices(typed string, names []string) string {
	if hint := suggest.Hint(typed, names); hint != "" || len(names) == 0 {
		return hint
	}
	return " (choose from " + listOf(names) + ")"
}
