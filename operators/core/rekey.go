package core

import (
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("rekey", newRekey) }

// maxFanOut bounds the keys that one record can go to.
const maxFanOut = 1000

type rekey struct {
	to      *operators.Expr
	text    string
	keepKey bool
	keys    []string
	row     []schemas.Value
	nobody  *operators.Counter
}

func newRekey(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		To string
		As *string
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	k := &rekey{to: s.Expr("to", p.To, in), text: expression.Quote(p.To), keepKey: p.As != nil, nobody: s.Counter("no_key")}
	t := k.to.Type()
	if t.Kind != schemas.Null && t.Kind != schemas.String && (t.Kind != schemas.List || t.Elem.Kind != schemas.String) {
		s.Errorf("to", "%s gives %s, but a string or a list of strings is expected; use string()", k.text, t)
	}
	out := in.Fields
	if k.keepKey {
		out = addField(s, "as", out, schemas.String.Field(*p.As))
	}
	return k, out
}

func (*rekey) Rekeys() {}

func (k *rekey) Process(c *operators.Context, _ int, r schemas.Record) error {
	to, err := k.to.Eval(r)
	if err != nil {
		return err
	}
	items := to.Items()
	if to.Kind() != schemas.List {
		items = []schemas.Value{to}
	}
	if len(items) > maxFanOut {
		return fmt.Errorf("%s gives %d keys, and the most is %d", k.text, len(items), maxFanOut)
	}
	k.keys = k.keys[:0]
	for _, item := range items {
		if item.Str() == "" {
			return fmt.Errorf("%s gives a missing or empty key", k.text)
		}
		if !slices.Contains(k.keys, item.Str()) {
			k.keys = append(k.keys, item.Str())
		}
	}
	if len(k.keys) == 0 {
		k.nobody.N++
	}
	if k.keepKey {
		k.row = append(append(k.row[:0], r.Values...), schemas.StringValue(c.Key))
		r.Values = k.row
	}
	for _, key := range k.keys {
		c.EmitTo(key, r.Time, r.Values)
	}
	return nil
}
