package fuse

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/opinion"
	"github.com/fuseline/fuseline/schemas"
)

// concat puts the inputs' fields side by side. It holds how many each has.
type concat []int

func newConcat(s *operators.Spec) (method, schemas.Fields) {
	var widths concat
	var fields schemas.Fields
	for _, in := range s.Inputs {
		if len(in.Fields) == 0 {
			s.Errorf("from."+in.Name, "%q gives no fields", in.Name)
		}
		widths = append(widths, len(in.Fields))
		for _, f := range in.Fields {
			name := in.Name + "_" + f.Name
			if fields.Index(name) >= 0 {
				s.Errorf("from."+in.Name, "the output would have %q twice; choose another label", name)
			}
			fields = append(fields, f.Type.OrMissing().Field(name))
		}
	}
	return widths, fields
}

func (m concat) width(input int) int { return m[input] }

func (concat) take(_ int, r schemas.Record) ([]schemas.Value, error) {
	return schemas.AppendClones(nil, r.Values), nil
}

func (m concat) combine(dst []schemas.Value, parts [][]schemas.Value) []schemas.Value {
	for i, part := range parts {
		dst = append(append(dst, part...), make([]schemas.Value, m[i]-len(part))...)
	}
	return dst
}

// pool combines the inputs' scores by a rule.
type pool struct {
	rule    string
	classes []string
	voters  []voter
	verdict opinion.Verdict
	pooled  []float64
}

type voter struct {
	slot    int
	members []int // where its struct has each class
	arbiter bool
	scores  []float64
}

func newPool(s *operators.Spec, rule string, arbiters []string) (method, schemas.Fields) {
	m := &pool{rule: rule}
	var labels []string
	for _, in := range s.Inputs {
		param := "from." + in.Name
		labels = append(labels, in.Name)
		slot, t := s.Slot(param, in, "scores", schemas.Struct.Type())
		if slot < 0 {
			continue
		}
		if m.classes == nil {
			m.classes = t.Fields.Names()
		}
		v := voter{slot: slot, arbiter: slices.Contains(arbiters, in.Name), scores: make([]float64, len(m.classes))}
		for _, class := range m.classes {
			v.members = append(v.members, t.Fields.Index(class))
		}
		switch {
		case len(t.Fields) == 0 || slices.ContainsFunc(t.Fields, func(f schemas.Field) bool { return !f.Type.Numeric() }):
			s.Errorf(param, "the scores of %q are %s, but a number for each class is expected", in.Name, t)
		case len(t.Fields) != len(m.classes) || slices.Contains(v.members, -1):
			s.Errorf(param, "%q scores other classes (%s) than the inputs before it (%s); train them on the same labels",
				in.Name, strings.Join(t.Fields.Names(), ", "), strings.Join(m.classes, ", "))
		}
		m.voters = append(m.voters, v)
	}
	for i, name := range arbiters {
		family.Position(s, family.Item("arbiters", i), "input", name, labels)
	}
	if m.classes == nil {
		return nil, nil
	}
	var fields schemas.Fields
	m.verdict, fields = opinion.NewVerdict(m.classes)
	m.pooled = make([]float64, len(m.classes))
	return m, fields
}

func (m *pool) width(int) int { return len(m.classes) }

func (m *pool) take(input int, r schemas.Record) ([]schemas.Value, error) {
	v := &m.voters[input]
	scores := r.Values[v.slot].Items()
	part := make([]schemas.Value, len(m.classes))
	for c, member := range v.members {
		if member >= len(scores) || scores[member].IsNull() {
			return nil, fmt.Errorf("the score of %q is missing", m.classes[c])
		}
		// The margin is for a classifier's rounding.
		if part[c] = scores[member]; part[c].Float() < 0 || part[c].Float() > 1+1e-6 {
			return nil, fmt.Errorf("the score of %q is %v, but scores are from 0 to 1", m.classes[c], part[c].Float())
		}
	}
	return part, nil
}

func (m *pool) combine(dst []schemas.Value, parts [][]schemas.Value) []schemas.Value {
	var opinions, arbiters [][]float64
	for i, part := range parts {
		if len(part) == 0 {
			continue
		}
		v := &m.voters[i]
		for c, score := range part {
			v.scores[c] = score.Float()
		}
		if opinions = append(opinions, v.scores); v.arbiter {
			arbiters = append(arbiters, v.scores)
		}
	}
	if arbiters == nil { // none is named, or those named are quiet
		arbiters = opinions
	}
	switch m.rule {
	case "logp":
		opinion.LOGP(m.pooled, opinions)
	case "fuzzy":
		opinion.Fuzzy(m.pooled, opinions)
	default:
		opinion.Vote(m.pooled, opinions, arbiters)
	}
	return m.verdict.Append(dst, m.pooled)
}
