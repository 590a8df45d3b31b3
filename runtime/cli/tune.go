package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/score"
	"github.com/fuseline/fuseline/runtime/internal/train"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/runtime/internal/tune"
)

func init() { commands = append(commands, tuneCommand) }

type tuneFlags struct {
	evaluateFlags
	try  []string
	goal string
}

func tuneCommand() *cobra.Command {
	var f tuneFlags
	cmd := &cobra.Command{
		Use:   "tune PIPELINE --trials FILE --try TAG=VALUES",
		Short: "Find the tags with which a pipeline scores best",
		Long: "Score every combination of some tags' values on a trials file, and name the best. The best of many\n" +
			"flatters, so the choice is made again without each fold of the trials and scored on that fold.\n\n" +
			"The exit status is 1 if no combination meets a --require.",
		Example: "  fuseline tune site.cue --trials trials.csv --try impact=2:4:0.25 --try still=1s,2s\n" +
			"  fuseline tune site.cue --trials trials.csv --try impact=2:4:0.25 --goal false-alarms --require 'sensitivity>=95%'",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	f.register(cmd, f.run)
	f.folds.register(cmd, "hold out these trials (default: up to 5 folds, by subject if there are several)")
	f.result.register(cmd, "choose only among those that keep a `BOUND` such as 'sensitivity>=99%'; repeatable")
	cmd.Flags().StringArrayVar(&f.try, "try", nil, "the values of a tag, as `TAG=A,B,C` or TAG=FROM:TO:STEP; repeatable")
	cmd.Flags().StringVar(&f.goal, "goal", "", "the `MEASURE` to make best (default: balanced, the mean of sensitivity and specificity; or balanced-accuracy, or rmse)")
	_ = cmd.MarkFlagRequired("try") // the flag exists
	return cmd
}

func (f *tuneFlags) run(ctx context.Context, path string, r *report) (err error) {
	options := tune.Options{Score: f.score.Options}
	if options.Require, err = f.result.requirements(); err != nil {
		return err
	}
	if options.Goal, err = score.FindMeasure(f.goal); f.goal != "" && err != nil {
		return usagef("--goal: %w", err)
	}
	axes, err := tune.ParseAxes(f.try)
	if err != nil {
		return exit{statusUsage, err}
	}
	sweep, err := tune.Load(axes, func(tags []string) (*graph.Plan, error) {
		return (&pipelineFlags{tags: withTags(f.pipeline.tags, tags)}).load(path)
	})
	if err != nil {
		return exit{statusUsage, err}
	}
	set, err := f.trials.read(sweep.Plan(), r)
	if err != nil {
		return err
	}
	if _, err := score.New(sweep.Plan(), set, options.Score); err != nil {
		return exit{statusUsage, err}
	}
	if f.folds.folds == "" {
		f.folds.folds = usualFolds(set)
	}
	if options.Folds, options.HeldOut, err = f.folds.divide(set); err != nil {
		return err
	}
	if err := f.result.prepare(r); err != nil {
		return err
	}
	options.Run = f.trials.runOptions(r, 2*len(set.Trials))
	result, err := sweep.Run(ctx, set, options)
	if err != nil {
		return err
	}
	if len(train.Learners(sweep.Plan())) > 0 {
		result.HeldOut.Notes = append(result.HeldOut.Notes, "The models were not trained anew. If they have seen these subjects, even the held-out figures flatter.")
	}
	if err := f.result.write(r, result, result.Page()); err != nil || result.Best.Meets {
		return err
	}
	return errors.New("no combination meets --require; the one shown as best comes nearest")
}

func usualFolds(set *trials.Set) string {
	const most = 5
	if subjects, err := set.Folds(0, "subject", 0); err == nil {
		return fmt.Sprint("subject:", min(most, len(subjects)))
	}
	return fmt.Sprint(max(2, min(most, len(set.Trials))))
}
