package core

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("lookup", newLookup) }

type lookupParams struct {
	By, Unknown string
	As          *string
	Table       operators.Ordered[literal]
	Default     *literal
	Units       operators.Ordered[string]
}

type lookup struct {
	by       *operators.Expr
	table    map[string][]schemas.Value
	fallback []schemas.Value
	unknown  string
	slots    []int
	row      []schemas.Value
	misses   *operators.Counter
}

func newLookup(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p lookupParams
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	l := &lookup{by: nameExpr(s, "by", p.By, in), table: map[string][]schemas.Value{}, unknown: p.Unknown, misses: s.Counter("misses")}
	rows := p.rows(s)
	columns, err := inferFields(rows)
	if err != nil {
		s.Errorf("table", "%v", err)
	}
	for i, row := range rows {
		values, err := columns.FromNative(row)
		if err != nil {
			s.Errorf("table", "%v", err)
		}
		if i < len(p.Table) {
			l.table[p.Table[i].Name] = values
		} else {
			l.fallback = values
		}
	}
	applyUnits(s, p.Units, columns)
	out := in.Fields
	for _, column := range columns {
		var slot int
		out, slot = setField(s, "table", out, column)
		l.slots = append(l.slots, slot)
	}
	l.row = make([]schemas.Value, len(out))
	return l, out
}

// rows returns the table's rows with defaults filled in, then the row for misses if they are kept.
func (p *lookupParams) rows(s *operators.Spec) []map[string]any {
	asRow := func(param string, data any) map[string]any {
		if p.As != nil {
			return map[string]any{*p.As: data}
		}
		row, ok := data.(map[string]any)
		if !ok {
			s.Errorf(param, `%v is not a struct; write {field: value}, or name the field with "as"`, data)
		}
		return row
	}
	fallback := map[string]any{}
	if p.Default != nil {
		maps.Copy(fallback, asRow("default", p.Default.data))
	} else if p.As != nil {
		fallback[*p.As] = nil
	}
	var rows []map[string]any
	for _, e := range p.Table {
		row := maps.Clone(fallback)
		maps.Copy(row, asRow("table."+e.Name, e.Value.data))
		rows = append(rows, row)
	}
	if p.Unknown == "keep" || len(rows) == 0 {
		rows = append(rows, fallback)
	}
	return rows
}

// nameExpr compiles an expression that names something: a string or an int.
func nameExpr(s *operators.Spec, param, text string, in operators.Input) *operators.Expr {
	e := s.Expr(param, text, in)
	if t := e.Type(); !slices.Contains([]schemas.Kind{schemas.Null, schemas.String, schemas.Int}, t.Kind) {
		s.Errorf(param, "%s gives %s, but a string or an int is expected", expression.Quote(text), t)
	}
	return e
}

func nameOf(v schemas.Value) string {
	if v.Kind() == schemas.Int {
		return strconv.FormatInt(v.Int(), 10)
	}
	return v.Str()
}

func (l *lookup) Process(c *operators.Context, _ int, r schemas.Record) error {
	name, err := l.by.Eval(r)
	if err != nil {
		return err
	}
	found, ok := l.table[nameOf(name)]
	if !ok || name.IsNull() {
		l.misses.N++
		switch found = l.fallback; l.unknown {
		case "drop":
			return nil
		case "reject":
			return fmt.Errorf("%.60q is not in the table", nameOf(name))
		}
	}
	copy(l.row, r.Values)
	for i, slot := range l.slots {
		l.row[slot] = found[i]
	}
	c.Emit(r.Time, l.row)
	return nil
}
