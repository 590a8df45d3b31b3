package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

func init() { commands = append(commands, replayCommand) }

func replayCommand() *cobra.Command {
	var (
		pipeline pipelineFlags
		inputs   inputFlags
		outputs  outputFlags
	)
	cmd := &cobra.Command{
		Use:   "replay PIPELINE --input SOURCE=FILE",
		Short: "Run a pipeline over recordings and print what its sinks get",
		Long: "Run a pipeline over files, merged by event time, and print one JSON object for each record that reaches\n" +
			"a sink. A file may be JSON, CSV or xlsx, and gzipped. Sources without an input stay empty.\n\n" +
			"Rejects and a summary go to stderr. The exit status is 3 if any record was rejected.",
		Example: "  fuseline replay site.cue --input accel=night.csv\n" +
			"  fuseline replay site.cue --input 'accel=week/*.csv.gz' --tap stat --output out.csv\n" +
			"  tail -f gateway.log | fuseline replay site.cue --input accel=-",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := pipeline.load(args[0])
		if err != nil {
			return err
		}
		if plan, err = outputs.tap(plan); err != nil {
			return err
		}
		return replayFiles(cmd.Context(), plan, &inputs, &outputs, report)
	}
	pipeline.register(cmd)
	inputs.register(cmd)
	outputs.register(cmd)
	return cmd
}

func replayFiles(ctx context.Context, plan *graph.Plan, inputs *inputFlags, outputs *outputFlags, report *report) error {
	files, options, err := inputs.parse(plan, report)
	if err != nil {
		return err
	}
	out, err := outputs.open(plan, report)
	if err != nil {
		return err
	}
	options.Flush = out.flush
	return out.finish(replay.Run(ctx, plan, files, out, options))
}
