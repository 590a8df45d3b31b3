// Package tune tries values for a pipeline's tags on trials. The best score of many
// flatters, so it also scores the way of choosing on trials that had no part in the choice.
package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/parallel"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/score"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

// A Candidate is the pipeline with some tags set.
type Candidate struct {
	// Tags are NAME=VALUE. There are none for the pipeline as it stands.
	Tags []string `json:"tags"`
	// Measures are on all the trials.
	Measures map[string]float64 `json:"measures"`
	// Meets says whether they meet the requirements.
	Meets bool `json:"meets"`

	plan       *graph.Plan
	evaluation *score.Evaluation
}

// Flags returns the candidate's tags as they are given on the command line.
func (c *Candidate) Flags() string {
	if len(c.Tags) == 0 {
		return "the present settings"
	}
	return "-t " + strings.Join(c.Tags, " -t ")
}

// A Sweep is the candidates, with the present settings first if the pipeline loads with them.
type Sweep struct {
	axes       []Axis
	candidates []*Candidate
}

// Load loads every combination of the axes' values. It calls load from several goroutines.
func Load(axes []Axis, load func(tags []string) (*graph.Plan, error)) (*Sweep, error) {
	list := append([][]string{{}}, combinations(axes)...)
	s, errs := &Sweep{axes, make([]*Candidate, len(list))}, make([]error, len(list))
	parallel.For(len(list), func(i int) {
		s.candidates[i] = &Candidate{Tags: list[i]}
		s.candidates[i].plan, errs[i] = load(list[i])
	})
	versions := map[string]bool{}
	for i, c := range s.candidates[1:] {
		if err := errs[i+1]; err != nil {
			return nil, fmt.Errorf("with %s:\n%w", c.Flags(), err)
		}
		versions[c.plan.Version] = true
	}
	if len(versions) == 1 && len(list) > 2 {
		return nil, errors.New("--try: every value gives the same pipeline, so the tags are not used")
	}
	if errs[0] != nil { // a tag may have no default
		s.candidates = s.candidates[1:]
	}
	return s, nil
}

// Plan returns one of the plans, for which to read the trials.
func (s *Sweep) Plan() *graph.Plan { return s.candidates[0].plan }

// Options say how candidates are judged.
type Options struct {
	Score score.Options
	// Goal is the measure to make best, among the candidates that meet the requirements.
	// With no name, it is the first that the trials give of a few usual ones.
	Goal    score.Measure
	Require []score.Requirement
	// Folds are those of the held-out score, and HeldOut describes them.
	Folds   []trials.Fold
	HeldOut string
	// Run's Progress hears of every trial twice.
	Run trials.RunOptions
}

// A Result is what `tune --json` prints.
type Result struct {
	Goal       string       `json:"goal"`
	Best       *Candidate   `json:"best"`
	Candidates []*Candidate `json:"candidates"`
	// Choices has the best candidate without each fold.
	Choices []Choice `json:"choices"`
	// HeldOut scores each trial with the choice that was made without it.
	HeldOut *score.Result `json:"heldOut"`

	axes    []Axis
	options Options
}

// A Choice is the best tags on the trials outside a fold.
type Choice struct {
	Fold string   `json:"fold"`
	Tags []string `json:"tags"`
}

// Run runs every candidate over the trials, and chooses.
func (s *Sweep) Run(ctx context.Context, set *trials.Set, o Options) (*Result, error) {
	jobs := make([]trials.Job, len(s.candidates))
	for i, c := range s.candidates {
		var err error
		if c.evaluation, err = score.New(c.plan, set, o.Score); err == nil {
			jobs[i], err = c.evaluation.Job(c.plan)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := set.Run(ctx, o.Run, jobs...); err != nil {
		return nil, err
	}
	for _, c := range s.candidates {
		result, err := c.evaluation.Result(set)
		if err != nil {
			return nil, err
		}
		c.Measures, c.Meets = result.Measures, !slices.ContainsFunc(o.Require, func(q score.Requirement) bool { return q.Check(result) != nil })
	}
	if o.Goal.Name == "" {
		o.Goal = usualGoal(s.candidates[0].Measures)
	}
	best, err := s.choose(set, o)
	if err != nil {
		return nil, err
	}
	r := &Result{Goal: o.Goal.Name, Best: best, Candidates: s.candidates, axes: s.axes, options: o}
	return r, s.holdOut(ctx, set, r)
}

func usualGoal(measures map[string]float64) score.Measure {
	names := []string{"rmse", "balanced-accuracy", "balanced", "sensitivity", "false-alarms"}
	goal, _ := score.FindMeasure(names[max(0, slices.IndexFunc(names, func(name string) bool { _, ok := measures[name]; return ok }))])
	return goal
}

func (s *Sweep) holdOut(ctx context.Context, set *trials.Set, r *Result) error {
	o := r.options
	evaluation, err := score.New(r.Best.plan, set, o.Score)
	if err != nil {
		return err
	}
	again := trials.RunOptions{Sort: o.Run.Sort, Progress: o.Run.Progress}
	for _, fold := range o.Folds {
		chosen, err := s.choose(fold.Train, o)
		if err != nil {
			return fmt.Errorf("without fold %s, %w; add trials, or divide them otherwise with --folds", fold.Name, err)
		}
		r.Choices = append(r.Choices, Choice{fold.Name, chosen.Tags})
		if err := evaluation.Run(ctx, chosen.plan, fold.Test, again); err != nil {
			return err
		}
	}
	if r.HeldOut, err = evaluation.Result(set); err == nil {
		r.HeldOut.Folds, r.HeldOut.Version = o.HeldOut, ""
	}
	return err
}

// A standing is a candidate's place: the nearer to meeting the requirements, then the lower its cost, the better.
type standing struct{ shortfall, cost float64 }

func (a standing) compare(b standing) int {
	const rounding = 1e-12 // equal scores may have been added up from different counts
	if d := a.cost - b.cost; a.shortfall == b.shortfall && d < rounding && d > -rounding {
		return 0
	}
	return cmp.Or(cmp.Compare(a.shortfall, b.shortfall), cmp.Compare(a.cost, b.cost))
}

// choose returns the best candidate on some trials. Of equals it takes the present
// settings, or else the middle one, which is furthest from where the score drops.
func (s *Sweep) choose(set *trials.Set, o Options) (*Candidate, error) {
	var best []*Candidate
	var lead standing
	var lacking error
	for _, c := range s.candidates {
		result, err := c.evaluation.Result(set)
		if err != nil {
			return nil, err
		}
		var own standing
		if own.cost, err = o.Goal.Of(result); !o.Goal.Cost {
			own.cost = -own.cost
		}
		for _, q := range o.Require {
			short, missing := q.Shortfall(result)
			own.shortfall, err = own.shortfall+short, cmp.Or(err, missing)
		}
		switch {
		case err != nil: // one that finds nothing has no delay
			lacking = err
		case best == nil || own.compare(lead) < 0:
			best, lead = []*Candidate{c}, own
		case own.compare(lead) == 0:
			best = append(best, c)
		}
	}
	switch {
	case best == nil:
		return nil, lacking
	case len(best[0].Tags) == 0:
		return best[0], nil
	}
	return best[(len(best)-1)/2], nil
}
