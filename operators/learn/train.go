package learn

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/model"
	"github.com/fuseline/fuseline/schemas"
)

// teacher is the side of classify that makes its model. It implements the rest of [operators.Learner].
type teacher struct {
	params      classifyParams
	candidates  []column
	truth, peak *operators.Expr
}

func newTeacher(s *operators.Spec, p classifyParams) teacher {
	t := teacher{params: p, candidates: candidates(s, p)}
	if p.Truth != nil {
		t.truth = s.Expr("truth", *p.Truth, s.Inputs[0])
		if typ := t.truth.Type(); typ.Kind != schemas.String && typ.Kind != schemas.Null {
			s.Errorf("truth", "gives %s, but a class is a string; write string(%s)", typ, *p.Truth)
		}
	}
	if p.Event != nil {
		t.peak = s.Number("event.peak", p.Event.Peak, s.Inputs[0])
	}
	if p.Truth != nil && p.Event != nil {
		s.Errorf("event", "event picks the record that a trial's label is about, but truth labels every record; remove one")
	}
	if sel := p.Select; sel != nil && sel.Shortlist > 0 && sel.Shortlist < sel.Count {
		s.Errorf("select.shortlist", "%d features cannot be chosen from a shortlist of %d", sel.Count, sel.Shortlist)
	}
	return t
}

func (t *teacher) Model() string { return t.params.Model }

func (t *teacher) Train(ctx context.Context, l operators.Lesson) ([]byte, string, error) {
	job := model.Job{Settings: t.params.Settings, Seed: l.Seed, Progress: l.Progress}
	for _, c := range t.candidates {
		job.Features = append(job.Features, c.Feature)
	}
	var labels []string
	seen, empty := map[string]bool{}, 0
	for _, e := range l.Examples {
		before := len(labels)
		err := t.samples(e, func(r schemas.Record, label string) {
			if x := make([]float64, len(t.candidates)); read(x, t.candidates, r) < len(x) {
				job.Data.X, labels, seen[label] = append(job.Data.X, x), append(labels, label), true
			}
		})
		if err != nil {
			return nil, "", err
		}
		if len(labels) == before && !t.background(e) {
			empty++
		}
	}
	if len(labels) == 0 {
		return nil, "", fmt.Errorf("none of the %d trials gave it a record to learn from; "+
			"see that they are long enough for its windows, with `fuseline replay --tap`", len(l.Examples))
	}
	if job.Classes = l.Labels; t.truth != nil {
		job.Classes = slices.Sorted(maps.Keys(seen))
	}
	job.Data.Classes = len(job.Classes)
	for _, label := range labels {
		job.Data.Y = append(job.Data.Y, slices.Index(job.Classes, label))
	}
	m, err := job.Fit(ctx)
	if err != nil {
		return nil, "", err
	}
	m.TrainedOn = l.Origin
	file, err := m.Encode()
	return file, t.describe(m, job, empty), err
}

// background reports whether a trial is one in which no event happens.
func (t *teacher) background(e operators.Example) bool {
	return t.peak != nil && strings.EqualFold(e.Label, t.params.Event.Background)
}

// samples passes on the records of a trial that are to be learned, each with its class.
func (t *teacher) samples(e operators.Example, take func(r schemas.Record, label string)) error {
	best, highest := -1, math.Inf(-1)
	for i, r := range e.Records {
		switch {
		case t.truth != nil:
			v, err := t.truth.Eval(r)
			if err != nil {
				return fmt.Errorf("truth: %w", err)
			}
			if v.Str() != "" {
				take(r, strings.Clone(v.Str())) // the value is borrowed
			}
		case t.peak != nil && !t.background(e):
			v, err := t.peak.Eval(r)
			if err != nil {
				return fmt.Errorf("event.peak: %w", err)
			}
			if !v.IsNull() && v.Float() > highest {
				best, highest = i, v.Float()
			}
		default:
			take(r, e.Label)
		}
	}
	if best >= 0 {
		take(e.Records[best], e.Label)
	}
	return nil
}

// describe counts each class, so that a misspelt label shows, and names what a user
// may not expect to have been left out.
func (t *teacher) describe(m *model.Model, job model.Job, emptyTrials int) string {
	var counts, chosen, constant []string
	for c, n := range m.Samples {
		counts = append(counts, fmt.Sprintf("%q %d", m.Classes[c], n))
	}
	for _, f := range m.Features {
		chosen = append(chosen, f.Name)
	}
	for _, f := range job.Features {
		if !slices.Contains(m.Features, f) {
			constant = append(constant, f.Name)
		}
	}
	line := fmt.Sprintf("%s, %d samples (%s), %d of %d features",
		job.Method, len(job.Data.Y), strings.Join(counts, ", "), len(m.Features), len(job.Features))
	if job.Select != nil {
		line += " (" + some(chosen) + ")"
	} else if len(constant) > 0 {
		line += "; constant or missing, and left out: " + some(constant)
	}
	if emptyTrials > 0 {
		line += fmt.Sprintf("; trials that gave no sample: %d", emptyTrials)
	}
	return line
}
