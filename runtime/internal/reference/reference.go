// Package reference describes the registered operators from their CUE definitions.
package reference

import (
	"fmt"
	"slices"
	"strings"

	"cuelang.org/go/cue/ast"
	"cuelang.org/go/cue/format"
	"cuelang.org/go/cue/parser"
	"cuelang.org/go/cue/token"

	"github.com/fuseline/fuseline/operators"
)

// An Operator is what a definition says about itself.
type Operator struct {
	Name   string `json:"name"`
	Family string `json:"family"`
	// Summary is the first sentence of Doc, which is a list of paragraphs.
	Summary string   `json:"summary"`
	Doc     []string `json:"doc"`
	Params  []Param  `json:"parameters"`
	// Types are the other definitions in the operator's file, which parameters refer to.
	Types []Type `json:"types,omitempty"`
	// Pipeline is the example without its records, and Records is its input and output.
	Pipeline string `json:"example"`
	Records  string `json:"records"`
}

// A Param is a field of a definition. Inner fields have dotted names, with * for any name and [] for a list.
type Param struct {
	Name     string `json:"name"`
	Type     string `json:"type"`
	Required bool   `json:"required"`
	Default  string `json:"default,omitempty"`
	Doc      string `json:"doc"`
}

// A Type is a definition: a struct with Params, or else what Is says.
type Type struct {
	Name   string  `json:"name"`
	Doc    string  `json:"doc"`
	Is     string  `json:"is,omitempty"`
	Params []Param `json:"parameters,omitempty"`
}

// All describes every registered operator, by family and then by name.
func All() ([]Operator, error) {
	var all []Operator
	for _, name := range operators.Names() {
		def, _ := operators.Lookup(name)
		op, err := Describe(def)
		if err != nil {
			return nil, fmt.Errorf("operator %q: %w", name, err)
		}
		all = append(all, op)
	}
	slices.SortStableFunc(all, func(a, b Operator) int { return strings.Compare(a.Family, b.Family) })
	return all, nil
}

// Describe reads a definition as it is written: evaluating it would lose the names of its types.
func Describe(def operators.Definition) (Operator, error) {
	op := Operator{Name: def.Name, Family: def.Family}
	file, err := parser.ParseFile(def.Name+".cue", def.CUE, parser.ParseComments)
	if err != nil {
		return op, err
	}
	for _, f := range fieldsOf(file.Decls) {
		switch name := label(f); {
		case name == "#Operator":
			op.Doc, op.Params = paragraphs(f), params("", f.Value)
		case name == "example":
			op.Pipeline, op.Records = example(def.CUE, f)
		case strings.HasPrefix(name, "#"):
			t := Type{Name: name, Doc: strings.Join(paragraphs(f), " "), Params: params("", f.Value)}
			if len(t.Params) == 0 {
				t.Is = outline(f.Value)
			}
			op.Types = append(op.Types, t)
		}
	}
	op.Summary = summary(op.Doc)
	return op, nil
}

func summary(doc []string) (sentence string) {
	if len(doc) > 0 {
		sentence, _, _ = strings.Cut(strings.TrimSuffix(doc[0], "."), ". ")
	}
	return sentence
}

// fieldsOf lists the fields among declarations, also those under a condition.
func fieldsOf(decls []ast.Decl) (fields []*ast.Field) {
	for _, d := range decls {
		switch d := d.(type) {
		case *ast.Field:
			fields = append(fields, d)
		case *ast.Comprehension:
			if body, ok := d.Value.(*ast.StructLit); ok {
				fields = append(fields, fieldsOf(body.Elts)...)
			}
		}
	}
	return fields
}

func label(f *ast.Field) string {
	if name, _, err := ast.LabelName(f.Label); err == nil {
		return name
	}
	return "*"
}

func paragraphs(n ast.Node) (list []string) {
	for _, group := range ast.Comments(n) {
		for paragraph := range strings.SplitSeq(group.Text(), "\n\n") {
			list = append(list, strings.Join(strings.Fields(paragraph), " "))
		}
	}
	return list
}

