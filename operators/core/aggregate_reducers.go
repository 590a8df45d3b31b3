package core

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

type reduction int

const (
	opCount reduction = iota
	opSum
	opMean
	opStd
	opMin
	opMax
	opFirst
	opLast
	opQuantile
)

var reductions = map[string]reduction{
	"count": opCount, "sum": opSum, "mean": opMean, "std": opStd, "min": opMin, "max": opMax,
	"first": opFirst, "last": opLast, "median": opQuantile, "quantile": opQuantile,
}

// largest keeps sums of squares finite.
const largest = 1e140

// isReducer tells max(x), over a window, from max(a, b), of two results.
func isReducer(name string, args int) bool {
	if name == "quantile" {
		return args == 2
	}
	_, known := reductions[name]
	return known && args == 1
}

// reducer is one call such as max(sv).
type reducer struct {
	name string
	args []string
	op   reduction
	arg  *operators.Expr
	typ  schemas.Type
	q    float64
	all  digest // scratch for a window's quantile
}

// cell is what a reducer remembers of some records. One record is a cell too.
type cell struct {
	n      int64
	sum    float64 // for opStd, the mean
	spread float64 // the sum of squared differences from the mean
	value  schemas.Value
	at     int64 // the time of value
	digest digest
}

// code stores the parts of a cell that the reducer uses.
func (r *reducer) code(c *operators.Codec, x *cell) {
	if c.Int64(&x.n); x.n == 0 {
		return
	}
	switch r.op {
	case opCount:
	case opSum, opMean:
		if c.Float(&x.sum); r.typ.Kind == schemas.Int {
			c.Value(&x.value)
		}
	case opStd:
		c.Float(&x.sum)
		c.Float(&x.spread)
	case opMin, opMax:
		c.Value(&x.value)
	case opFirst, opLast:
		c.Value(&x.value)
		c.Int64(&x.at)
	case opQuantile:
		x.digest.code(c)
	}
}

func newReducer(s *operators.Spec, param, name string, args []string) *reducer {
	r := &reducer{name: name, args: args, op: reductions[name], arg: s.Expr(param, args[0], s.Inputs[0]), q: 0.5}
	if name == "quantile" {
		var err error
		if r.q, err = strconv.ParseFloat(args[1], 64); err != nil || !(r.q >= 0 && r.q <= 1) {
			s.Errorf(param, "the second argument of quantile must be a number from 0 to 1, not %s", args[1])
		}
	}
	of := r.arg.Type()
	s.DeclareShape(name, withoutThresholds(args[0]), of)
	share := of.Kind == schemas.Bool && (r.op == opSum || r.op == opMean)
	switch {
	case of.Kind == schemas.Null:
	case r.op == opCount:
		r.typ = schemas.Int.Type()
	case r.op == opFirst || r.op == opLast:
		r.typ = of
	case !of.Numeric() && !share:
		s.Errorf(param, "%s(%s) takes one number from each record, not %s", name, args[0], of)
	case r.op == opMin || r.op == opMax:
		r.typ = of
	case r.op == opSum && of.Kind != schemas.Float:
		r.typ = schemas.Int.Type().In(of.Unit)
	default:
		r.typ = schemas.Type{Kind: schemas.Float, Unit: of.Unit, Optional: of.Optional && r.op != opSum}
	}
	return r
}

// sample makes x the cell of one record. It is empty if the argument is missing.
func (r *reducer) sample(record schemas.Record, x *cell) error {
	v, err := r.arg.Eval(record)
	switch x.n = 1; {
	case v.IsNull() || (r.op == opCount && v.Kind() == schemas.Bool && !v.Bool()):
		x.n = 0
		return err
	case r.op == opCount:
		return nil
	case r.op == opFirst || r.op == opLast:
		x.value, x.at = v.Clone(), record.Time
		return nil
	case v.Kind() == schemas.Bool:
		v = schemas.IntValue(v.Int())
	}
	if x.sum, x.value = v.Float(), v; math.Abs(x.sum) > largest {
		return fmt.Errorf("%v is too large for %s(%s)", x.sum, r.name, r.args[0])
	}
	return nil
}

// merge adds to a the records of b. Among records of one time, those of b came later.
func (r *reducer) merge(a, b *cell) {
	switch {
	case b.n == 0:
		return
	case r.op == opQuantile:
		a.digest.add(b.sum)
	case a.n == 0:
		*a = *b
		return
	case r.op == opSum || r.op == opMean:
		if a.sum += b.sum; r.typ.Kind == schemas.Int {
			a.value = schemas.IntValue(a.value.Int() + b.value.Int())
		}
	case r.op == opStd:
		// The pairwise update of Chan, Golub and LeVeque. Equal values give exactly 0.
		delta, share := b.sum-a.sum, float64(b.n)/float64(a.n+b.n)
		a.sum += float64(delta * share)
		a.spread += b.spread + float64(delta*delta*share*float64(a.n))
	case r.replaces(a, b):
		a.value, a.at = b.value, b.at
	}
	a.n += b.n
}

func (r *reducer) replaces(a, b *cell) bool {
	switch r.op {
	case opFirst:
		return b.at < a.at
	case opLast:
		return b.at >= a.at
	case opMin:
		return less(b.value, a.value)
	case opMax:
		return less(a.value, b.value)
	}
	return false
}

func less(x, y schemas.Value) bool {
	if x.Kind() == schemas.Int {
		return x.Int() < y.Int()
	}
	return x.Float() < y.Float()
}

func (r *reducer) result(x *cell) (schemas.Value, error) {
	switch {
	case r.op == opCount:
		return schemas.IntValue(x.n), nil
	case r.op == opSum && r.typ.Kind == schemas.Float:
		return schemas.FloatValue(x.sum), nil
	case r.op == opSum && math.Abs(x.sum) > 9e18:
		return schemas.Value{}, fmt.Errorf("sum(%s) does not fit an int; use sum(float(%[1]s))", r.args[0])
	case r.op == opSum:
		return schemas.IntValue(x.value.Int()), nil
	case x.n == 0:
		return schemas.Value{}, nil
	case r.op == opMean:
		return schemas.FloatValue(x.sum / float64(x.n)), nil
	case r.op == opStd:
		return schemas.FloatValue(math.Sqrt(x.spread / float64(x.n))), nil
	}
	return x.value, nil
}

// quantile combines the digests that the panes hold in one column.
func (r *reducer) quantile(list []pane, column int) schemas.Value {
	r.all = r.all[:0]
	for _, p := range list {
		r.all = append(r.all, p.cells[column].digest...)
	}
	if len(r.all) == 0 {
		return schemas.Value{}
	}
	slices.SortFunc(r.all, byMean)
	return schemas.FloatValue(r.all.quantile(r.q))
}
