package expression

import (
	"maps"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

// function is one form of a function. Its signature names the parameters as
// messages show them; a last one may end in "?" (optional) or "..." (repeated).
type function struct {
	signature string
	build     func(c *compiler, name string, args []term) term
}

// functions holds the forms of each function. The first that fits a call is used.
var functions = map[string][]function{}

func define(names, signature string, build func(c *compiler, name string, args []term) term) {
	for name := range strings.FieldsSeq(names) {
		functions[name] = append(functions[name], function{signature, build})
	}
}

// functionNames lists the names of all functions, in alphabetical order.
func functionNames() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(functions)), maps.Keys(loops))
	slices.Sort(names)
	return slices.Compact(names)
}

func fits(param string, t schemas.Type) bool {
	switch strings.TrimRight(param, "?.") {
	case "number":
		return t.Numeric()
	case "int":
		return t.Kind == schemas.Int
	case "time", "nanoseconds":
		return t.Kind == schemas.Int && !unitsClash(t, nanoseconds)
	case "bool":
		return t.Kind == schemas.Bool
	case "string":
		return t.Kind == schemas.String
	case "strings":
		return t.Kind == schemas.List && t.Elem.Kind == schemas.String
	case "vector":
		return numbers(t)
	case "list":
		_, ok := elemType(t)
		return ok
	}
	return t.Kind != schemas.Null
}

func (f function) takes(args []term) bool {
	params := strings.Split(f.signature, ", ")
	last := len(params) - 1
	if len(args) < len(params)-strings.Count(f.signature, "?") || (len(args) > len(params) && !strings.HasSuffix(f.signature, "...")) {
		return false
	}
	for i, a := range args {
		if !fits(params[min(i, last)], a.typ) {
			return false
		}
	}
	return true
}

func (c *compiler) call(name string, nodes []ast.Node) term {
	if c.Claim != nil {
		texts := make([]string, len(nodes))
		for i, n := range nodes {
			texts[i] = n.String()
		}
		if slot, t, claimed := c.Claim(name, texts); claimed {
			return c.slot(slot, t)
		}
	}
	if loops[name] != nil && len(nodes) > 1 {
		return c.loop(name, nodes)
	}
	forms := functions[name]
	switch {
	case name == "now":
		return c.hintf("; use time, the record's own, so that a replay gives the same result", "there is no now()")
	case forms == nil:
		return c.hintf(suggest.Hint(name, functionNames()), "unknown function %q", name)
	}
	args := c.lowerAll(nodes)
	var usage, got []string
	for _, f := range forms {
		if c.err == nil && f.takes(args) {
			return f.build(c, name, args)
		}
		usage = append(usage, name+"("+f.signature+")")
	}
	for _, a := range args {
		got = append(got, a.typ.String())
	}
	return c.hintf("; use "+strings.Join(usage, " or "), "%s cannot take (%s)", name, strings.Join(got, ", "))
}