// params lists the fields of the structs in an expression, and those within them.
func params(prefix string, value ast.Expr) (list []Param) {
	switch v := value.(type) {
	case *ast.ParenExpr:
		return params(prefix, v.X)
	case *ast.Alias:
		return params(prefix, v.Expr)
	case *ast.BinaryExpr:
		return append(params(prefix, v.X), params(prefix, v.Y)...)
	case *ast.Ellipsis:
		return params(prefix, v.Type)
	case *ast.ListLit:
		if len(v.Elts) > 0 {
			return params(prefix+"[]", v.Elts[len(v.Elts)-1])
		}
	case *ast.StructLit:
		for _, f := range fieldsOf(v.Elts) {
			name := strings.TrimPrefix(prefix+"."+label(f), ".")
			if strings.HasPrefix(label(f), "_") {
				continue
			}
			if label(f) != "*" {
				list = append(list, param(name, f))
			}
			list = append(list, params(name, f.Value)...)
		}
	}
	return list
}

func param(name string, f *ast.Field) Param {
	p := Param{Name: name, Required: f.Constraint == token.NOT, Doc: strings.Join(paragraphs(f), " ")}
	choices := alternatives(f.Value)
	var types []string
	for _, choice := range choices {
		if marked, ok := choice.(*ast.UnaryExpr); ok && marked.Op == token.MUL {
			p.Default = source(marked.X)
			// The default is one of the choices only where they are all spelt out.
			if slices.ContainsFunc(choices, func(other ast.Expr) bool { _, literal := other.(*ast.BasicLit); return literal }) {
				types = append(types, p.Default)
			}
		} else {
			types = append(types, outline(choice))
		}
	}
	p.Type = strings.Join(types, " | ")
	return p
}

func alternatives(value ast.Expr) []ast.Expr {
	if either, ok := value.(*ast.BinaryExpr); ok && either.Op == token.OR {
		return append(alternatives(either.X), alternatives(either.Y)...)
	}
	return []ast.Expr{value}
}

// outline prints an expression on one line, without the fields that [params] lists.
func outline(value ast.Expr) string {
	switch v := value.(type) {
	case nil:
		return ""
	case *ast.ParenExpr:
		return "(" + outline(v.X) + ")"
	case *ast.BinaryExpr:
		return outline(v.X) + " " + v.Op.String() + " " + outline(v.Y)
	case *ast.Ellipsis:
		return "..." + outline(v.Type)
	case *ast.ListLit:
		items := make([]string, len(v.Elts))
		for i, item := range v.Elts {
			items[i] = outline(item)
		}
		return "[" + strings.Join(items, ", ") + "]"
	case *ast.StructLit:
		if fields := fieldsOf(v.Elts); len(fields) == 1 && label(fields[0]) == "*" {
			return "{" + source(fields[0].Label) + ": " + outline(fields[0].Value) + "}"
		}
		return "{...}"
	}
	return source(value)
}

func source(n ast.Node) string {
	if _, ok := n.(*ast.Comprehension); ok {
		return "…" // CUE cannot format one outside its list
	}
	text, _ := format.Node(n) // it was parsed, so it can be printed
	return strings.Join(strings.Fields(string(text)), " ")
}

// example splits the text of an example into its pipeline and its records.
func example(text string, f *ast.Field) (pipeline, records string) {
	body, ok := f.Value.(*ast.StructLit)
	if !ok {
		return "", ""
	}
	for _, part := range fieldsOf(body.Elts) {
		written := strings.ReplaceAll(text[part.Pos().Offset():part.End().Offset()], "\n\t", "\n") + "\n"
		if slices.Contains([]string{"input", "output", "tolerance"}, label(part)) {
			records += written
		} else {
			pipeline += written
		}
	}
	return pipeline, records
}
