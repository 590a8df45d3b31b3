package expression

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

func (c *compiler) member(n *ast.MemberNode) term {
	of := c.lower(n.Node)
	name, named := n.Property.(*ast.StringNode)
	if !named {
		return c.index(of, c.lower(n.Property), n.Optional)
	}
	if of.typ.Kind != schemas.Struct {
		return c.failf("%s is %s and has no field %q", n.Node, of.typ, name.Value)
	}
	slot := of.typ.Fields.Index(name.Value)
	if slot < 0 {
		names := of.typ.Fields.Names()
		hint := fmt.Sprintf("%s (it has %s)", suggest.Hint(name.Value, names), strings.Join(names, ", "))
		return c.hintf(hint, "%s has no field %q", n.Node, name.Value)
	}
	t := of.typ.Fields[slot].Type
	if t.Kind == schemas.Null {
		return c.refuse(ErrFollows)
	}
	return c.apply(t, func(vs []value) value { return vs[0].Items()[slot] }, of)
}

// index counts from the end if negative. Out of range it fails, or is missing if lenient.
func (c *compiler) index(of, at term, lenient bool) term {
	if of.typ.Kind == schemas.Struct && at.typ.Kind == schemas.String {
		return c.choose(of, at)
	}
	t, ok := elemType(of.typ)
	if !ok {
		return c.failf("%s has no items to index", of.typ)
	}
	if at.typ.Kind != schemas.Int {
		return c.hintf("; use int()", "an index is an int, not %s", at.typ)
	}
	if size := of.typ.Cols; of.typ.Kind == schemas.Vector && size > 0 && at.constant && !lenient {
		if i := at.eval().Int(); i >= int64(size) || i < -int64(size) {
			return c.failf("index %d is outside a %s", i, of.typ)
		}
	}
	t.Optional = t.Optional || lenient
	return c.apply(t, func(vs []value) value {
		i, n := int(vs[1].Int()), length(vs[0])
		if i < 0 {
			i += n
		}
		switch {
		case i >= 0 && i < n:
			return item(vs[0], i)
		case lenient:
			return value{}
		}
		return c.frame.fail("index %d is outside %d items", vs[1].Int(), n)
	}, of, at)
}

// choose picks a struct's field by a computed name. It is missing if there is none.
func (c *compiler) choose(of, name term) term {
	t := missing().typ
	for _, f := range of.typ.Fields {
		both, ok := Unify(t, f.Type)
		if !ok {
			return c.mismatch("[]", t, f.Type)
		}
		t = both
	}
	return c.apply(t, func(vs []value) value {
		if slot := of.typ.Fields.Index(vs[1].Str()); slot >= 0 {
			return Convert(vs[0].Items()[slot], &t)
		}
		return value{}
	}, of, name)
}

func (c *compiler) slice(n *ast.SliceNode) term {
	args := []term{c.lower(n.Node), literal(schemas.IntValue(0)), literal(schemas.IntValue(math.MaxInt64))}
	for i, bound := range []ast.Node{n.From, n.To} {
		if bound != nil {
			args[i+1] = c.lower(bound)
		}
	}
	t := args[0].typ
	if _, ok := elemType(t); !ok && t.Kind != schemas.String {
		return c.failf("%s cannot be sliced", t)
	}
	if args[1].typ.Kind != schemas.Int || args[2].typ.Kind != schemas.Int {
		return c.hintf("; use int()", "the bounds of a slice are ints")
	}
	size := t.Cols
	t.Rows, t.Cols = 0, 0
	if t.Kind == schemas.Vector && size > 0 && args[1].constant && args[2].constant {
		from, to := bounds(args[1].eval(), args[2].eval(), size)
		t.Cols = to - from
	}
	return c.apply(t, func(vs []value) value { return cut(vs[0], vs[1], vs[2]) }, args...)
}

