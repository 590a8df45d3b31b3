package expression

import (
	"github.com/expr-lang/expr/ast"

	"github.com/fuseline/fuseline/schemas"
)

// loop is a call with a predicate, such as all(xs, # > 0).
type loop struct {
	name       string
	list, body term
	elem       schemas.Type
	frame      *frame
	item, at   *value
}

// loops holds the functions that take a predicate.
var loops = map[string]func(c *compiler, l *loop) term{
	"all": (*compiler).tally, "any": (*compiler).tally, "none": (*compiler).tally, "one": (*compiler).tally, "count": (*compiler).tally,
	"find": (*compiler).find, "findIndex": (*compiler).find, "findLast": (*compiler).find, "findLastIndex": (*compiler).find,
	"filter": (*compiler).collect, "map": (*compiler).collect,
	"sum": func(c *compiler, l *loop) term {
		if !l.body.typ.Numeric() {
			return c.failf("sum adds numbers, not %s", l.body.typ)
		}
		return c.statistic("sum", []term{c.collect(l)})
	},
}

func (c *compiler) loop(name string, nodes []ast.Node) term {
	l := &loop{name: name, list: c.lower(nodes[0]), frame: c.frame}
	var ok bool
	if l.elem, ok = elemType(l.list.typ); !ok {
		return c.failf("%s takes a list, not %s", name, l.list.typ)
	}
	l.item, l.at = c.bind("#", term{typ: l.elem}), c.bind("#index", term{typ: schemas.Int.Type()})
	l.body = c.lower(nodes[1].(*ast.PredicateNode).Node)
	c.variables = c.variables[:len(c.variables)-2]
	if l.body.typ.Kind == schemas.Null || (name != "map" && name != "sum" && l.body.typ.Kind != schemas.Bool) {
		return c.failf("the second argument of %s cannot be %s", name, l.body.typ)
	}
	return loops[name](c, l)
}

// visit evaluates the predicate for one item.
func (l *loop) visit(list value, i int) value {
	const cost = 5 // a visit runs several terms
	if !l.frame.spend(cost) {
		return value{}
	}
	*l.item, *l.at = item(list, i), schemas.IntValue(int64(i))
	return l.body.eval()
}

// over makes the loop's term, which is missing if the list is.
func (c *compiler) over(l *loop, t schemas.Type, fn func(list value) value) term {
	list := l.list
	list.constant = false // the predicate may read the record
	return c.apply(t, func(vs []value) value { return fn(vs[0]) }, list)
}

// tally counts the items that satisfy the predicate. A missing answer does not satisfy it.
func (c *compiler) tally(l *loop) term {
	t := schemas.Bool.Type()
	if l.name == "count" {
		t = schemas.Int.Type()
	}
	return c.over(l, t, func(list value) value {
		n, hits := length(list), 0
		for i := range n {
			if l.visit(list, i).Bool() {
				hits++
			}
		}
		switch l.name {
		case "all":
			return schemas.BoolValue(hits == n)
		case "any":
			return schemas.BoolValue(hits > 0)
		case "none":
			return schemas.BoolValue(hits == 0)
		case "one":
			return schemas.BoolValue(hits == 1)
		}
		return schemas.IntValue(int64(hits))
	})
}

func (c *compiler) find(l *loop) term {
	backwards := l.name == "findLast" || l.name == "findLastIndex"
	index := l.name == "findIndex" || l.name == "findLastIndex"
	t := l.elem
	if index {
		t = schemas.Int.Type()
	}
	return c.over(l, t.OrMissing(), func(list value) value {
		n := length(list)
		for i := range n {
			if backwards {
				i = n - 1 - i
			}
			switch {
			case !l.visit(list, i).Bool():
			case index:
				return *l.at
			default:
				return *l.item
			}
		}
		return value{}
	})
}

// collect gives the items that satisfy the predicate, or the predicate's results.
func (c *compiler) collect(l *loop) term {
	filter, elem := l.name == "filter", l.body.typ
	if filter {
		elem = l.elem
	}
	t := schemas.ListOf(elem)
	if t.Kind == schemas.Vector {
		t.Optional = elem.Optional
		if !filter && l.list.typ.Kind == schemas.Vector {
			t.Cols = l.list.typ.Cols
		}
	}
	var items []value
	var xs []float64
	return c.over(l, t, func(list value) value {
		items = items[:0]
		for i := range length(list) {
			switch v := l.visit(list, i); {
			case !filter && l.frame.spend(weight(v)):
				items = append(items, v.Clone()) // the predicate reuses its buffers
			case filter && v.Bool():
				items = append(items, *l.item)
			}
		}
		switch {
		case l.frame.err != nil:
			return value{}
		case t.Kind == schemas.Vector:
			return pack(&xs, items)
		}
		return schemas.ListValue(items)
	})
}
