package cli

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/diff"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/score"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

func init() { commands = append(commands, diffCommand) }

type diffFlags struct {
	pipeline  pipelineFlags
	ownTags   [2][]string
	recording recordingFlags
	trials    trialsFlags
	score     scoreFlags
	report    *report

	within    time.Duration
	tolerance float64
	json      bool
}

func diffCommand() *cobra.Command {
	var f diffFlags
	cmd := &cobra.Command{
		Use:   "diff A [B] [--input SOURCE=FILE | --brokers HOST:PORT | --trials FILE]",
		Short: "Compare two pipelines, and what they make of the same input",
		Long: "Show what changed from A to B and which nodes would keep their state. With replay's inputs, run both and\n" +
			"list the alerts and records that differ; with trials, both scores and the verdicts that change.\n" +
			"Without B, A is compared with itself under other tags. With --brokers, either may be NAME@live,\n" +
			"NAME@shadow or NAME@VERSION.\n\n" +
			"The exit status is 1 if the outputs differ or, with no input, the graphs.",
		Example: "  fuseline diff old.cue new.cue --input accel=night.csv\n" +
			"  fuseline diff ward-a@live site.cue --brokers kafka:9092 --from -24h\n" +
			"  fuseline diff site.cue --tag-b fall.impact=2.5 --trials trials.csv",
		GroupID: groupStudy,
		Args:    cobra.RangeArgs(1, 2),
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && len(f.ownTags[0])+len(f.ownTags[1]) == 0 {
			return usagef("give a second pipeline, or set a tag apart with --tag-b NAME=VALUE")
		}
		if err := f.recording.connect(cmd); err != nil {
			return err
		}
		defer f.recording.close()
		return f.report.finish("", f.diff(cmd.Context(), [2]string{args[0], args[len(args)-1]}))
	}
	f.report = newReport(cmd)
	f.pipeline.register(cmd)
	f.recording.register(cmd)
	f.score.register(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.ownTags[0], "tag-a", nil, "set a tag for A alone, as `NAME=VALUE`; repeatable")
	flags.StringArrayVar(&f.ownTags[1], "tag-b", nil, "set a tag for B alone, as `NAME=VALUE`; repeatable")
	flags.StringVar(&f.trials.path, "trials", "", "score both on a table of labelled recordings, as `FILE`")
	flags.StringArrayVar(&f.trials.where, "where", nil, "take only the trials with `COLUMN=A,B`, or with COLUMN!=A,B; repeatable")
	durationVar(cmd, &f.within, "within", 30*time.Second, "take alerts of a key and kind this close in time for one, moved")
	flags.Float64Var(&f.tolerance, "tolerance", 1e-9, "let numbers in other sinks differ by this much")
	flags.BoolVar(&f.json, "json", false, "print JSON in place of tables")
	return cmd
}

func (f *diffFlags) diff(ctx context.Context, names [2]string) (err error) {
	var plans [2]*graph.Plan
	onlyVersions := published(names[0]) && published(names[1])
	for i, name := range names {
		if published(name) && (len(f.ownTags[i]) > 0 || onlyVersions && len(f.pipeline.tags) > 0) {
			return untaggable(name)
		}
		own := pipelineFlags{tags: withTags(f.pipeline.tags, f.ownTags[i])}
		if plans[i], err = own.loadVersion(ctx, f.recording.client, name); err != nil {
			return err
		}
		names[i] = strings.Join(append([]string{name}, f.ownTags[i]...), " ")
	}
	result := diff.New(names[0], names[1], plans[0], plans[1])
	if f.trials.path != "" {
		err = f.scoreBoth(ctx, plans, result)
	} else if f.recording.client != nil || len(f.recording.inputs.args) > 0 {
		err = f.replayBoth(ctx, plans, result)
	}
	if err != nil {
		return err
	}
	if err := (&resultFlags{json: f.json}).write(f.report, result, result.Page()); err != nil || !result.Differs() {
		return err
	}
	return exit{status: statusFailed}
}

// sideOutput gathers one side's records, and reports the rejects that the other side has not.
type sideOutput struct {
	*diff.Output
	report *report
	seen   map[string]bool
}

func (o sideOutput) Reject(r engine.Reject) {
	if id := r.Origin.String() + r.Reason; !o.seen[id] {
		o.seen[id] = true
		o.report.Reject(r)
	}
}

func (f *diffFlags) replayBoth(ctx context.Context, plans [2]*graph.Plan, result *diff.Result) error {
	play, err := f.recording.open(ctx, f.report, plans[:]...)
	if err != nil {
		return err
	}
	for _, path := range f.report.reading {
		if info, err := os.Stat(path); path == replay.Stdin || err == nil && !info.Mode().IsRegular() {
			return exit{statusUsage, errors.New("diff reads its input twice; save " + path + " to a file")}
		}
	}
	f.report.reading = slices.Concat(f.report.reading, plans[0].Paths(), plans[1].Paths())
	if err := f.report.start(); err != nil {
		return err
	}
	var outputs [2]diff.Output
	seen := map[string]bool{}
	for i, plan := range plans {
		if _, err := play(plan, sideOutput{&outputs[i], f.report, seen}, nil); err != nil {
			return err
		}
	}
	result.Alerts, result.Sinks = diff.CompareAlerts(&outputs[0], &outputs[1], f.within), diff.CompareSinks(&outputs[0], &outputs[1], f.tolerance)
	return nil
}

func (f *diffFlags) scoreBoth(ctx context.Context, plans [2]*graph.Plan, result *diff.Result) error {
	f.trials.inputs = f.recording.inputs
	set, err := f.trials.read(plans[0], f.report)
	if err != nil {
		return err
	}
	var evaluations [2]*score.Evaluation
	var jobs [2]trials.Job
	for i, plan := range plans {
		if evaluations[i], err = score.New(plan, set, f.score.Options); err != nil {
			return exit{statusUsage, err}
		}
		if jobs[i], err = evaluations[i].Job(plan); err != nil {
			return err
		}
	}
	if err := set.Run(ctx, f.trials.runOptions(f.report, len(set.Trials)), jobs[:]...); err != nil {
		return err
	}
	a, err := evaluations[0].Result(set)
	if err != nil {
		return err
	}
	b, err := evaluations[1].Result(set)
	if err == nil {
		result.AddScores(a, b)
	}
	return err
}
