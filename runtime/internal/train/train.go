package train

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// Options say how to train. The zero value will do.
type Options struct {
	Seed uint64
	// Run says how the trials are read. Its Progress is not used.
	Run trials.RunOptions
	// Progress, if it is set, hears how far each stage has come.
	Progress func(stage string, done, total int)
	// Note is kept in each model, for such things as the data's authors.
	Note string
}

// Model is the result for one node.
type Model struct {
	Node, File, Summary string
	Data                []byte
}

// Train makes a model for each blank in a plan from [Load].
func Train(ctx context.Context, plan *graph.Plan, set *trials.Set, o Options) ([]Model, error) {
	c, err := newCourse(ctx, plan, set, o)
	if err != nil {
		return nil, err
	}
	if c.origin, err = describe(set, o.Note); err != nil {
		return nil, err
	}
	_, models, err := c.teach(ctx, set, "")
	return models, err
}

// CrossValidate calls test for each fold, with a plan whose scaling, selection and
// models have seen nothing but the fold's training trials. The plan is one from [Load].
func CrossValidate(ctx context.Context, plan *graph.Plan, set *trials.Set, folds []trials.Fold, o Options,
	test func(trained *graph.Plan, fold trials.Fold) error,
) error {
	c, err := newCourse(ctx, plan, set, o)
	if err != nil {
		return err
	}
	for i, fold := range folds {
		trained, _, err := c.teach(ctx, fold.Train, fmt.Sprintf("fold %d of %d: ", i+1, len(folds)))
		if err != nil {
			return fmt.Errorf("without fold %s: %w", fold.Name, err)
		}
		if err := test(trained, fold); err != nil {
			return err
		}
	}
	return nil
}

// A course holds what all the trainings on one set of trials share.
type course struct {
	Options
	plan   *graph.Plan
	labels []string
	origin json.RawMessage
	// first is the input of the learners that depend on no other, so it is the same in every fold.
	first inputs
}

// inputs holds the records that reached some nodes, by node and by [trials.Trial.Index].
type inputs map[string][][]schemas.Record

func newCourse(ctx context.Context, plan *graph.Plan, set *trials.Set, o Options) (c *course, err error) {
	owner := map[string]string{}
	for _, n := range Learners(plan) {
		if other, taken := owner[File(n)]; taken {
			return nil, fmt.Errorf("nodes %q and %q would both train %s; give each a model of its own", other, n.Name, File(n))
		}
		owner[File(n)] = n.Name
	}
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	c = &course{Options: o, plan: plan, labels: set.Labels()}
	c.first, err = c.collect(ctx, plan, set, o.Run, "")
	return c, err
}

// collect replays the trials, and keeps the input of the learners that are ready.
func (c *course) collect(ctx context.Context, plan *graph.Plan, set *trials.Set, run trials.RunOptions, stage string) (inputs, error) {
	nodes, got, ownSinks := ready(plan), inputs{}, len(plan.Sinks)
	if len(nodes) == 0 {
		return got, nil
	}
	for _, n := range nodes {
		var err error
		if plan, err = plan.Tap(n.From[0].Name); err != nil {
			return nil, err
		}
		got[n.Name] = make([][]schemas.Record, set.Size)
	}
	done := 0
	run.Progress = func(n int) {
		done += n
		c.Progress(stage+"computing features", done, len(set.Trials))
	}
	return got, set.Run(ctx, run, trials.Job{Plan: plan, Emit: func(t *trials.Trial, sink *graph.Sink, r schemas.Record) {
		if sink.Index >= ownSinks {
			records := &got[nodes[sink.Index-ownSinks].Name][t.Index]
			r.Values = schemas.AppendClones(nil, r.Values)
			*records = append(*records, r)
		}
	}})
}

// teach trains on some of the trials. A learner that reads another's output has to
// wait for that model, and for one more replay.
func (c *course) teach(ctx context.Context, set *trials.Set, stage string) (*graph.Plan, []Model, error) {
	var models []Model
	plan := c.plan
	for got := c.first; len(got) > 0; {
		files := map[string][]byte{}
		for _, n := range ready(plan) {
			m, err := c.fit(ctx, n, set, got[n.Name], stage+"training "+n.Name)
			if err != nil {
				return nil, nil, fmt.Errorf("node %q cannot be trained on %s: %w", n.Name, set.Path, err)
			}
			models, files[m.File] = append(models, m), m.Data
		}
		var err error
		if plan, err = plan.WithFiles(files); err != nil {
			return nil, nil, err
		}
		if got, err = c.collect(ctx, plan, set, trials.RunOptions{Sort: c.Run.Sort}, stage); err != nil {
			return nil, nil, err
		}
	}
	return plan, models, nil
}

func (c *course) fit(ctx context.Context, n *graph.Node, set *trials.Set, records [][]schemas.Record, stage string) (m Model, err error) {
	lesson := operators.Lesson{
		Labels: slices.Clone(c.labels), Seed: c.Seed, Origin: c.origin,
		Progress: func(done, total int) { c.Progress(stage, done, total) },
	}
	for _, t := range set.Trials {
		lesson.Examples = append(lesson.Examples, operators.Example{Label: t.Label, Records: records[t.Index]})
	}
	c.Progress(stage, 0, 1)
	m = Model{Node: n.Name, File: File(n)}
	m.Data, m.Summary, err = learner(n).Train(ctx, lesson)
	return m, err
}
