package expression

import (
	"cmp"
	"math"
	"slices"

	"github.com/fuseline/fuseline/schemas"
)

var floatOps = map[string]func(x, y float64) float64{
	"+":  func(x, y float64) float64 { return x + y },
	"-":  func(x, y float64) float64 { return x - y },
	"*":  func(x, y float64) float64 { return x * y },
	"/":  func(x, y float64) float64 { return x / y },
	"%":  math.Mod,
	"**": math.Pow,
	"^":  math.Pow,
}

// intOps also report whether the result is exact.
var intOps = map[string]func(x, y int64) (int64, bool){
	"+": func(x, y int64) (int64, bool) { return x + y, (x+y > x) == (y > 0) },
	"-": func(x, y int64) (int64, bool) { return x - y, (x-y < x) == (y > 0) },
	"*": func(x, y int64) (int64, bool) {
		return x * y, x == 0 || (x*y/x == y && (x != -1 || y != math.MinInt64))
	},
	"%": func(x, y int64) (int64, bool) {
		if y == 0 {
			return 0, false
		}
		return x % y, true
	},
}

func (c *compiler) unary(op string, a term) term {
	switch {
	case op == "!" || op == "not":
		if a.typ.Kind == schemas.Bool {
			return c.apply(a.typ, func(vs []value) value { return schemas.BoolValue(!vs[0].Bool()) }, a)
		}
	case !a.typ.Numeric() && !numbers(a.typ):
	case op == "+":
		return a
	default:
		return c.arithmetic("-", literal(schemas.IntValue(0)), a)
	}
	return c.failf("%s cannot take %s", op, a.typ)
}

func (c *compiler) arithmetic(op string, a, b term) term {
	a, b = c.floats(a), c.floats(b)
	if op == "+" && a.typ.Kind == schemas.String && b.typ.Kind == schemas.String {
		return c.apply(schemas.String.Type(), func(vs []value) value {
			return c.frame.text(vs[0].Str() + vs[1].Str())
		}, a, b)
	}
	additive := op == "+" || op == "-" || op == "%"
	operand := func(t schemas.Type) bool { return t.Numeric() || numbers(t) }
	if !operand(a.typ) || !operand(b.typ) || (additive && unitsClash(a.typ, b.typ)) {
		return c.mismatch(op, a.typ, b.typ)
	}
	var t term
	switch {
	case numbers(a.typ) || numbers(b.typ):
		t = c.elementwise(op, a, b)
	case a.typ.Kind == schemas.Int && b.typ.Kind == schemas.Int && intOps[op] != nil:
		t = c.integer(op, a, b)
	default:
		t = c.derive(schemas.Float.Type(), floating(c.frame, op, a.eval, b.eval), a, b)
		t = plainly(t, plainArithmetic(c.frame, op, a.plain, b.plain))
	}
	t.typ.Unit, t.square = "", squareOf(op, a, b)
	if additive {
		t.typ.Unit = cmp.Or(a.typ.Unit, b.typ.Unit)
	}
	return t
}

// squareOf returns the unit whose square the result of an operation is in, if that is certain.
func squareOf(op string, a, b term) string {
	switch {
	case op == "*" && a.typ.Unit == b.typ.Unit:
		return a.typ.Unit
	case (op == "**" || op == "^") && b.constant && b.typ.Numeric() && b.eval().Float() == 2:
		return a.typ.Unit
	case (op == "+" || op == "-") && a.square == b.square:
		return a.square
	}
	return ""
}

func floating(f *frame, op string, a, b func() value) func() value {
	fn := floatOps[op]
	return func() value {
		x, y := a(), b()
		if x.IsNull() || y.IsNull() {
			return value{}
		}
		if z := fn(x.Float(), y.Float()); schemas.Finite(z) {
			return schemas.FloatValue(z)
		}
		return f.fail("%v %s %v is not a finite number", x.Float(), op, y.Float())
	}
}

func (c *compiler) integer(op string, a, b term) term {
	fn := intOps[op]
	return c.apply(schemas.Int.Type(), func(vs []value) value {
		if z, exact := fn(vs[0].Int(), vs[1].Int()); exact {
			return schemas.IntValue(z)
		}
		return c.frame.fail("%d %s %d does not fit an int", vs[0].Int(), op, vs[1].Int())
	}, a, b)
}

// elementwise applies an operator to two vectors or matrices of one shape, or to one and a number.
func (c *compiler) elementwise(op string, a, b term) term {
	whole := 0
	if !numbers(a.typ) {
		whole = 1
	}
	paired := numbers(a.typ) && numbers(b.typ)
	if paired && (a.typ.Kind != b.typ.Kind || (a.typ.Cols > 0 && b.typ.Cols > 0 && (a.typ.Cols != b.typ.Cols || a.typ.Rows != b.typ.Rows))) {
		return c.failf("%s cannot take %s and %s", op, a.typ, b.typ)
	}
	fn, f := floatOps[op], c.frame
	var out []float64
	return c.apply([]term{a, b}[whole].typ, func(vs []value) value {
		xs, ys := vs[0].Floats(), vs[1].Floats()
		if paired && (len(xs) != len(ys) || length(vs[0]) != length(vs[1])) {
			return f.fail("%s takes values of one shape, but got %d and %d numbers", op, len(xs), len(ys))
		}
		n := max(len(xs), len(ys))
		if !f.spend(n) {
			return value{}
		}
		out = slices.Grow(out[:0], n)[:n]
		x, y := vs[0].Float(), vs[1].Float()
		for i := range out {
			if len(xs) > 0 {
				x = xs[i]
			}
			if len(ys) > 0 {
				y = ys[i]
			}
			if out[i] = fn(x, y); !schemas.Finite(out[i]) {
				return f.fail("%v %s %v is not a finite number", x, op, y)
			}
		}
		return reshape(vs[whole], out)
	}, a, b)
}