// bounds counts negative bounds from the end, and clamps both to n items.
func bounds(lo, hi value, n int) (from, to int) {
	clamp := func(i int) int {
		if i < 0 {
			i += n
		}
		return max(0, min(i, n))
	}
	to = clamp(int(hi.Int()))
	return min(clamp(int(lo.Int())), to), to
}

func cut(v, lo, hi value) value {
	if v.Kind() == schemas.String {
		runes := []rune(v.Str())
		from, to := bounds(lo, hi, len(runes))
		return schemas.StringValue(string(runes[from:to]))
	}
	from, to := bounds(lo, hi, length(v))
	switch _, cols := v.Shape(); v.Kind() {
	case schemas.Vector:
		return schemas.VectorValue(v.Floats()[from:to])
	case schemas.Matrix:
		return schemas.MatrixValue(to-from, cols, v.Floats()[from*cols:to*cols])
	}
	return schemas.ListValue(v.Items()[from:to])
}

// array makes a vector of numbers, a matrix of vectors of one known length, and a list of anything else.
func (c *compiler) array(items []term) term {
	if len(items) == 0 {
		return constant(schemas.Vector.Type(), schemas.VectorValue(nil))
	}
	var xs []float64
	if !slices.ContainsFunc(items, func(t term) bool { return !t.typ.Numeric() }) {
		t := schemas.Type{Kind: schemas.Vector, Cols: len(items), Unit: sharedUnit(items)}
		return c.apply(t, func(vs []value) value { return pack(&xs, vs) }, items...)
	}
	elem, items := c.unify("a list", items...)
	switch {
	case elem.Kind == schemas.Null || elem.Numeric():
		return c.failf("a list of numbers cannot hold nil")
	case elem.Kind == schemas.Vector && elem.Cols > 0:
		t := schemas.Type{Kind: schemas.Matrix, Rows: len(items), Cols: elem.Cols, Unit: sharedUnit(items)}
		return c.apply(t, func(vs []value) value {
			xs = xs[:0]
			for _, row := range vs {
				xs = append(xs, row.Floats()...)
			}
			return schemas.MatrixValue(t.Rows, t.Cols, xs)
		}, items...)
	}
	return c.gather(schemas.ListOf(elem), schemas.ListValue, items)
}

// sharedUnit is the unit that all the terms but constants are in, if there is one.
func sharedUnit(terms []term) string {
	var units []string
	for _, t := range terms {
		if !t.constant {
			units = append(units, t.typ.Unit)
		}
	}
	if units = slices.Compact(units); len(units) == 1 {
		return units[0]
	}
	return ""
}

// gather builds a list or struct, which is present even if some of its items are missing.
func (c *compiler) gather(t schemas.Type, build func([]value) value, items []term) term {
	vs := make([]value, len(items))
	return c.fold(term{typ: t, eval: func() value {
		for i := range items {
			vs[i] = items[i].eval()
		}
		// Items can share memory, so a small expression could otherwise stand for a huge value.
		if v := build(vs); c.frame.spend(weight(v)) {
			return v
		}
		return value{}
	}}, items...)
}

func (c *compiler) structure(n *ast.MapNode) term {
	var fields schemas.Fields
	var items []term
	for _, node := range n.Pairs {
		pair := node.(*ast.PairNode)
		name, ok := pair.Key.(*ast.StringNode)
		if !ok {
			return c.failf("a struct's field names must be written out")
		}
		t := c.lower(pair.Value)
		if fields.Index(name.Value) >= 0 || t.typ.Kind == schemas.Null {
			return c.failf("field %q must be given one value", name.Value)
		}
		fields, items = append(fields, t.typ.Field(name.Value)), append(items, t)
	}
	t := schemas.StructOf(fields...)
	if c.terms += nested(t); c.terms > maxTerms {
		return c.tooLarge()
	}
	return c.gather(t, schemas.StructValue, items)
}

// nested counts the fields in a type, at any depth.
func nested(t schemas.Type) int {
	if t.Elem != nil {
		return nested(*t.Elem)
	}
	n := len(t.Fields)
	for _, f := range t.Fields {
		n += nested(f.Type)
	}
	return n
}
