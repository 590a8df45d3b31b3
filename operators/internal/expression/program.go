// Package expression compiles the expression language of pipelines. The syntax
// is expr-lang's. Its tree is typed against a record's fields and lowered to
// closures over slots, which do not allocate unless they build a string.
package expression

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/fuseline/fuseline/schemas"
)

// The bounds that keep one expression from stalling a task or filling memory.
const (
	maxText  = 16 << 10  // bytes of source
	maxTerms = 2000      // names, constants, operators and calls
	maxSteps = 5_000_000 // items visited and bytes built in one evaluation
)

// ErrFollows stands for a mistake that follows from one already reported.
var ErrFollows = errors.New("follows from an earlier mistake")

// Scope is what an expression can refer to.
type Scope struct {
	Fields schemas.Fields
	Zone   *time.Location
	// Hint gives the tail of the message about an unknown field.
	Hint func(name string) string
	// Claim, if set, is offered each call with the text of its arguments. A call
	// that it claims is read from the slot that it returns.
	Claim func(name string, args []string) (slot int, t schemas.Type, claimed bool)
}

// Program is a compiled expression. It is not safe for concurrent use.
type Program struct {
	root  term
	frame *frame
	text  string
}

// frame is what the closures of one program share during an evaluation.
type frame struct {
	record schemas.Record
	steps  int
	err    error
}

// fail keeps the first error. It returns a missing value, which the enclosing terms pass on.
func (f *frame) fail(format string, args ...any) schemas.Value {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
	return schemas.Value{}
}

// spend charges n steps and reports whether the evaluation may go on.
func (f *frame) spend(n int) bool {
	if f.steps += min(n, maxSteps+1); f.steps > maxSteps {
		f.fail("more than %d steps are needed for one record", maxSteps)
	}
	return f.err == nil
}

// float returns the result of an operation, which must be finite.
func (f *frame) float(op string, x float64) schemas.Value {
	if schemas.Finite(x) {
		return schemas.FloatValue(x)
	}
	return f.fail("%s gives %v", op, x)
}

// Compile checks an expression against the scope. Its errors quote the text.
func Compile(text string, scope Scope) (*Program, error) {
	c := newCompiler(scope)
	return c.finish(text, c.source(text))
}

// Type is the type of the result.
func (p *Program) Type() schemas.Type { return p.root.typ }

// Eval returns the value for a record. It is borrowed until the next call.
func (p *Program) Eval(r schemas.Record) (schemas.Value, error) {
	f := p.frame
	// Field by field, the record goes straight from its registers; a whole one is copied by way of the stack.
	f.record.Key, f.record.Time, f.record.Values, f.steps = r.Key, r.Time, r.Values, 0
	v := p.root.eval()
	if err := f.err; err != nil {
		f.err = nil
		return schemas.Value{}, fmt.Errorf("%w in %s", err, Quote(p.text))
	}
	return v, nil
}

// Quote returns an expression as messages show it: on one line, and not too long.
func Quote(text string) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) > 100 {
		runes = append(runes[:100], '…')
	}
	return "`" + string(runes) + "`"
}

// bareCount finds count(), which the parser refuses, and skips string literals.
var bareCount = regexp.MustCompile(`"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|` + "`[^`]*`" + `|\bcount\(\s*\)`)

// source parses and lowers one expression.
func (c *compiler) source(text string) term {
	c.text = text
	switch {
	case strings.TrimSpace(text) == "":
		return c.refuse(errors.New("the expression is empty"))
	case len(text) > maxText:
		return c.tooLarge()
	case c.Claim != nil:
		text = bareCount.ReplaceAllStringFunc(text, func(match string) string {
			if match[0] == 'c' {
				return "count(true)"
			}
			return match
		})
	}
	tree, err := parser.ParseWithConfig(text, parserConfig())
	if err != nil {
		return c.syntax(err)
	}
	t := c.lower(tree.Node)
	if t.typ.Kind == schemas.Null {
		return c.failf("the result is always missing")
	}
	return t
}

// parserConfig is only read. Making one costs more than parsing, and each trial and task compiles its own programs.
var parserConfig = sync.OnceValue(func() *conf.Config {
	config := conf.CreateNew()
	config.MaxNodes = 0 // the text's length bounds the tree, and lower counts its terms
	return config
})

var tokenName = regexp.MustCompile(`token \w+\((".*")\)`)

func (c *compiler) syntax(err error) term {
	var at *file.Error
	if !errors.As(err, &at) {
		return c.failf("%v", err)
	}
	message := tokenName.ReplaceAllString(at.Message, "$1")
	switch message {
	case "unexpected token EOF":
		return c.failf("unexpected end")
	case `unexpected "="`:
		return c.hintf("; compare with ==", "%s at character %d", message, at.From+1)
	}
	return c.failf("%s at character %d", message, at.From+1)
}

func (c *compiler) tooLarge() term {
	return c.hintf("; split it over several fields of a map node", "more than %d terms or %d bytes", maxTerms, maxText)
}

func (c *compiler) finish(text string, root term) (*Program, error) {
	if c.err != nil {
		return nil, c.err
	}
	root.typ.Limits = nil
	return &Program{root: root, frame: c.frame, text: text}, nil
}
