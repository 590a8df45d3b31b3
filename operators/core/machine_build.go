package core

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

type transitionParams struct {
	When, To   *string
	For, After *schemas.Duration
	Deadline   bool
	Set        operators.Ordered[*string]
	Emit       *bool
}

type machineParams struct {
	Initial *string
	Vars    operators.Ordered[literal]
	Keep    []string
	Emit    string
	On      []transitionParams
	States  operators.Ordered[struct {
		Set operators.Ordered[*string]
		On  []transitionParams
	}]
}

// machineBuilder compiles a machine's states, and widens each variable's type to hold what is assigned to it.
type machineBuilder struct {
	machineParams
	input   operators.Input
	vars    schemas.Fields
	kept    schemas.Fields
	widened bool
}

func newMachine(s *operators.Spec) (operators.Operator, schemas.Fields) {
	b := &machineBuilder{input: s.Inputs[0]}
	if !s.Decode(&b.machineParams) {
		return nil, nil
	}
	if len(b.States) == 0 {
		s.Errorf("states", "a machine needs at least one state")
	}
	m := &machine{everyInput: b.Emit == "records", stalled: s.Counter("stalled")}
	m.keep, b.kept = family.Pick(s, "keep", b.input, b.Keep)
	b.declare(s)
	// Types only widen, so trial runs, whose mistakes are ignored, soon settle.
	for b.widened = true; b.widened; {
		b.widened = false
		b.states(&operators.Spec{Zone: s.Zone})
	}
	m.nodes = b.states(s)
	if b.Initial != nil {
		m.initial = family.Position(s, "initial", "state", *b.Initial, b.States.Names())
	}
	m.defaults = make([]schemas.Value, len(b.vars)+len(b.kept))
	for i, v := range b.vars {
		var err error
		if v.Type.Kind == schemas.Null && !slices.ContainsFunc(s.Mistakes(), func(m operators.Mistake) bool { return m.Message != "" }) {
			s.Errorf("vars."+v.Name, "cannot tell the type of %q; give it an initial value", v.Name)
		} else if m.defaults[i], err = v.Type.FromNative(b.Vars[i].Value.data); err != nil && v.Type.Kind != schemas.Null {
			s.Errorf("vars."+v.Name, "%v", err)
		}
	}
	out := b.own()
	m.memory = out[slotMemory:]
	m.row = make([]schemas.Value, len(out)+len(b.input.Fields))
	s.DeclareShape(b.States.Names(), m.memory)
	return m, out
}

// own returns the machine's own fields: its output, and all that a time limit sees.
func (b *machineBuilder) own() schemas.Fields {
	status := schemas.Fields{schemas.String.Field("state"), schemas.String.Field("previous"), seconds.Field("elapsed")}
	return slices.Concat(status, b.vars, b.kept)
}

// visible returns what a record's expressions see. An input field hides the machine's own of that name.
func (b *machineBuilder) visible() operators.Input {
	fields := b.own()
	for i := range slotMemory {
		if b.input.Fields.Index(fields[i].Name) >= 0 {
			fields[i].Name = "_" + fields[i].Name
		}
	}
	return operators.Input{Name: b.input.Name, Fields: append(fields, b.input.Fields...)}
}

func (b *machineBuilder) declare(s *operators.Spec) {
	taken := b.own()[:slotMemory]
	for i, f := range b.kept {
		taken = addField(s, family.Item("keep", i), taken, f)
	}
	for _, v := range b.Vars {
		param := "vars." + v.Name
		t, err := inferType([]any{v.Value.data})
		switch items, isList := v.Value.data.([]any); {
		case err != nil:
			s.Errorf(param, "the value %v", err)
		case b.input.Fields.Index(v.Name) >= 0:
			s.Errorf(param, "%q also gives a field %q; rename the variable, or list the field under keep", b.input.Name, v.Name)
		case isList && t.Kind == schemas.Vector:
			t.Cols = len(items)
		}
		taken, b.vars = addField(s, param, taken, t.Field(v.Name)), append(b.vars, t.Field(v.Name))
	}
}

func (b *machineBuilder) states(s *operators.Spec) []machineNode {
	var shared machineNode
	b.transitions(s, "on", b.On, &shared)
	nodes := make([]machineNode, len(b.States))
	for i, state := range b.States {
		param, n := "states."+state.Name, &nodes[i]
		n.name, n.set = state.Name, b.assignments(s, param+".set", state.Value.Set, b.visible())
		b.transitions(s, param+".on", state.Value.On, n)
		n.guards, n.limits = append(n.guards, shared.guards...), append(n.limits, shared.limits...)
		for _, t := range n.limits {
			if slices.ContainsFunc(n.limits, func(u transition) bool { return u.after == t.after && u.deadline != t.deadline }) {
				s.Errorf(param, "two time limits of %v differ in deadline; mark both or neither", schemas.Duration(t.after))
				break
			}
		}
	}
	return nodes
}

func (b *machineBuilder) transitions(s *operators.Spec, path string, list []transitionParams, n *machineNode) {
	for i, p := range list {
		param, sees := family.Item(path, i), b.visible()
		t := transition{to: -1, deadline: p.Deadline, emit: b.Emit == "records" || (b.Emit == "transitions" && p.To != nil)}
		switch {
		case p.After != nil && p.For != nil:
			s.Errorf(param+".for", "for applies to a condition on records, and after to the time in the state; use one of them")
		case p.After != nil:
			t.after, sees = positive(s, param+".after", *p.After), operators.Input{Name: "a time limit", Fields: b.own()}
		case p.When == nil:
			s.Errorf(param, "a transition needs when, after or both")
		case p.Deadline:
			s.Errorf(param+".deadline", "only a time limit can be a deadline; add after")
		case p.For != nil:
			t.hold = int64(*p.For)
		}
		t.when = optionalCondition(s, param+".when", p.When, sees)
		t.set = b.assignments(s, param+".set", p.Set, sees)
		if p.To != nil {
			t.to = family.Position(s, param+".to", "state", *p.To, b.States.Names())
		}
		if p.Emit != nil {
			t.emit = *p.Emit
		}
		if p.After != nil {
			n.limits = append(n.limits, t)
		} else {
			n.guards = append(n.guards, t)
		}
	}
}

func (b *machineBuilder) assignments(s *operators.Spec, path string, set operators.Ordered[*string], sees operators.Input) []assignment {
	var list []assignment
	for _, e := range set {
		param := path + "." + e.Name
		i := family.Position(s, param, "variable", e.Name, b.vars.Names())
		a := assignment{slot: slotMemory + i}
		if e.Value != nil {
			a.expr = s.Expr(param, *e.Value, sees)
		}
		if list = append(list, a); i < 0 || a.expr == nil {
			continue
		}
		have, got := b.vars[i].Type, a.expr.Type()
		got.Optional = false // a missing value is not assigned
		if both, ok := expression.Unify(have, got); !ok {
			s.Errorf(param, "variable %q is %s, but %s gives %s", e.Name, have, expression.Quote(*e.Value), got)
		} else if both.String() != have.String() {
			b.vars[i].Type, b.widened = both, true
		}
	}
	return list
}
