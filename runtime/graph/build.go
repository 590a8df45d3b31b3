package graph

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a gateway may have no zone files

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// A Check finds mistakes in settings that the graph does not interpret itself. It
// also runs on a plan with other mistakes, whose Nodes may be incomplete.
type Check func(*Plan) []Problem

// expectation is what a graph node asks of one of its inputs.
type expectation struct {
	at     place
	input  Edge
	fields schemas.Fields
}

// builder orders a document's nodes and infers the type of every edge.
type builder struct {
	*report
	plan     *Plan
	nodes    map[string]*Node
	types    map[string]schemas.Fields // absent for what a mistake left untyped
	alerting map[string]bool
	visited  map[string]bool
	path     []string // the nodes being visited
	expects  []expectation
}

func build(doc *document, r *report, expects []expectation, checks []Check) (*Plan, error) {
	p := &Plan{doc: doc, origin: r.origin, Sources: doc.Sources, Sinks: doc.Sinks}
	b := &builder{
		report: r, plan: p, expects: expects, nodes: map[string]*Node{},
		types: map[string]schemas.Fields{}, alerting: map[string]bool{}, visited: map[string]bool{},
	}
	b.settings()
	for i, s := range p.Sources {
		s.Index, b.types[s.Name] = i, s.Fields
	}
	for _, n := range doc.Nodes {
		b.nodes[n.Name] = n
	}
	for _, n := range doc.Nodes {
		b.visit(n)
	}
	b.sinks()
	for _, check := range checks {
		r.problems = append(r.problems, check(p)...)
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	p.Version = digest(p.Marshal())
	return p, nil
}

func (b *builder) settings() {
	p := b.plan
	for name, v := range map[string]any{
		"name": &p.Name, "timezone": &p.Timezone, "lateness": &p.Lateness, "idle": &p.Idle,
		"ahead": &p.Ahead, "expire": &p.Expire, "maxKeys": &p.MaxKeys, "partitions": &p.Partitions,
	} {
		if err := p.Section(name, v); err != nil {
			b.errorf(place{}.field(name), "%s: %v", name, err)
		}
	}
	var err error
	if p.Zone, err = time.LoadLocation(p.Timezone); err != nil || p.Timezone == "Local" {
		b.errorf(place{}.field("timezone"), `unknown time zone %q; use an IANA name such as "Europe/Paris"`, p.Timezone)
		p.Zone = time.UTC
	}
}

func (b *builder) visit(n *Node) {
	if i := slices.Index(b.path, n.Name); i >= 0 {
		cycle := append(slices.Clone(b.path[i:]), n.Name)
		slices.Reverse(cycle)
		b.errorf(nodePlace(n.Name).field("from"), "is in a cycle: %s; point one from at an earlier node", strings.Join(cycle, " → "))
		return
	}
	if b.visited[n.Name] {
		return
	}
	b.visited[n.Name] = true
	b.path = append(b.path, n.Name)
	inputs, typed := make([]operators.Input, len(n.From)), true
	for i, e := range n.From {
		if before := b.nodes[e.Name]; before != nil {
			b.visit(before)
		}
		fields, ok := b.types[e.Name]
		inputs[i], typed = operators.Input{Name: e.Label, Fields: fields}, typed && ok && b.meets(n, e.Name)
		b.alerting[n.Name] = b.alerting[n.Name] || b.alerting[e.Name]
	}
	b.path = b.path[:len(b.path)-1]
	if typed && n.Params != nil {
		b.construct(n, inputs)
	}
}

// meets checks an edge into a graph against what the graph expects, so that the
// mistake is reported at the graph's door and not again by each node inside.
func (b *builder) meets(n *Node, input string) bool {
	ok := true
	for _, x := range b.expects {
		if x.input.Name != input || !strings.HasPrefix(n.Name, x.at.node+".") {
			continue
		}
		spec, in := &operators.Spec{}, operators.Input{Name: x.input.Label, Fields: b.types[input]}
		for _, f := range x.fields {
			if !f.Type.Optional || in.Fields.Index(f.Name) >= 0 {
				spec.Slot("", in, f.Name, f.Type)
			}
		}
		b.mistakes(x.at, spec)
		ok = ok && !spec.Failed()
	}
	return ok
}

func (b *builder) construct(n *Node, inputs []operators.Input) {
	at := nodePlace(n.Name)
	var ok bool
	if n.def, ok = operators.Lookup(n.Op); !ok {
		b.errorf(at.field("op"), "this build has no operator %q", n.Op)
		return
	}
	n.spec = operators.Spec{Node: n.Name, Inputs: inputs, Zone: b.plan.Zone, Params: n.Params, Files: b.plan.ReadFile, Cache: &n.cache}
	spec := n.spec
	identity, _ := json.Marshal([]any{n.Op, n.Params, inputs, b.plan.Timezone}) // all of it came from JSON
	spec.Files = func(name string) ([]byte, error) {
		data, err := b.plan.ReadFile(name)
		identity = append(identity, digest(data)...)
		return data, err
	}
	op, fields := construct(n.def, &spec)
	for _, name := range []string{"key", "time"} {
		if fields.Index(name) >= 0 {
			spec.Errorf("", "gives a field %q, a name that the record itself uses; choose another", name)
		}
	}
	b.mistakes(at, &spec)
	if spec.Failed() && len(fields) == 0 {
		return
	}
	n.Fields, n.Shape, n.Identity = fields, spec.Shape(), digest(identity)
	_, n.Stateful = op.(operators.Stateful)
	_, n.Rekeys = op.(operators.Rekeyer)
	_, n.Alerts = op.(operators.Alerter)
	b.types[n.Name] = fields
	b.alerting[n.Name] = b.alerting[n.Name] || n.Alerts
	b.plan.Nodes = append(b.plan.Nodes, n)
}

// construct shields the loader, and so a running worker, from a constructor that panics.
func construct(def operators.Definition, spec *operators.Spec) (operators.Operator, schemas.Fields) {
	defer func() {
		if cause := recover(); cause != nil && !spec.Failed() {
			spec.Errorf("", "operator %q failed on these parameters: %v", def.Name, cause)
		}
	}()
	return def.New(spec)
}

func (b *builder) mistakes(at place, spec *operators.Spec) {
	for _, m := range spec.Mistakes() {
		if m.Message == "" {
			b.failed = true
			continue
		}
		b.errorf(at.field(splitPath(m.Param)...), "%s", m.Message)
	}
}

func (b *builder) sinks() {
	for i, s := range b.plan.Sinks {
		at := sectionPlace("sinks", s.Name)
		s.Index, s.Fields, s.Alerts = i, b.types[s.From], b.alerting[s.From]
		if s.Fields.Index("sink") >= 0 {
			b.errorf(at.field("from"), `%q gives a field "sink", a name that the output itself uses; rename it with a select node`, s.From)
		}
		for _, source := range b.plan.Sources {
			if source.Topic == s.Topic {
				b.errorf(at.field("topic"), "writes to topic %q, which source %q reads; give one of them another topic", s.Topic, source.Name)
			}
		}
		b.reserved(at, s.Topic)
	}
	for _, s := range b.plan.Sources {
		b.reserved(sectionPlace("sources", s.Name), s.Topic)
	}
}

func (b *builder) reserved(at place, topic string) {
	for _, own := range []string{"state", "control", "rejects", "rekey", "status"} {
		if topic == fmt.Sprintf("%s.%s", b.plan.Name, own) {
			b.errorf(at.field("topic"), "topic %q is one of the pipeline's own; set another topic", topic)
		}
	}
}
