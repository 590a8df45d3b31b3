package expression

import (
	"math"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

var unaryMaths = map[string]func(float64) float64{
	"sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log2": math.Log2, "log10": math.Log10,
	"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "tanh": math.Tanh,
	"asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
	"abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
	"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
	"radians": func(x float64) float64 { return x * (math.Pi / 180) },
	"sign":    func(x float64) float64 { return float64(compare(schemas.Float, schemas.FloatValue(x), value{})) },
}

func init() {
	for name := range unaryMaths {
		define(name, "number", (*compiler).maths)
		define(name, "vector", (*compiler).maths)
	}
	define("round", "number, int", (*compiler).roundTo)
	define("pow", "number, number", func(c *compiler, _ string, args []term) term {
		return c.arithmetic("**", args[0], args[1])
	})
	define("atan2", "number, number", func(c *compiler, name string, args []term) term {
		c.unify(name, args...)
		return c.apply(schemas.Float.Type(), func(vs []value) value {
			return schemas.FloatValue(math.Atan2(vs[0].Float(), vs[1].Float()))
		}, args...)
	})
	define("hypot", "number, number...", func(c *compiler, name string, args []term) term {
		c.unify(name, args...)
		return c.statistic("norm", []term{c.array(args)})
	})
	define("min max", "number, number...", (*compiler).extreme)
	define("clamp", "number, number, number", func(c *compiler, name string, args []term) term {
		c.unify(name, args...)
		return c.extreme("min", []term{c.extreme("max", args[:2]), args[2]})
	})
	for _, from := range []string{"number", "string", "bool"} {
		define("int float", from, (*compiler).number)
	}
}

// mathsUnit returns the unit of a function's result.
func mathsUnit(name string, a term) string {
	switch name {
	case "abs", "floor", "ceil", "round":
		return a.typ.Unit
	case "sqrt":
		return a.square
	case "degrees":
		return strings.Replace(onlyWith(a.typ.Unit, "rad"), "rad", "deg", 1)
	case "radians":
		return strings.Replace(onlyWith(a.typ.Unit, "deg"), "deg", "rad", 1)
	}
	return ""
}

func onlyWith(unit, prefix string) string {
	if strings.HasPrefix(unit, prefix) {
		return unit
	}
	return ""
}

func (c *compiler) maths(name string, args []term) term {
	a, fn, f := c.floats(args[0]), unaryMaths[name], c.frame
	if a.typ.Unit == "deg" && (name == "sin" || name == "cos" || name == "tan") {
		return c.hintf("; use radians()", "%s takes radians, not deg", name)
	}
	t := a.typ.In(mathsUnit(name, a))
	if name == "abs" && t.Kind == schemas.Int {
		return c.apply(t, func(vs []value) value {
			if i := vs[0].Int(); i != math.MinInt64 {
				return schemas.IntValue(max(i, -i))
			}
			return f.fail("abs(%d) does not fit an int", vs[0].Int())
		}, a)
	}
	one := func(x float64) value {
		if y := fn(x); schemas.Finite(y) {
			return schemas.FloatValue(y)
		}
		return f.fail("%s(%v) is not a finite number", name, x)
	}
	if t.Numeric() {
		t.Kind = schemas.Float
		full := c.apply(t, func(vs []value) value { return one(vs[0].Float()) }, a)
		return plainly(full, plainCall(fn, a.plain))
	}
	var out []float64
	return c.apply(t, func(vs []value) value {
		out = out[:0]
		for _, x := range vs[0].Floats() {
			out = append(out, one(x).Float())
		}
		f.spend(len(out))
		return reshape(vs[0], out)
	}, a)
}

func (c *compiler) roundTo(name string, args []term) term {
	return c.apply(schemas.Float.Type().In(args[0].typ.Unit), func(vs []value) value {
		scale := math.Pow10(int(vs[1].Int()))
		return c.frame.float(name, math.Round(vs[0].Float()*scale)/scale)
	}, args...)
}

func (c *compiler) extreme(name string, args []term) term {
	t, args := c.unify(name, args...)
	better := -1
	if name == "max" {
		better = 1
	}
	return c.apply(t, func(vs []value) value {
		best := vs[0]
		for _, v := range vs[1:] {
			if compare(t.Kind, v, best) == better {
				best = v
			}
		}
		return best
	}, args...)
}

// number converts to an int, towards zero, or to a float.
func (c *compiler) number(name string, args []term) term {
	kind, f := schemas.Float, c.frame
	if name == "int" {
		kind = schemas.Int
	}
	return c.apply(kind.Type().In(args[0].typ.Unit), func(vs []value) value {
		v := vs[0]
		switch v.Kind() {
		case schemas.Bool:
			v = schemas.IntValue(v.Int())
		case schemas.String:
			v = f.parseNumber(v.Str())
		}
		switch x := v.Float(); {
		case v.Kind() == kind || v.IsNull():
			return v
		case kind == schemas.Float:
			return schemas.FloatValue(x)
		case math.Abs(x) < 1<<63:
			return schemas.IntValue(int64(x))
		}
		return f.fail("%v does not fit an int", v.Float())
	}, args...)
}

func (f *frame) parseNumber(s string) value {
	if i, err := strconv.ParseInt(s, 10, 64); err == nil {
		return schemas.IntValue(i)
	}
	if x, err := strconv.ParseFloat(s, 64); err == nil && schemas.Finite(x) {
		return schemas.FloatValue(x)
	}
	return f.fail("%.40q is not a number", s)
}
