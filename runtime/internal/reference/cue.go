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

// The operator is looked up by name, since a disjunction of them all is slow and its errors are unreadable.
const cueHead = `package schemas

#Pipeline: nodes: [string]: #KnownNode

// A node with the parameters of its operator.
#KnownNode: {
	op!: or([for name, _ in #Operators {name}]) | error("unknown operator; see fuseline operators")
	#Operators[op]
}

#Operators: graph: #Graph & {nodes: [string]: #KnownNode}
`

// CUE returns a file for the schemas package that holds each node to its operator's parameters.
func CUE() ([]byte, error) {
	var text strings.Builder
	text.WriteString(cueHead)
	for _, name := range operators.Names() {
		def, _ := operators.Lookup(name)
		file, err := parser.ParseFile(name+".cue", def.CUE, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		file.Decls = slices.DeleteFunc(file.Decls, func(d ast.Decl) bool {
			field, ok := d.(*ast.Field)
			return ok && fmt.Sprint(field.Label) == "example"
		})
		ast.Walk(file, makeOptional, nil)
		body, err := format.Node(file)
		if err != nil {
			return nil, err
		}
		// A struct of its own keeps one operator's definitions from another's.
		fmt.Fprintf(&text, "\n#Operators: %q: {op: %[1]q, _operators[%[1]q].#Operator}\n_operators: %[1]q: {\n%s}\n", name, body)
	}
	return format.Source([]byte(text.String()))
}

// makeOptional keeps a parameter's default from being added to a node, which a
// graph that is a closed definition would not allow.
func makeOptional(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.UnaryExpr:
		return n.Op != token.MUL // a default is data
	case *ast.Field:
		name, _, err := ast.LabelName(n.Label)
		if err == nil && n.Constraint == token.ILLEGAL && !strings.HasPrefix(name, "#") && !strings.HasPrefix(name, "_") {
			n.Constraint = token.OPTION
		}
	}
	return true
}
