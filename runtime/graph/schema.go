package graph

import (
	"math"
	"strings"

	"cuelang.org/go/cue"

	"github.com/fuseline/fuseline/schemas"
)

// maxCells bounds a matrix.
const maxCells = 1 << 22

// fields reads a record's schema. The settings give the shapes of matrices. A field
// whose type is wrong gets the zero Type, so that later nodes pass over it in silence.
func (r *reader) fields(at place, schema, settings cue.Value) schemas.Fields {
	fields := schemas.Fields{}
	for _, f := range r.members(at, schema) {
		if f.Name == "key" || f.Name == "time" {
			continue // a schema may mention them, but they belong to the record
		}
		rows, _ := lookup(settings, []string{f.Name, "rows"}).Int64()
		cols, _ := lookup(settings, []string{f.Name, "cols"}).Int64()
		switch shape := (place{path: at.path[:at.depth], subject: at.subject}).field("fields", f.Name); {
		case rows == 0 && cols == 0:
		case f.Type.Kind != schemas.Vector && f.Type.Kind != schemas.Matrix:
			r.errorf(shape, "field %q has rows or cols, so its schema must be a list of numbers: [...number]", f.Name)
		case rows > maxCells || cols > maxCells || rows*cols > maxCells:
			r.errorf(shape, "field %q passes the limit of %d cells", f.Name, maxCells)
		case cols == 0 || rows == 0 && f.Type.Kind == schemas.Matrix:
			r.errorf(shape, "field %q needs both rows and cols", f.Name)
		case rows == 0:
			f.Type.Cols = int(cols)
		default:
			f.Type.Kind, f.Type.Rows, f.Type.Cols = schemas.Matrix, int(rows), int(cols)
		}
		fields = append(fields, f)
	}
	return fields
}

func (r *reader) members(at place, schema cue.Value) schemas.Fields {
	var fields schemas.Fields
	for it, err := schema.Fields(cue.Optional(true)); err == nil && it.Next(); {
		name, v := it.Selector().Unquoted(), it.Value()
		if (name == "key" || name == "time") && len(at.path) == at.depth+1 {
			continue
		}
		t := r.typeOf(at.field(name), v)
		t.Optional = t.Optional || it.IsOptional()
		if attr := v.Attribute("unit"); attr.Err() == nil {
			t = t.In(attr.Contents())
		}
		fields = append(fields, t.Field(name))
	}
	return fields
}

func (r *reader) typeOf(at place, v cue.Value) schemas.Type {
	if len(at.path)-at.depth > maxNesting {
		r.errorf(at, "the schema passes the limit of %d levels", maxNesting)
		return schemas.Type{}
	}
	var t schemas.Type
	switch v.IncompleteKind() &^ cue.NullKind {
	case cue.BoolKind:
		t = schemas.Type{Kind: schemas.Bool, Limits: r.limits(at, v)}
	case cue.IntKind:
		t = schemas.Type{Kind: schemas.Int, Limits: r.limits(at, v)}
	case cue.FloatKind, cue.NumberKind:
		t = schemas.Type{Kind: schemas.Float, Limits: r.limits(at, v)}
	case cue.StringKind:
		t = schemas.Type{Kind: schemas.String, Limits: r.limits(at, v)}
	case cue.StructKind:
		t = schemas.StructOf(r.members(at, branch(v, cue.StructKind))...)
	case cue.ListKind:
		t = r.listType(at, branch(v, cue.ListKind))
	default:
		if err := v.Err(); err != nil {
			r.cueErrors(at, err)
		} else {
			r.errorf(at, "%s: %s is not one type; use bool, int, number, string, a list or a struct", at.param(), brief(v))
		}
		return t
	}
	t.Optional = v.IncompleteKind()&cue.NullKind != 0
	return t
}

func (r *reader) listType(at place, v cue.Value) schemas.Type {
	elem, length := v.LookupPath(cue.MakePath(cue.AnyIndex)), 0
	if items := itemsOf(v); !elem.Exists() && len(items) > 0 {
		elem, length = items[0], len(items)
	}
	if !elem.Exists() {
		r.errorf(at, "%s: say what the list holds, like [...number]", at.param())
		return schemas.Type{}
	}
	t := r.typeOf(at.field("0"), elem)
	switch t.Kind {
	case schemas.Null:
		return t
	case schemas.Vector:
		t.Kind, t.Rows = schemas.Matrix, length
		if t.Rows == 0 || t.Cols == 0 {
			t.Rows, t.Cols = 0, 0
		}
		return t
	}
	if t = schemas.ListOf(t); t.Kind == schemas.Vector {
		t.Cols = length
	}
	return t
}

// limits gathers a scalar's bounds, choices and default. It returns nil if there are none.
func (r *reader) limits(at place, v cue.Value) *schemas.Limits {
	l := &schemas.Limits{Min: -math.MaxFloat64, Max: math.MaxFloat64}
	if d, ok := v.Default(); ok && d.IsConcrete() {
		l.Default = scalar(d)
	}
	var open []cue.Value
	var choices, bounds []string
	for _, option := range alternatives(v) {
		switch {
		case option.IncompleteKind() == cue.NullKind:
		case option.IsConcrete():
			l.OneOf, choices = append(l.OneOf, scalar(option)), append(choices, brief(option))
		default:
			open = append(open, option)
		}
	}
	if len(open) > 0 {
		l.OneOf = nil
		if ok := bound(l, open[0], &bounds); !ok || len(open) > 1 || !covers(open[0], alternatives(v)) {
			r.errorf(at, "%s: %s cannot be checked on records; use one range, or a choice of values, or a filter node", at.param(), brief(v))
		}
		choices = bounds
	}
	if l.Text = strings.Join(choices, ", "); l.Text == "" && l.Default == nil {
		return nil
	}
	return l
}

// covers reports whether every listed value lies in the range.
func covers(open cue.Value, options []cue.Value) bool {
	for _, option := range options {
		if option.IsConcrete() && option.Kind() != cue.NullKind && open.Unify(option).Err() != nil {
			return false
		}
	}
	return true
}

// bound narrows l by a conjunction of bounds, and reports whether it understood them all.
func bound(l *schemas.Limits, v cue.Value, texts *[]string) bool {
	op, args := cue.Dereference(v).Expr()
	switch op {
	case cue.NoOp:
		return true
	case cue.AndOp:
		ok := true
		for _, arg := range args {
			ok = bound(l, arg, texts) && ok
		}
		return ok
	}
	x, err := args[0].Float64()
	switch {
	case err != nil:
		return false
	case op == cue.GreaterThanEqualOp:
		l.Min = max(l.Min, x)
	case op == cue.GreaterThanOp:
		l.Min = max(l.Min, math.Nextafter(x, math.Inf(1)))
	case op == cue.LessThanEqualOp:
		l.Max = min(l.Max, x)
	case op == cue.LessThanOp:
		l.Max = min(l.Max, math.Nextafter(x, math.Inf(-1)))
	default:
		return false
	}
	*texts = append(*texts, op.String()+brief(args[0]))
	return true
}

// scalar returns a concrete value as encoding/json would decode it.
func scalar(v cue.Value) any {
	if x, err := v.Float64(); err == nil {
		return x
	}
	var out any
	_ = v.Decode(&out) // it is concrete
	return out
}
