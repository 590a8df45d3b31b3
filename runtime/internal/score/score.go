// Package score judges a pipeline's output against the labels of trials.
//
// An [Evaluation] gathers output through the [trials.Job] that it gives for a plan.
// Each fold of a cross-validation may run a plan of its own into one evaluation.
package score

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// Options say what is scored. With none set, that is what the plan and the labels suggest.
type Options struct {
	// Kind is the kind of alert that is scored, and Severity the least that counts.
	Kind, Severity string
	// Positive lists the labels of trials that should raise it. The default is Kind.
	Positive []string
	// Peak is a NODE.FIELD that is greatest at a trial's event, from which delays count.
	Peak string
	// Classes are the sinks or nodes whose label is compared with the trial's, each NODE or NODE.FIELD.
	Classes []string
	// Features is a node whose numbers each get a ROC curve. Reduce takes a trial's "max", "min" or "mean".
	Features, Reduce string
	// By lists columns of the trials file by which the scores are broken down.
	By []string
}

// A Scorer judges one side of a pipeline's output.
type Scorer interface {
	// Streams names the sinks, nodes or sources that it needs. It gets every sink anyway.
	Streams() []string
	// Emit is as in [trials.Job].
	Emit(t *trials.Trial, sink *graph.Sink, r schemas.Record)
	// Score adds the scores on some of the trials to a result. It may be called many times.
	Score(set *trials.Set, into *Result) error
}

// scorers make the scorers of an evaluation, each nil if it does not apply. Each may
// look at those before it: with nothing else to score, detection applies whatever the labels.
var scorers = []func(*Evaluation) (Scorer, error){newTrajectory, newClasses, newDetection, newFeatures}

// An Evaluation is the output of a plan on a set of trials.
type Evaluation struct {
	plan    *graph.Plan
	set     *trials.Set
	options Options
	scorers []Scorer
	watched []time.Duration
}

// New checks the options against a plan and the trials, and returns an empty evaluation.
func New(plan *graph.Plan, set *trials.Set, options Options) (*Evaluation, error) {
	e := &Evaluation{plan: plan, set: set, options: options, watched: make([]time.Duration, set.Size)}
	for _, column := range options.By {
		if err := set.Need(column); err != nil {
			return nil, fmt.Errorf("--group-by: %w", err)
		}
	}
	for _, newScorer := range scorers {
		if s, err := newScorer(e); err != nil {
			return nil, err
		} else if s != nil {
			e.scorers = append(e.scorers, s)
		}
	}
	if len(e.scorers) == 0 {
		return nil, errors.New(`there is nothing to score: no sink has alerts or a field "label"; add one, or name a node with --classes or --roc`)
	}
	return e, nil
}

// Job returns the job that runs a plan into the evaluation: the one given to [New], or
// one that differs from it in parameters and models. Each trial must be run once.
func (e *Evaluation) Job(plan *graph.Plan) (trials.Job, error) {
	for _, s := range e.scorers {
		for _, name := range s.Streams() {
			var err error
			if plan, _, err = expose(plan, name); err != nil {
				return trials.Job{}, err
			}
		}
	}
	return trials.Job{Plan: plan, Watched: e.watched, Emit: func(t *trials.Trial, sink *graph.Sink, r schemas.Record) {
		for _, s := range e.scorers {
			s.Emit(t, sink, r)
		}
	}}, nil
}

// Run runs a plan's [Evaluation.Job] over some of the trials.
func (e *Evaluation) Run(ctx context.Context, plan *graph.Plan, set *trials.Set, options trials.RunOptions) error {
	job, err := e.Job(plan)
	if err != nil {
		return err
	}
	return set.Run(ctx, options, job)
}

// expose returns a plan that has a sink of this name, if need be by tapping a node, and that sink.
func expose(plan *graph.Plan, name string) (*graph.Plan, *graph.Sink, error) {
	if i := slices.IndexFunc(plan.Sinks, func(s *graph.Sink) bool { return s.Name == name }); i >= 0 {
		return plan, plan.Sinks[i], nil
	}
	plan, err := plan.Tap(name)
	if err != nil {
		return nil, nil, err
	}
	return plan, plan.Sinks[len(plan.Sinks)-1], nil
}

// A field is one field of a sink, node or source.
type field struct{ stream, name string }

