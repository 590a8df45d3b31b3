package graph

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/cuecontext"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
)

const (
	maxNodes   = 2000
	maxNesting = 16
)

// scope is the pipeline's top level or the inside of a graph node.
type scope struct {
	parent  *scope
	name    string            // the graph's full name
	entries map[string]*scope // nil for a source or a plain node
	order   []string
	inputs  []reference
	output  reference
	expects cue.Value
	read    map[string]bool // the entries that another reads
}

// reference is one name in a from field.
type reference struct {
	at     place
	label  string // only in a struct
	target string
}

// leaf is a plain node whose inputs are not resolved yet.
type leaf struct {
	node  *Node
	scope *scope
	from  []reference
}

func (s *scope) add(name string, inner *scope) {
	s.entries[name] = inner
	s.order = append(s.order, name)
}

func (s *scope) full(name string) string {
	if s.name == "" {
		return name
	}
	return s.name + "." + name
}

// input finds an input of the graph. A single one is "in", and also goes by its outer name.
func (s *scope) input(name string) (reference, bool) {
	for _, in := range s.inputs {
		if name == cmp.Or(in.label, "in") || in.label == "" && name == in.target {
			return in, true
		}
	}
	return reference{}, false
}

func references(at place, from cue.Value) []reference {
	from, _ = from.Default()
	if target, err := from.String(); err == nil {
		return []reference{{at: at, target: target}}
	}
	var refs []reference
	for i, item := range itemsOf(from) {
		if target, err := item.String(); err == nil {
			refs = append(refs, reference{at: at.field(strconv.Itoa(i)), target: target})
		}
	}
	if from.IncompleteKind() == cue.StructKind {
		for label, item := range fieldsOf(from) {
			if target, err := item.String(); err == nil {
				refs = append(refs, reference{at.field(label), label, target})
			}
		}
	}
	return refs
}

func (r *reader) nodes(s *scope, nodes cue.Value) {
	s.read = map[string]bool{}
	for name, v := range fieldsOf(nodes) {
		at := nodePlace(s.full(name))
		if _, taken := s.entries[name]; taken {
			r.errorf(at, "a source has the same name; rename one of them")
			continue
		}
		if len(r.leaves) >= maxNodes || at.depth > 2*maxNesting {
			r.errorf(place{}.field("nodes"), "the graph passes the limit of %d nodes, nested %d deep", maxNodes, maxNesting)
			return
		}
		s.add(name, nil)
		if !r.entry(at, name, v) {
			continue
		}
		from := references(at.field("from"), child(v, "from"))
		for _, ref := range from {
			first, _, _ := strings.Cut(ref.target, ".")
			s.read[first] = true
		}
		if op, _ := child(v, "op").String(); op == "graph" {
			s.entries[name] = r.graph(s, at, r.settleGraph(v), from)
		} else {
			r.leaves = append(r.leaves, leaf{r.node(at, op, v), s, from})
		}
	}
}

// node returns a node without Params if they are wrong.
func (r *reader) node(at place, op string, v cue.Value) *Node {
	n := &Node{Name: at.node, Op: op}
	r.doc.Nodes = append(r.doc.Nodes, n)
	def, ok := operators.Lookup(op)
	switch hint := cmp.Or(suggest.Hint(op, append(operators.Names(), "graph")), "; `fuseline operators` lists them"); {
	case op == "" && v.Err() != nil: // such as a misspelt graph of a package
		r.cueErrors(at, v.Err())
	case op == "":
		r.errorf(at.field("op"), `needs an operator, like op: "map"%s`, hint)
	case !ok:
		r.errorf(at.field("op"), "unknown operator %q%s", op, hint)
	case r.operator(def).Err() != nil:
		r.errorf(at.field("op"), "operator %q has a broken definition: %v", op, r.operator(def).Err())
	default:
		n.Params = r.conform(at, v, r.operator(def), "op")
	}
	return n
}

func (r *reader) graph(parent *scope, at place, v cue.Value, from []reference) *scope {
	before := len(r.problems)
	for name, value := range fieldsOf(v) {
		if name == "nodes" || name == "expects" {
			continue
		}
		if err := value.Validate(); err != nil {
			r.cueErrors(at, err)
		} else if def := declared(r.schema("Graph"), name); name == "from" || name == "output" {
			r.explain(at.field(name), value, def)
		}
	}
	if len(r.problems) > before {
		return nil // its nodes would only repeat the mistake
	}
	for _, name := range []string{"from", "nodes"} {
		if !child(v, name).Exists() {
			r.errorf(at, "parameter %q is missing; add it", name)
			return nil
		}
	}
	s := &scope{parent: parent, name: at.node, entries: map[string]*scope{}, inputs: from, expects: child(v, "expects")}
	if !r.isStruct(at.field("nodes"), child(v, "nodes")) {
		return nil
	}
	r.nodes(s, child(v, "nodes"))
	s.output.at = at.field("output")
	if s.output.target, _ = child(v, "output").String(); s.output.target == "" {
		ends := slices.DeleteFunc(slices.Clone(s.order), func(name string) bool { return s.read[name] })
		if len(ends) != 1 {
			r.errorf(at, "say which node gives the graph's records, with output: NAME (one of %s)", listOf(s.order))
			return nil
		}
		s.output.target = ends[0]
	}
	r.graphs = append(r.graphs, s)
	return s
}

// connect resolves every reference, now that all names are known.
func (r *reader) connect() {
	for _, l := range r.leaves {
		for _, ref := range l.from {
			l.node.From = append(l.node.From, Edge{Label: l.scope.label(ref), Name: r.resolve(l.scope, ref, 0)})
		}
	}
	for _, s := range r.graphs {
		r.doc.Graphs[s.name] = r.resolve(s, s.output, 0)
		for _, in := range s.inputs {
			edge := Edge{Label: in.target, Name: r.resolve(s.parent, in, 0)}
			label := cmp.Or(in.label, "in")
			if v := child(s.expects, label); v.Exists() {
				fields := r.fields(nodePlace(s.name).field("expects", label), v, cuecontext.New().CompileString("{}"))
				r.expects = append(r.expects, expectation{in.at, edge, fields})
			}
		}
	}
}

// label is what a node calls an input: never "in", which would tell a user nothing.
func (s *scope) label(ref reference) string {
	if _, inner := s.entries[ref.target]; ref.label == "" && !inner {
		if in, ok := s.input(ref.target); ok && in.label == "" {
			return s.parent.label(in)
		}
	}
	return cmp.Or(ref.label, ref.target)
}

// resolve returns the full name of the source or plain node behind a reference, or "".
func (r *reader) resolve(s *scope, ref reference, hops int) string {
	if hops > 4*maxNesting {
		r.errorf(ref.at, "is in a cycle of graphs; point one from at an earlier node")
		return ""
	}
	first, rest, dotted := strings.Cut(ref.target, ".")
	inner, ok := s.entries[first]
	switch {
	case inner != nil && dotted:
		return r.resolve(inner, reference{at: ref.at, target: rest}, hops+1)
	case inner != nil:
		return r.resolve(inner, inner.output, hops+1)
	case ok && (!dotted || len(r.problems) > 0):
		return s.full(first)
	}
	if in, ok := s.input(ref.target); ok {
		return r.resolve(s.parent, in, hops+1)
	}
	names := slices.Clone(s.order)
	for _, in := range s.inputs {
		names = append(names, cmp.Or(in.label, "in"))
	}
	r.errorf(ref.at, "unknown source or node %q%s", ref.target, choices(ref.target, names))
	return ""
}
