package graph

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/cuecontext"
	"cuelang.org/go/cue/errors"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

// conform unifies v, less the skipped fields, with a definition and returns it as
// JSON. If that fails it returns nil and explains why in the user's terms.
func (r *report) conform(at place, v, def cue.Value, skip ...string) []byte {
	part, sound := cuecontext.New().CompileString("{}"), true
	for name, value := range fieldsOf(v) {
		if slices.Contains(skip, name) {
			continue
		}
		if err := value.Validate(); err != nil {
			r.cueErrors(at, err)
			sound = false
		}
		part = part.FillPath(cue.MakePath(cue.Str(name)), settled(value))
	}
	if !sound {
		return nil
	}
	for _, name := range skip {
		if sub := declared(def, name); sub.Exists() && sub.IncompleteKind() == cue.StructKind {
			part = part.FillPath(cue.MakePath(cue.Str(name)), struct{}{})
		}
	}
	unified := def.Unify(part)
	data, err := unified.MarshalJSON()
	if err == nil {
		err = unified.Validate(cue.Concrete(true))
	}
	if err == nil {
		return data
	}
	before := len(r.problems)
	if r.explain(at, part, def); len(r.problems) == before {
		r.errorf(at, "%s", firstLine(errors.Errors(err)[0].Error()))
	}
	return nil
}

// explain walks a value and its definition side by side. CUE's own errors stop at
// the first kind of fault and list every branch of a disjunction.
func (r *report) explain(at place, v, def cue.Value) {
	v, _ = v.Default()
	if def.Unify(v).Validate(cue.Concrete(true)) == nil {
		return
	}
	switch kind := v.IncompleteKind(); {
	case kind == cue.StructKind && def.IncompleteKind()&kind != 0:
		r.explainStruct(at, v, branch(def, kind))
	case kind == cue.ListKind && def.IncompleteKind()&kind != 0:
		elem := branch(def, kind).LookupPath(cue.MakePath(cue.AnyIndex))
		before := len(r.problems)
		for i, item := range itemsOf(v) {
			if elem.Exists() {
				r.explain(at.field(strconv.Itoa(i)), item, elem)
			}
		}
		if len(r.problems) == before {
			r.errorf(at, "%s has too few or too many items; expected %s", at.param(), brief(def))
		}
	case !v.IsConcrete():
		r.errorf(at, "%s has no value yet (%s); set it", at.param(), brief(v))
	default:
		r.errorf(at, "%s: %s", at.param(), mismatch(v, def))
	}
}

func (r *report) explainStruct(at place, v, def cue.Value) {
	var known, required, meant []string
	if it, err := def.Fields(cue.Optional(true)); err == nil {
		for it.Next() {
			name := it.Selector().Unquoted()
			known = append(known, name)
			if sel := it.Selector().ConstraintType(); sel == cue.RequiredConstraint || sel == 0 && it.Value().Validate(cue.Concrete(true)) != nil {
				required = append(required, name)
			}
		}
	}
	word := "setting"
	if at.node != "" {
		word = "parameter"
	}
	for name, value := range fieldsOf(v) {
		if sub := declared(def, name); sub.Exists() {
			r.explain(at.field(name), value, sub)
		} else if !def.Allows(cue.Str(name)) {
			r.errorf(at.field(name), "unknown %s %q%s", word, at.field(name).param(), choices(name, known))
			meant = append(meant, suggest.Closest(name, known))
		}
	}
	for _, name := range required {
		if !child(v, name).Exists() && !slices.Contains(meant, name) {
			r.errorf(at, "%s %q is missing; add it (%s)", word, at.field(name).param(), expected(declared(def, name)))
		}
	}
}

// declared returns what a struct definition asks of a field, by name or by pattern.
func declared(def cue.Value, name string) cue.Value {
	return def.LookupPath(cue.MakePath(cue.Str(name).Optional()))
}

// branch picks the alternative of a disjunction that is of this kind.
func branch(def cue.Value, kind cue.Kind) cue.Value {
	options := alternatives(def)
	for _, option := range slices.Backward(options) { // a default comes first, and is narrower
		if option.IncompleteKind() == kind {
			return option
		}
	}
	return def
}

func alternatives(def cue.Value) []cue.Value {
	op, args := cue.Dereference(def).Expr()
	if op != cue.OrOp {
		if len(args) == 1 && op == cue.NoOp {
			return args
		}
		return []cue.Value{def}
	}
	var out []cue.Value
	for _, arg := range args {
		out = append(out, alternatives(arg)...)
	}
	return out
}

func isDuration(def cue.Value) bool {
	fits := func(s string) bool { return def.Unify(cuecontext.New().Encode(s)).Err() == nil }
	return fits("17ms") && !fits("soon")
}

func mismatch(v, def cue.Value) string {
	text, notText := v.String()
	if _, err := schemas.ParseDuration(text); notText == nil && err != nil && isDuration(def) {
		return err.Error()
	}
	message := fmt.Sprintf("%s is not allowed; expected %s", brief(v), expected(def))
	if notText == nil {
		var options []string
		for _, option := range alternatives(def) {
			if s, err := option.String(); err == nil {
				options = append(options, s)
			}
		}
		message += suggest.Hint(text, options)
	}
	return message
}

// expected says in a few words what a definition allows.
func expected(def cue.Value) string {
	if isDuration(def) {
		return `a duration in quotes, like "500ms" or "30s"`
	}
	var words []string
	for _, option := range alternatives(def) {
		word := brief(option)
		switch {
		case option.IncompleteKind() == cue.StructKind:
			word = "a struct" + members(option)
		case option.IncompleteKind() == cue.ListKind:
			word = "a list"
		case word == "string":
			word = "text in quotes"
		case strings.HasPrefix(word, `=~"^[A-Za-z0-9]`):
			word = "a name of letters, digits, dots, dashes and underscores"
		}
		words = append(words, word)
	}
	return strings.Join(slices.Compact(words), " or ")
}

// members names the fields of a struct's definition.
func members(def cue.Value) string {
	var names []string
	for it, err := def.Fields(cue.Optional(true)); err == nil && it.Next(); {
		names = append(names, it.Selector().Unquoted())
	}
	if len(names) == 0 {
		return ""
	}
	return " in braces (it takes " + listOf(names) + ")"
}

func brief(v cue.Value) string {
	text := []rune(strings.Join(strings.Fields(fmt.Sprint(v)), " "))
	if len(text) > 70 {
		return string(text[:70]) + "…"
	}
	return string(text)
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// fieldsOf yields the regular fields of a struct, and nothing for any other value.
func fieldsOf(v cue.Value) func(yield func(string, cue.Value) bool) {
	return func(yield func(string, cue.Value) bool) {
		it, err := v.Fields()
		for err == nil && it.Next() && yield(it.Selector().Unquoted(), it.Value()) {
		}
	}
}

func itemsOf(v cue.Value) []cue.Value {
	var items []cue.Value
	for it, err := v.List(); err == nil && it.Next(); {
		items = append(items, it.Value())
	}
	return items
}