// findField reads NODE.FIELD, or NODE alone if there is a usual field.
func findField(plan *graph.Plan, path, usual string, want schemas.Kind) (field, error) {
	f := field{path, usual}
	_, sink, err := expose(plan, path)
	if i := strings.LastIndexByte(path, '.'); err != nil && i > 0 {
		f = field{path[:i], path[i+1:]}
		_, sink, err = expose(plan, f.stream)
	}
	if err != nil {
		return f, err
	}
	var fitting []string
	for _, other := range sink.Fields {
		if other.Type.Kind == want || want == schemas.Float && other.Type.Numeric() {
			fitting = append(fitting, other.Name)
		}
	}
	if !slices.Contains(fitting, f.name) {
		return f, fmt.Errorf("write it as NODE.FIELD, with a field of type %s (%q gives %s)", want, f.stream, sink.Fields)
	}
	return f, nil
}

// of returns the field's value in a record, which is missing if the record is another stream's.
func (f field) of(sink *graph.Sink, r schemas.Record) schemas.Value {
	if sink.Name != f.stream {
		return schemas.Value{}
	}
	return valueOf(sink, r, f.name)
}

func valueOf(sink *graph.Sink, r schemas.Record, name string) schemas.Value {
	if i := sink.Fields.Index(name); i >= 0 {
		return r.Values[i]
	}
	return schemas.Value{}
}

// A Result is the scores on some trials. Its JSON is what `evaluate --json` prints.
type Result struct {
	Pipeline  string  `json:"pipeline"`
	Version   string  `json:"version,omitempty"`
	File      string  `json:"file"`
	Trials    int     `json:"trials"`
	Hours     float64 `json:"hours"`
	Simulated bool    `json:"simulated"`
	// Folds says how trials were held out, if they were.
	Folds string `json:"folds,omitempty"`
	// Notes say how far the scores can be trusted.
	Notes []string `json:"notes,omitempty"`
	// Measures are the headline figures by name. One that the trials do not define is left out.
	Measures   map[string]float64 `json:"measures"`
	Detection  *Detection         `json:"detection,omitempty"`
	Classes    []*Classes         `json:"classes,omitempty"`
	Features   *Features          `json:"features,omitempty"`
	Trajectory any                `json:"trajectory,omitempty"`

	// sections are made only for the result that is shown: tuning scores many.
	sections []func() report.Section
}

// Result scores the trials, or a subset of them, which must have been run.
func (e *Evaluation) Result(set *trials.Set) (*Result, error) {
	r := &Result{
		Pipeline: e.plan.Name, Version: e.plan.Version, File: set.Path, Trials: len(set.Trials), Measures: map[string]float64{},
		Simulated: set.Has("scene") && set.Has(trials.Truth), // the columns that the simulator adds
	}
	for _, t := range set.Trials {
		r.Hours += e.watched[t.Index].Hours()
	}
	for _, s := range e.scorers {
		if err := s.Score(set, r); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Page lays the result out.
func (r *Result) Page() report.Page {
	noun := "trial"
	if r.Simulated {
		noun = "simulated trial"
	}
	page := report.Page{Title: fmt.Sprintf("%s on %s: %s, %s", r.Pipeline, r.File, report.Plural(r.Trials, noun), hours(r.Hours))}
	var top report.Section
	if r.Folds != "" {
		top.Add(report.Textf("Held out: %s.", r.Folds))
	}
	for _, note := range r.Notes {
		top.Add(report.Text(note))
	}
	page.Sections = append(page.Sections, top)
	for _, section := range r.sections {
		page.Sections = append(page.Sections, section())
	}
	return page
}

func hours(h float64) string {
	switch {
	case h >= 1:
		return fmt.Sprintf("%.2f h", h)
	case h >= 1.0/60:
		return fmt.Sprintf("%.1f min", h*60)
	}
	return fmt.Sprintf("%.1f s", h*3600)
}

// A group is the trials that agree in a column.
type group struct {
	value  string
	trials []*trials.Trial
}

func groupBy(set *trials.Set, column string) []group {
	var groups []group
	index := map[string]int{}
	for _, t := range set.Trials {
		value := set.Value(t, column)
		if _, ok := index[strings.ToLower(value)]; !ok {
			index[strings.ToLower(value)], groups = len(groups), append(groups, group{value: value})
		}
		g := &groups[index[strings.ToLower(value)]]
		g.trials = append(g.trials, t)
	}
	slices.SortFunc(groups, func(a, b group) int { return strings.Compare(a.value, b.value) })
	return groups
}

// A Ref names a trial in a result.
type Ref struct {
	Trial   string `json:"trial"`
	Line    int    `json:"line"`
	Label   string `json:"label"`
	Subject string `json:"subject,omitempty"`
}

func refOf(t *trials.Trial) Ref { return Ref{t.Name, t.Line, t.Label, t.Subject} }
