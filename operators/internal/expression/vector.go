package expression

import (
	"math"
	"slices"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/schemas"
)

var statistics = map[string]func([]float64) float64{
	"sum": sum, "mean": mean, "std": deviation, "min": floats.Min, "max": floats.Max,
	"norm":   func(xs []float64) float64 { return math.Sqrt(dot(xs, xs)) },
	"argmin": func(xs []float64) float64 { return float64(floats.MinIdx(xs)) },
	"argmax": func(xs []float64) float64 { return float64(floats.MaxIdx(xs)) },
}

func init() {
	for name := range statistics {
		define(name, "vector", (*compiler).statistic)
	}
	define("median", "vector", func(c *compiler, name string, args []term) term {
		return c.quantile(name, append(args, literal(schemas.FloatValue(0.5))))
	})
	define("quantile", "vector, number", (*compiler).quantile)
	define("mean median", "number, number...", func(c *compiler, name string, args []term) term {
		c.unify(name, args...)
		vector := []term{c.array(args)}
		forms := functions[name]
		return forms[0].build(c, name, vector)
	})
	define("dot angle", "vector, vector", (*compiler).pairwise)
	define("sort reverse diff flatten", "vector", (*compiler).rearrange)
	define("concat", "vector, vector...", (*compiler).concat)
	define("len", "list", (*compiler).length)
	define("len", "string", (*compiler).length)
	define("first last", "list", func(c *compiler, name string, args []term) term {
		at := map[string]int64{"first": 0, "last": -1}[name]
		return c.index(args[0], literal(schemas.IntValue(at)), args[0].typ.Cols == 0)
	})
}

// The sums below are plain loops with explicit rounding, so that every processor gives the same bits.

func sum(xs []float64) (total float64) {
	for _, x := range xs {
		total += x
	}
	return total
}

func dot(xs, ys []float64) (total float64) {
	for i, x := range xs {
		total += float64(x * ys[i])
	}
	return total
}

func mean(xs []float64) float64 { return sum(xs) / float64(len(xs)) }

// deviation is that of the population. Measuring from the first value makes it exactly 0 for equal values.
func deviation(xs []float64) float64 {
	var shift, squares float64
	for _, x := range xs {
		shift += x - xs[0]
	}
	shift /= float64(len(xs))
	for _, x := range xs {
		d := x - xs[0] - shift
		squares += float64(d * d)
	}
	return math.Sqrt(squares / float64(len(xs)))
}

// Quantile interpolates linearly between the ranks of sorted values, as NumPy does by default.
func Quantile(sorted []float64, q float64) float64 {
	rank, part := math.Modf(q * float64(len(sorted)-1))
	below := sorted[int(rank)]
	if part == 0 {
		return below
	}
	return below + float64(part*(sorted[int(rank)+1]-below))
}

func (c *compiler) statistic(name string, args []term) term {
	a, fn, f := c.floats(args[0]), statistics[name], c.frame
	t := schemas.Float.Type().In(a.typ.Unit)
	if name == "argmin" || name == "argmax" {
		t = schemas.Int.Type()
	}
	result := c.apply(t, func(vs []value) value {
		xs := vs[0].Floats()
		switch {
		case !f.spend(len(xs)):
			return value{}
		case len(xs) == 0 && name != "sum" && name != "norm":
			return f.fail("%s of no values", name)
		case t.Kind == schemas.Int:
			return schemas.IntValue(int64(fn(xs)))
		}
		return f.float(name, fn(xs))
	}, a)
	if name == "sum" || name == "mean" {
		result.square = a.square
	}
	return result
}

func (c *compiler) quantile(name string, args []term) term {
	a, f := c.floats(args[0]), c.frame
	if q := args[1]; q.constant && (q.eval().Float() < 0 || q.eval().Float() > 1) {
		return c.failf("a quantile is between 0 and 1, not %v", q.eval().Float())
	}
	var sorted []float64
	return c.apply(schemas.Float.Type().In(a.typ.Unit), func(vs []value) value {
		sorted = append(sorted[:0], vs[0].Floats()...)
		switch q := vs[1].Float(); {
		case len(sorted) == 0:
			return f.fail("%s of no values", name)
		case q < 0 || q > 1:
			return f.fail("a quantile is between 0 and 1, not %v", q)
		case f.spend(len(sorted)):
			slices.Sort(sorted)
			return f.float(name, Quantile(sorted, q))
		}
		return value{}
	}, a, args[1])
}

func (c *compiler) pairwise(name string, args []term) term {
	a, b, f := c.floats(args[0]), c.floats(args[1]), c.frame
	if a.typ.Cols > 0 && b.typ.Cols > 0 && a.typ.Cols != b.typ.Cols {
		return c.failf("%s cannot take %s and %s", name, a.typ, b.typ)
	}
	t := schemas.Float.Type()
	if name == "angle" {
		t = t.In("deg")
	}
	result := c.apply(t, func(vs []value) value {
		xs, ys := vs[0].Floats(), vs[1].Floats()
		switch {
		case len(xs) != len(ys):
			return f.fail("%s takes vectors of one length, but got %d and %d", name, len(xs), len(ys))
		case !f.spend(len(xs)):
			return value{}
		case name == "dot":
			return f.float(name, dot(xs, ys))
		}
		norms := math.Sqrt(dot(xs, xs) * dot(ys, ys))
		if norms == 0 || !schemas.Finite(norms) {
			return f.fail("angle of a vector without a direction")
		}
		return f.float(name, math.Acos(max(-1, min(1, dot(xs, ys)/norms)))*(180/math.Pi))
	}, a, b)
	if name == "dot" {
		result.square = squareOf("*", a, b)
	}
	return result
}

func (c *compiler) rearrange(name string, args []term) term {
	a := c.floats(args[0])
	t := schemas.Type{Kind: schemas.Vector, Unit: a.typ.Unit, Cols: a.typ.Cols * max(1, a.typ.Rows)}
	if name == "diff" {
		t.Cols = max(0, t.Cols-1)
	}
	var xs []float64
	return c.apply(t, func(vs []value) value {
		xs = append(xs[:0], vs[0].Floats()...)
		switch {
		case !c.frame.spend(len(xs)):
			return value{}
		case name == "sort":
			slices.Sort(xs)
		case name == "reverse":
			slices.Reverse(xs)
		case name == "diff" && len(xs) > 0:
			for i := range len(xs) - 1 {
				xs[i] = c.frame.float(name, xs[i+1]-xs[i]).Float()
			}
			xs = xs[:len(xs)-1]
		}
		return schemas.VectorValue(xs)
	}, a)
}

func (c *compiler) concat(_ string, args []term) term {
	t, known := schemas.Vector.Type(), true
	for i := range args {
		args[i] = c.floats(args[i])
		t.Cols += args[i].typ.Cols * max(1, args[i].typ.Rows)
		known = known && args[i].typ.Cols > 0 && t.Cols <= maxSteps
	}
	if t.Unit = sharedUnit(args); !known {
		t.Cols = 0
	}
	var xs []float64
	return c.apply(t, func(vs []value) value {
		xs = xs[:0]
		for _, v := range vs {
			if !c.frame.spend(len(v.Floats())) {
				return value{}
			}
			xs = append(xs, v.Floats()...)
		}
		return schemas.VectorValue(xs)
	}, args...)
}

func (c *compiler) length(_ string, args []term) term {
	return c.apply(schemas.Int.Type(), func(vs []value) value {
		return schemas.IntValue(int64(length(vs[0]) + utf8.RuneCountInString(vs[0].Str())))
	}, args...)
}
