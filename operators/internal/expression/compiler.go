package expression

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/expr-lang/expr/ast"

	"github.com/fuseline/fuseline/schemas"
)

type value = schemas.Value

// term is a lowered expression. Its kind is Null for nil and after a mistake.
type term struct {
	typ  schemas.Type
	eval func() value
	// plain is set for a number that has such a form.
	plain *plain
	// constant terms do not depend on the record.
	constant bool
	// square is the unit whose square this is, so that sqrt can give it back.
	square string
}

// variable is a name bound by let, or the # of a predicate.
type variable struct {
	name string
	term term
}

// compiler lowers a tree. It keeps the first mistake and goes on with stand-ins.
type compiler struct {
	Scope
	frame     *frame
	text      string
	variables []variable
	terms     int
	err       error
}

func newCompiler(scope Scope) *compiler {
	if scope.Zone == nil {
		scope.Zone = time.UTC
	}
	if scope.Hint == nil {
		scope.Hint = func(string) string { return "" }
	}
	return &compiler{Scope: scope, frame: &frame{}}
}

func (c *compiler) refuse(err error) term {
	if c.err == nil {
		c.err = err
	}
	return missing()
}

func (c *compiler) failf(format string, args ...any) term { return c.hintf("", format, args...) }

// hintf records a mistake whose way out follows the quoted expression.
func (c *compiler) hintf(hint, format string, args ...any) term {
	return c.refuse(fmt.Errorf("%s in %s%s", fmt.Sprintf(format, args...), Quote(c.text), hint))
}

func missing() term { return constant(schemas.Null.Type().OrMissing(), value{}) }

func constant(t schemas.Type, v value) term {
	c := term{typ: t, eval: func() value { return v }, constant: true}
	if x := v.Float(); t.Numeric() && !v.IsNull() {
		c.plain = &plain{func() float64 { return x }, -1}
	}
	return c
}

func literal(v value) term { return constant(v.Kind().Type(), v) }

// derive makes a term that is missing when an argument is, and computes it now if
// all of them are constant.
func (c *compiler) derive(t schemas.Type, eval func() value, args ...term) term {
	t.Limits = nil
	t.Optional = t.Optional || slices.ContainsFunc(args, func(a term) bool { return a.typ.Optional })
	return c.fold(term{typ: t, eval: eval}, args...)
}

func (c *compiler) fold(t term, args ...term) term {
	if c.err != nil || slices.ContainsFunc(args, func(a term) bool { return !a.constant }) {
		return t
	}
	v := t.eval()
	if c.frame.err != nil {
		return c.failf("%v", c.frame.err)
	}
	return constant(t.typ, v)
}

// apply is derive for a function that sees its arguments only when all are present.
func (c *compiler) apply(t schemas.Type, fn func(vs []value) value, args ...term) term {
	vs := make([]value, len(args))
	return c.derive(t, func() value {
		for i := range args {
			if vs[i] = args[i].eval(); vs[i].IsNull() {
				return value{}
			}
		}
		return fn(vs)
	}, args...)
}

func (c *compiler) lower(node ast.Node) term {
	if c.terms++; c.terms > maxTerms || c.err != nil {
		return c.tooLarge()
	}
	switch n := node.(type) {
	case *ast.NilNode:
		return missing()
	case *ast.BoolNode:
		return literal(schemas.BoolValue(n.Value))
	case *ast.IntegerNode:
		return literal(schemas.IntValue(int64(n.Value)))
	case *ast.FloatNode:
		return literal(schemas.FloatValue(n.Value))
	case *ast.StringNode:
		return literal(schemas.StringValue(n.Value))
	case *ast.IdentifierNode:
		return c.name(n.Value)
	case *ast.PointerNode:
		return c.name("#" + n.Name)
	case *ast.UnaryNode:
		return c.unary(n.Operator, c.lower(n.Node))
	case *ast.BinaryNode:
		return c.binary(n)
	case *ast.ConditionalNode:
		return c.conditional(c.lower(n.Cond), c.lower(n.Exp1), c.lower(n.Exp2))
	case *ast.VariableDeclaratorNode:
		return c.let(n)
	case *ast.ChainNode:
		return c.lower(n.Node)
	case *ast.MemberNode:
		return c.member(n)
	case *ast.SliceNode:
		return c.slice(n)
	case *ast.ArrayNode:
		return c.array(c.lowerAll(n.Nodes))
	case *ast.MapNode:
		return c.structure(n)
	case *ast.BuiltinNode:
		return c.call(n.Name, n.Arguments)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(name.Value, n.Arguments)
		}
		return c.hintf("; write f(x) for x.f()", "values have no methods")
	}
	return c.failf("%s is not supported", Quote(node.String()))
}

func (c *compiler) lowerAll(nodes []ast.Node) []term {
	terms := make([]term, len(nodes))
	for i, n := range nodes {
		terms[i] = c.lower(n)
	}
	return terms
}

func (c *compiler) name(name string) term {
	for _, v := range slices.Backward(c.variables) {
		if v.name == name {
			return v.term
		}
	}
	if slot := c.Fields.Index(name); slot >= 0 {
		return c.slot(slot, c.Fields[slot].Type)
	}
	f := c.frame
	switch name {
	case "key":
		return term{typ: schemas.String.Type(), eval: func() value { return schemas.StringValue(f.record.Key) }}
	case "time":
		return c.time()
	case "pi":
		return literal(schemas.FloatValue(math.Pi))
	case "null":
		return c.hintf("; a missing value is written nil", "unknown field %q", name)
	}
	return c.hintf(c.Hint(name), "unknown field %q", name)
}

func (c *compiler) time() term {
	f := c.frame
	return term{typ: nanoseconds, eval: func() value { return schemas.IntValue(f.record.Time) }}
}

func (c *compiler) slot(slot int, t schemas.Type) term {
	if t.Kind == schemas.Null {
		return c.refuse(ErrFollows)
	}
	f := c.frame
	field := term{typ: t, eval: func() value { return f.record.Values[slot] }}
	if t.Numeric() && !t.Optional {
		field.plain = &plain{func() float64 { return f.plainField(slot) }, slot}
	}
	return field
}

// bind declares a variable, and returns where its value goes.
func (c *compiler) bind(name string, like term) *value {
	cell := new(value)
	if !like.constant {
		like.eval, like.plain = func() value { return *cell }, nil
	}
	c.variables = append(c.variables, variable{name, like})
	return cell
}

func (c *compiler) let(n *ast.VariableDeclaratorNode) term {
	bound := c.lower(n.Value)
	cell := c.bind(n.Name, bound)
	body := c.lower(n.Expr)
	c.variables = c.variables[:len(c.variables)-1]
	if bound.constant {
		return body
	}
	return term{typ: body.typ, square: body.square, eval: func() value {
		*cell = bound.eval()
		return body.eval()
	}}
}

func (c *compiler) conditional(cond, yes, no term) term {
	if cond.typ.Kind != schemas.Bool {
		return c.failf("the condition before ? is %s, not bool", cond.typ)
	}
	t, both := c.unify("?:", yes, no)
	return c.derive(t, func() value {
		switch v := cond.eval(); {
		case v.IsNull():
			return v
		case v.Bool():
			return both[0].eval()
		}
		return both[1].eval()
	}, cond, yes, no)
}
