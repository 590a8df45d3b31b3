package cli

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/train"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

func init() { commands = append(commands, trainCommand) }

type trainFlags struct {
	pipeline pipelineFlags
	trials   trialsFlags
	options  train.Options
	nodes    []string
	out      string
}

func trainCommand() *cobra.Command {
	var f trainFlags
	cmd := &cobra.Command{
		Use:   "train PIPELINE --trials FILE",
		Short: "Make a pipeline's models from labelled recordings",
		Long: "Run a pipeline over trials, and train each classify node on the records that reach it. Each model is\n" +
			"written to the file that its node names. The same trials and seed give the same bytes.\n\n" +
			"To learn how well the models will do on other people, use evaluate with folds.",
		Example: "  fuseline train site.cue --trials trials.csv\n" +
			"  fuseline train pipelines/activity -t models=mine --trials activity-trials",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return f.run(cmd.Context(), args[0], report) }
	f.pipeline.register(cmd)
	f.trials.register(cmd)
	cmd.Flags().Uint64Var(&f.options.Seed, "seed", 1, "the seed `N` of forests and of the folds in a selection")
	cmd.Flags().StringSliceVar(&f.nodes, "node", nil, "train only these `NODES`, and leave the other models as they are")
	cmd.Flags().StringVarP(&f.out, "output", "o", "", "write the models to the folder `DIR`, or the only one to a file ending in .model")
	cmd.Flags().StringVar(&f.options.Note, "note", "", "keep this `TEXT` in the models, such as the data's authors")
	_ = cmd.MarkFlagRequired("trials") // the flag exists
	return cmd
}

func (f *trainFlags) run(ctx context.Context, pipeline string, report *report) error {
	labels, err := trials.ReadLabels(f.trials.path, trials.Options{Where: f.trials.where})
	if err != nil {
		return err
	}
	plan, err := train.Load(pipeline, f.pipeline.options(), labels)
	if err != nil {
		return err
	}
	files, err := f.files(pipeline, plan)
	if err != nil {
		return err
	}
	if len(f.nodes) > 0 {
		if plan, err = train.Load(pipeline, f.pipeline.options(), labels, files...); err != nil {
			return err
		}
	}
	paths, err := train.Destinations(files, pipeline, f.pipeline.tags, f.out)
	if err != nil {
		return exit{statusUsage, err}
	}
	set, err := f.trials.read(plan, report)
	if err != nil {
		return err
	}
	f.options.Run, f.options.Progress = f.trials.runOptions(report, len(set.Trials)), report.stage
	models, err := train.Train(ctx, plan, set, f.options)
	if err == nil {
		err = train.Save(models, paths)
	}
	if err != nil {
		return report.finish("", err)
	}
	report.clearBar()
	for _, m := range models {
		fmt.Printf("%s: node %q, %s\n", paths[m.File], m.Node, m.Summary)
	}
	return report.finish(fmt.Sprintf("trained %s on %s", plural(len(models), "model"), plural(len(set.Trials), "trial")), nil)
}

// files lists the models to make.
func (f *trainFlags) files(pipeline string, plan *graph.Plan) (files []string, err error) {
	var names []string
	for _, n := range train.Learners(plan) {
		names = append(names, n.Name)
	}
	if len(names) == 0 {
		return nil, usagef("%s has nothing to train: add a classify node, or to choose thresholds use `fuseline tune`", pipeline)
	}
	chosen := f.nodes
	if len(chosen) == 0 {
		chosen = names
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return nil, usagef("--node: %q is no node that can be trained%s", name, suggest.Choices(name, names))
		}
		files = append(files, train.File(plan.Node(name)))
	}
	return files, nil
}
