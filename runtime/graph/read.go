package graph

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"

	"cuelang.org/go/cue"

	"github.com/fuseline/fuseline/internal/suggest"
)

// reader turns an evaluated CUE pipeline into a document.
type reader struct {
	*report
	*definitions
	doc     *document
	name    string
	expects []expectation
	leaves  []leaf
	graphs  []*scope
}

var plainName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$`)

// document returns nil if the pipeline is too broken to say more about.
func (r *reader) document(root cue.Value) *document {
	if _, err := root.Fields(); err != nil {
		r.cueErrors(place{}, root.Validate())
		if len(r.problems) == 0 {
			r.cueErrors(place{}, err)
		}
		return nil
	}
	r.doc = &document{Format: documentFormat, Graphs: map[string]string{}, Files: map[string][]byte{}}
	sections := []string{"sources", "nodes", "sinks", "tests"}
	if data := r.conform(place{}, root, r.schema("Pipeline"), sections...); data != nil {
		_ = json.Unmarshal(data, &r.doc.Sections) // CUE wrote it
	}
	for _, name := range sections {
		delete(r.doc.Sections, name)
		if v := child(root, name); v.Exists() {
			r.isStruct(place{}.field(name), v)
		}
	}
	r.name, _ = child(root, "name").String()

	top := &scope{entries: map[string]*scope{}}
	for name, v := range fieldsOf(child(root, "sources")) {
		top.add(name, nil)
		r.source(name, v)
	}
	if len(top.order) == 0 {
		r.errorf(place{}.field("sources"), "the pipeline has no source; add one, like sources: accel: schema: {x: number}")
	}
	slices.SortFunc(r.doc.Sources, func(a, b *Source) int { return cmp.Compare(a.Name, b.Name) })
	r.nodes(top, child(root, "nodes"))
	r.connect()
	for name, v := range fieldsOf(child(root, "sinks")) {
		r.sink(top, name, v)
	}
	if tests := child(root, "tests"); tests.Exists() {
		var err error
		if r.origin.tests, err = tests.MarshalJSON(); err != nil {
			r.cueErrors(place{}, tests.Validate(cue.Concrete(true)))
		}
	}
	r.strayDefinitions(root)
	if len(r.problems) == 0 {
		if err := root.Validate(); err != nil { // in a hidden field or a definition
			r.cueErrors(place{}, err)
		}
	}
	return r.doc
}

// strayDefinitions reports a misspelt #site. CUE would take it for a new definition, and its settings would do nothing.
func (r *reader) strayDefinitions(root cue.Value) {
	var imported, unused []string
	for it, err := root.Fields(cue.Definitions(true)); err == nil && it.Next(); {
		if name := it.Selector().String(); !it.Selector().IsDefinition() {
			continue
		} else if !r.origin.wroteAll(it.Value()) {
			imported = append(imported, name)
		} else if !r.origin.mentioned[name] {
			unused = append(unused, name)
		}
	}
	slices.Sort(imported)
	slices.Reverse(imported) // of #Site and #site, it is the second that a site fills in
	for _, name := range unused {
		if hint := suggest.Hint(name, imported); hint != "" {
			r.errorf(place{}.field(name), "nothing reads %s%s", name, hint)
		}
	}
}

func (r *reader) isStruct(at place, v cue.Value) bool {
	_, err := v.Fields()
	switch {
	case err == nil:
		return true
	case v.Err() != nil:
		r.cueErrors(at, v.Err())
	default:
		r.errorf(at, "%s is %s; expected a struct in braces", cmp.Or(at.param(), "it"), brief(v))
	}
	return false
}

// entry checks the name and form of a source, node or sink.
func (r *reader) entry(at place, name string, v cue.Value) bool {
	if !plainName.MatchString(name) {
		r.errorf(at, "a name has up to 64 letters, digits, dashes and underscores")
		return false
	}
	return r.isStruct(at, v)
}

func (r *reader) source(name string, v cue.Value) {
	at := sectionPlace("sources", name)
	if !r.entry(at, name, v) {
		return
	}
	s := &Source{Name: name, Topic: r.name + "." + name}
	schema := child(v, "schema")
	if !schema.Exists() {
		r.errorf(at, `setting "schema" is missing; add it, like schema: {x: number}`)
	} else if r.isStruct(at.field("schema"), schema) {
		s.Fields = r.fields(at.field("schema"), schema, child(v, "fields"))
	}
	if s.Settings = r.conform(at, v, r.schema("Source"), "schema"); s.Settings == nil || s.Fields == nil {
		return
	}
	var settings struct{ Topic string }
	_ = json.Unmarshal(s.Settings, &settings) // CUE wrote it
	s.Topic = cmp.Or(settings.Topic, s.Topic)
	r.doc.Sources = append(r.doc.Sources, s)
}

func (r *reader) sink(top *scope, name string, v cue.Value) {
	at := sectionPlace("sinks", name)
	if !r.entry(at, name, v) {
		return
	}
	var settings struct{ Topic, Format string }
	_ = json.Unmarshal(r.conform(at, v, r.schema("Sink")), &settings) // a mistake has been reported
	for _, ref := range references(at.field("from"), child(v, "from")) {
		r.doc.Sinks = append(r.doc.Sinks, &Sink{
			Name: name, Topic: cmp.Or(settings.Topic, r.name+"."+name), From: r.resolve(top, ref, 0), Format: settings.Format,
		})
	}
}
