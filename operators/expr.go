package operators

import (
	"errors"

	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

// Expr is a compiled expression. Like the operator that holds it, it belongs to one goroutine.
type Expr struct{ program *expression.Program }

// Type is the type of the expression's values. It is optional if they can be
// missing, and the zero Type after a mistake.
func (e *Expr) Type() schemas.Type {
	if e.program == nil {
		return schemas.Type{}
	}
	return e.program.Type()
}

// Eval returns the value for a record of the input that the expression was
// compiled for. A vector, matrix, list or struct is borrowed until the next
// call. A result that is not finite is an error.
func (e *Expr) Eval(r schemas.Record) (schemas.Value, error) {
	if e.program == nil {
		return schemas.Value{}, errors.New("the expression did not compile")
	}
	return e.program.Eval(r)
}

// Expr compiles an expression over the fields of an input.
func (s *Spec) Expr(param, text string, in Input) *Expr {
	return s.compile(expression.Compile, param, text, in)
}

// Condition is Expr for an expression that must give a bool. A missing result reads as false.
func (s *Spec) Condition(param, text string, in Input) *Expr {
	e := s.Expr(param, text, in)
	if t := e.Type(); t.Kind != schemas.Null && t.Kind != schemas.Bool {
		s.Errorf(param, "%s gives %s, but a condition is expected; compare it with something", expression.Quote(text), t)
		return &Expr{}
	}
	return e
}

// Number is Expr for an expression that must give an int or a float.
func (s *Spec) Number(param, text string, in Input) *Expr {
	e := s.Expr(param, text, in)
	if t := e.Type(); t.Kind != schemas.Null && !t.Numeric() {
		s.Errorf(param, "%s gives %s, but a number is expected", expression.Quote(text), t)
		return &Expr{}
	}
	return e
}

// Template compiles a text with {expression} parts, which gives a string. {{ and
// }} stand for braces. Floats are printed short, and a missing value as "?".
func (s *Spec) Template(param, text string, in Input) *Expr {
	return s.compile(expression.CompileTemplate, param, text, in)
}

func (s *Spec) compile(how func(string, expression.Scope) (*expression.Program, error), param, text string, in Input) *Expr {
	program, err := how(text, expression.Scope{Fields: in.Fields, Zone: s.Zone, Hint: in.hint})
	if errors.Is(err, expression.ErrFollows) {
		s.Errorf(param, "")
	} else if err != nil {
		s.Errorf(param, "%v", err)
	}
	return &Expr{program}
}
