package expression

import (
	"math"

	"github.com/fuseline/fuseline/schemas"
)

// Most of what runs on every sample is arithmetic on a few fields. Such a term also has a
// plain form, which works on bare floats and checks nothing. Whatever goes wrong in it ends
// in a result that is not finite, and the term is then evaluated in full, to say what.
//
// The makers of closures must not be inlined: nothing is inlined into the closures of an inlined function.

// plain is a number's plain form. If the number is a field, slot is where, and otherwise -1.
type plain struct {
	fn   func() float64
	slot int
}

func (f *frame) plainField(slot int) float64 {
	if v := f.record.Values[slot]; !v.IsNull() {
		return v.Float()
	}
	return notANumber
}

var notANumber = math.NaN()

// plainly gives a float term its plain form, if there is one.
//
//go:noinline
func plainly(t term, fn func() float64) term {
	if fn == nil || t.constant {
		return t
	}
	full := t.eval
	t.plain, t.eval = &plain{fn, -1}, func() value {
		if z := fn(); schemas.Finite(z) {
			return schemas.FloatValue(z)
		}
		return full()
	}
	return t
}

//go:noinline
func plainArithmetic(f *frame, op string, left, right *plain) func() float64 {
	if left == nil || right == nil {
		return nil
	}
	switch a, b, i, j := left.fn, right.fn, left.slot, right.slot; {
	case op == "*" && min(i, j) >= 0: // as in every magnitude
		return func() float64 { return f.plainField(i) * f.plainField(j) }
	case op == "*":
		return func() float64 { return a() * b() }
	case op == "+":
		return func() float64 { return a() + b() }
	case op == "-":
		return func() float64 { return a() - b() }
	case op == "/":
		return func() float64 { return a() / finiteOrNaN(b()) }
	}
	return nil
}

//go:noinline
func plainCall(fn func(float64) float64, arg *plain) func() float64 {
	if arg == nil {
		return nil
	}
	a := arg.fn
	return func() float64 {
		if x := a(); schemas.Finite(x) {
			return fn(x)
		}
		return notANumber
	}
}

// plainOrder speeds up a comparison of floats. Holds is an entry of [orders].
//
//go:noinline
func plainOrder(holds [3]bool, left, right *plain, full func() value) func() value {
	if left == nil || right == nil {
		return full
	}
	a, b := left.fn, right.fn
	return func() value {
		x, y := a(), b()
		if !schemas.Finite(x - y) {
			return full()
		}
		outcome := 0 // counted and not branched to, since it is often a coin toss
		if x >= y {
			outcome++
		}
		if x > y {
			outcome++
		}
		return schemas.BoolValue(holds[outcome])
	}
}

// finiteOrNaN keeps an overflow from vanishing in a divisor.
func finiteOrNaN(x float64) float64 {
	if schemas.Finite(x) {
		return x
	}
	return notANumber
}
