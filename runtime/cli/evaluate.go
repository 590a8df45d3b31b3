package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/score"
	"github.com/fuseline/fuseline/runtime/internal/train"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

func init() { commands = append(commands, evaluateCommand) }

type evaluateFlags struct {
	pipeline pipelineFlags
	trials   trialsFlags
	score    scoreFlags
	folds    foldFlags
	result   resultFlags
}

func evaluateCommand() *cobra.Command {
	var f evaluateFlags
	cmd := &cobra.Command{
		Use:   "evaluate PIPELINE --trials FILE",
		Short: "Score a pipeline on labelled recordings",
		Long: "Replay each row of a trials file and compare the pipeline's alerts, labels or positions with what the\n" +
			"row says. The file has a column of recordings for each source, and a column label.\n\n" +
			"The exit status is 1 if a --require is not met, and 3 if any record was rejected.",
		Example: "  fuseline evaluate site.cue --trials trials.csv --group-by subject --html report.html\n" +
			"  fuseline evaluate site.cue --trials trials.csv --require 'sensitivity>=95%'\n" +
			"  fuseline evaluate pipelines/activity --trials activity-trials --folds subject",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	f.register(cmd, f.run)
	f.folds.register(cmd, "train the models anew without each fold, and score them on it")
	f.result.register(cmd, "fail unless a `BOUND` such as 'sensitivity>=99%' or 'false-alarms<=0.5' holds; repeatable")
	cmd.Flags().StringSliceVar(&f.score.By, "group-by", nil, "break the scores down by these `COLUMNS` of the trials file")
	cmd.Flags().StringVar(&f.score.Features, "roc", "", "give ROC and AUC for each number that a `NODE` emits")
	cmd.Flags().StringVar(&f.score.Reduce, "reduce", "max", "for --roc, take each trial's `VALUE` max, min or mean")
	return cmd
}

// register adds what evaluate and tune share, and makes run the command's work.
func (f *evaluateFlags) register(cmd *cobra.Command, run func(ctx context.Context, path string, r *report) error) {
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return report.finish("", run(cmd.Context(), args[0], report))
	}
	f.pipeline.register(cmd)
	f.trials.register(cmd)
	f.score.register(cmd)
	_ = cmd.MarkFlagRequired("trials") // the flag exists
}

func (f *evaluateFlags) run(ctx context.Context, path string, r *report) error {
	requirements, err := f.result.requirements()
	if err != nil {
		return err
	}
	plan, err := f.load(path)
	if err != nil {
		return err
	}
	set, err := f.trials.read(plan, r)
	if err != nil {
		return err
	}
	evaluation, err := score.New(plan, set, f.score.Options)
	if err != nil {
		return exit{statusUsage, err}
	}
	var folds []trials.Fold
	var heldOut string
	if f.folds.folds != "" {
		if folds, heldOut, err = f.folds.divide(set); err != nil {
			return err
		}
	}
	if err := f.result.prepare(r); err != nil {
		return err
	}
	learns := len(train.Learners(plan)) > 0
	if learns && folds != nil {
		err = f.crossValidate(ctx, evaluation, plan, set, folds, r)
	} else {
		err = evaluation.Run(ctx, plan, set, f.trials.runOptions(r, len(set.Trials)))
	}
	if err != nil {
		return err
	}
	result, err := evaluation.Result(set)
	switch {
	case err != nil:
		return err
	case learns && folds != nil:
		result.Folds, result.Version = heldOut, "" // each fold has a version of its own
	case learns:
		result.Notes = append(result.Notes, "The models are as they were trained. If that was on these subjects, the scores flatter; --folds subject trains without each.")
	case folds != nil:
		result.Notes = append(result.Notes, "The pipeline has nothing to train, so --folds changes nothing. To choose thresholds with trials held out, use tune.")
	}
	err = f.result.write(r, result, result.Page())
	for _, q := range requirements {
		err = errors.Join(err, q.Check(result))
	}
	return err
}

// load loads the pipeline; for a cross-validation, without its models.
func (f *evaluateFlags) load(path string) (*graph.Plan, error) {
	if f.folds.folds == "" {
		return f.pipeline.load(path)
	}
	labels, err := trials.ReadLabels(f.trials.path, trials.Options{Where: f.trials.where})
	if err != nil {
		return nil, err
	}
	return train.Load(path, f.pipeline.options(), labels)
}

func (f *evaluateFlags) crossValidate(ctx context.Context, e *score.Evaluation, plan *graph.Plan, set *trials.Set, folds []trials.Fold, r *report) error {
	// Rejects are reported while a trial is scored, which happens once.
	training := train.Options{Seed: f.folds.seed, Run: trials.RunOptions{Sort: f.trials.inputs.sort}, Progress: r.stage}
	scoring := f.trials.runOptions(r, len(set.Trials))
	return train.CrossValidate(ctx, plan, set, folds, training, func(trained *graph.Plan, fold trials.Fold) error {
		return e.Run(ctx, trained, fold.Test, scoring)
	})
}

// resultFlags say what is asked of a score, and how it is shown.
type resultFlags struct {
	json    bool
	html    string
	require []string
}

func (f *resultFlags) register(cmd *cobra.Command, require string) {
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON in place of tables")
	cmd.Flags().StringVar(&f.html, "html", "", "also write a report with plots to `FILE`")
	cmd.Flags().StringArrayVar(&f.require, "require", nil, require)
}

func (f *resultFlags) requirements() ([]score.Requirement, error) {
	var requirements []score.Requirement
	for _, text := range f.require {
		q, err := score.ParseRequirement(text)
		if err != nil {
			return nil, usagef("--require %s: %w", text, err)
		}
		requirements = append(requirements, q)
	}
	return requirements, nil
}

// prepare finds out before the long work whether the report can be written.
func (f *resultFlags) prepare(r *report) error {
	if f.html == "" {
		return nil
	}
	file, err := r.create("--html", f.html)
	if err != nil {
		return err
	}
	return file.Close()
}

type page interface {
	WriteText(io.Writer) error
	WriteHTML(io.Writer) error
}

func (f *resultFlags) write(r *report, result any, p page) (err error) {
	r.clearBar()
	_ = r.flush() // finish reports a failure
	if r.rejected > 0 {
		r.summarise(os.Stderr, "scored what could be read")
	}
	if f.json {
		err = printJSON(os.Stdout, result)
	} else {
		err = p.WriteText(os.Stdout)
	}
	if err != nil || f.html == "" {
		return err
	}
	file, err := os.Create(f.html)
	if err != nil {
		return err
	}
	return cmp.Or(p.WriteHTML(file), file.Close())
}
