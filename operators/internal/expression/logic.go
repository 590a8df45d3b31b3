package expression

import (
	"cmp"
	"slices"

	"github.com/expr-lang/expr/ast"

	"github.com/fuseline/fuseline/schemas"
)

func (c *compiler) binary(n *ast.BinaryNode) term {
	op, a := n.Operator, c.lower(n.Left)
	if list, ok := n.Right.(*ast.ArrayNode); ok && op == "in" {
		return c.oneOf(a, c.lowerAll(list.Nodes))
	}
	b := c.lower(n.Right)
	switch op {
	case "&&", "and":
		return c.logical(op, false, a, b)
	case "||", "or":
		return c.logical(op, true, a, b)
	case "==", "!=":
		return c.equality(op, a, b)
	case "<", "<=", ">", ">=":
		return c.order(op, a, b)
	case "??":
		return c.coalesce(a, b)
	case "in":
		return c.in(a, b)
	case "..":
		return c.span(a, b)
	case "matches":
		return c.matches(a, b)
	case "contains", "startsWith", "endsWith":
		return c.stringTest(op, a, b)
	}
	return c.arithmetic(op, a, b)
}

// logical is three-valued: one side that is decisive settles it, even if the other is missing.
func (c *compiler) logical(op string, decisive bool, a, b term) term {
	if a.typ.Kind != schemas.Bool || b.typ.Kind != schemas.Bool {
		return c.failf("%s takes two bools, not %s and %s", op, a.typ, b.typ)
	}
	return c.derive(schemas.Bool.Type(), func() value {
		x := a.eval()
		if !x.IsNull() && x.Bool() == decisive {
			return x
		}
		y := b.eval()
		if x.IsNull() && y.Bool() != decisive {
			return x
		}
		return y
	}, a, b)
}

func (c *compiler) equality(op string, a, b term) term {
	want := op == "=="
	if a.typ.Kind == schemas.Null {
		a, b = b, a
	}
	if b.typ.Kind == schemas.Null {
		isNull := func() value { return schemas.BoolValue(a.eval().IsNull() == want) }
		return c.fold(term{typ: schemas.Bool.Type(), eval: isNull}, a)
	}
	_, both := c.unify(op, c.floats(a), c.floats(b))
	return c.apply(schemas.Bool.Type(), func(vs []value) value {
		return schemas.BoolValue(c.frame.equal(vs[0], vs[1]) == want)
	}, both...)
}

func (f *frame) equal(v, w value) bool {
	if a, b := v.Kind(), w.Kind(); a != b && max(a, b) == schemas.Float && min(a, b) == schemas.Int {
		return v.Float() == w.Float()
	}
	return (v.Kind() <= schemas.String || f.spend(weight(v))) && v.Equal(w)
}

// orders says, for each operator, whether less, equal and greater satisfy it.
var orders = map[string][3]bool{
	"<": {true, false, false}, "<=": {true, true, false}, ">": {false, false, true}, ">=": {false, true, true},
}

func (c *compiler) order(op string, a, b term) term {
	t, ok := Unify(a.typ, b.typ)
	if !ok || (!t.Numeric() && t.Kind != schemas.String) || min(a.typ.Kind, b.typ.Kind) == schemas.Null {
		return c.mismatch(op, a.typ, b.typ)
	}
	holds, kind, left, right := orders[op], t.Kind, a.eval, b.eval
	eval := func() value {
		x, y := left(), right()
		if x.IsNull() || y.IsNull() {
			return value{}
		}
		return schemas.BoolValue(holds[1+compare(kind, x, y)])
	}
	if kind == schemas.Float {
		eval = plainOrder(holds, a.plain, b.plain, eval)
	}
	return c.derive(schemas.Bool.Type(), eval, a, b)
}

func compare(kind schemas.Kind, x, y value) int {
	switch kind {
	case schemas.Int:
		return cmp.Compare(x.Int(), y.Int())
	case schemas.String:
		return cmp.Compare(x.Str(), y.Str())
	}
	return cmp.Compare(x.Float(), y.Float())
}

func (c *compiler) coalesce(a, b term) term {
	t, both := c.unify("??", a, b)
	t.Optional = a.typ.Optional && b.typ.Optional
	return c.fold(term{typ: t, eval: func() value {
		if v := both[0].eval(); !v.IsNull() {
			return v
		}
		return both[1].eval()
	}}, a, b)
}

// oneOf is `a in [x, y]`, which is `a == x || a == y`.
func (c *compiler) oneOf(a term, options []term) term {
	all := append([]term{a}, options...)
	c.unify("in", all...)
	return c.derive(schemas.Bool.Type(), func() value {
		v, result := a.eval(), schemas.BoolValue(false)
		if v.IsNull() {
			return v
		}
		for i := range options {
			if option := options[i].eval(); option.IsNull() {
				result = option
			} else if c.frame.equal(v, option) {
				return schemas.BoolValue(true)
			}
		}
		return result
	}, all...)
}

func (c *compiler) in(a, list term) term {
	elem, isList := elemType(list.typ)
	if _, ok := Unify(a.typ, elem); !ok || !isList {
		return c.mismatch("in", a.typ, list.typ)
	}
	return c.apply(schemas.Bool.Type(), func(vs []value) value {
		for i := 0; i < length(vs[1]) && c.frame.spend(1); i++ {
			if c.frame.equal(vs[0], item(vs[1], i)) {
				return schemas.BoolValue(true)
			}
		}
		return schemas.BoolValue(false)
	}, a, list)
}

// span is `a..b`, the ints from a to b inclusive.
func (c *compiler) span(a, b term) term {
	if a.typ.Kind != schemas.Int || b.typ.Kind != schemas.Int {
		return c.failf(".. takes two ints, not %s and %s", a.typ, b.typ)
	}
	var items []value
	return c.apply(schemas.ListOf(schemas.Int.Type()), func(vs []value) value {
		from, to := vs[0].Int(), vs[1].Int()
		n := 0
		if to >= from {
			n = int(min(uint64(to-from), maxSteps)) + 1
		}
		if !c.frame.spend(n) {
			return value{}
		}
		items = slices.Grow(items[:0], n)[:n]
		for i := range items {
			items[i] = schemas.IntValue(from + int64(i))
		}
		return schemas.ListValue(items)
	}, a, b)
}
