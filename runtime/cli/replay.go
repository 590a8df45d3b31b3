package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() { commands = append(commands, replayCommand) }

type replayFlags struct {
	pipeline  pipelineFlags
	recording recordingFlags
	outputs   outputFlags
	report    *report

	asRun               bool
	export, outputTopic string
}

func replayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay PIPELINE {--input SOURCE=FILE | --brokers HOST:PORT}",
		Short: "Run a pipeline over files or a stretch of its topics, and print what its sinks get",
		Long: "Run a pipeline over files, merged by event time, and print one JSON object for each record that reaches\n" +
			"a sink. A file may be JSON, CSV or xlsx, and gzipped. Sources without an input stay empty.\n\n" +
			"With --brokers, read the source topics instead. That touches no live group, state, sink or notification.\n" +
			"PIPELINE may then be NAME@live, NAME@shadow or NAME@VERSION, from the control topic.\n\n" +
			"Rejects and a summary go to stderr. The exit status is 3 if any record was rejected.",
		Example: "  fuseline replay site.cue --input accel=night.csv\n" +
			"  fuseline replay site.cue --input 'accel=week/*.csv.gz' --tap stat --output out.csv\n" +
			"  tail -f gateway.log | fuseline replay site.cue --input accel=-\n" +
			"  fuseline replay site.cue --brokers kafka:9092 --from -2h --keys ada --export last-night\n" +
			"  fuseline replay site.cue --brokers kafka:9092 --as-run",
		GroupID: groupStudy,
		Args:    onePipeline,
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !(f.recording.topics.Speed >= 0) {
			return usagef("--speed cannot be negative")
		}
		if err := f.recording.connect(cmd); err != nil {
			return err
		}
		defer f.recording.close()
		return f.replay(cmd.Context(), args[0])
	}
	f.report = newReport(cmd)
	f.pipeline.register(cmd)
	f.recording.register(cmd)
	f.outputs.register(cmd)
	flags := cmd.Flags()
	flags.Float64Var(&f.recording.topics.Speed, "speed", 0, "replay topics at `N` times the speed at which they were written (default: as fast as possible)")
	flags.BoolVar(&f.asRun, "as-run", false, "use the versions that were live, switching where each task switched")
	flags.StringVar(&f.export, "export", "", "also write the records that are read to `DIR`/SOURCE.jsonl, which replay the same")
	flags.StringVar(&f.outputTopic, "output-topic", "", "write each sink to the topic `PREFIX`.SINK in place of stdout")
	for _, other := range []string{"speed", "export", "from-offset", "to-offset"} {
		cmd.MarkFlagsMutuallyExclusive("as-run", other)
	}
	cmd.MarkFlagsMutuallyExclusive("output", "output-topic")
	return cmd
}

func (f *replayFlags) replay(ctx context.Context, arg string) error {
	if f.asRun {
		arg += "@live"
	} else if published(arg) && len(f.pipeline.tags) > 0 {
		return untaggable(arg)
	}
	plan, err := f.pipeline.loadVersion(ctx, f.recording.client, arg)
	if err != nil {
		return err
	}
	if plan, err = f.outputs.tap(plan); err != nil {
		return err
	}
	if f.export != "" {
		f.recording.topics.Export = &rewind.Export{Dir: f.export}
	}
	var play playback
	if f.asRun {
		play, err = f.openHistory(ctx, plan)
	} else {
		play, err = f.recording.open(ctx, f.report, plan)
	}
	if err != nil {
		return err
	}
	if f.outputTopic != "" {
		return f.toTopics(ctx, plan, play)
	}
	out, err := f.outputs.open(plan, f.report)
	if err != nil {
		return err
	}
	return out.finish(play(plan, out, out.flush))
}

func (f *replayFlags) openHistory(ctx context.Context, live *graph.Plan) (playback, error) {
	span, err := f.recording.parseRange(live.Zone)
	if err != nil {
		return nil, err
	}
	history, err := rewind.ReadHistory(ctx, site.Site{Client: f.recording.client, Name: live.Name})
	if err != nil {
		return nil, err
	}
	history.Adapt = func(plan *graph.Plan) *graph.Plan {
		for _, name := range f.outputs.taps {
			if tapped, err := (&outputFlags{taps: []string{name}}).tap(plan); err == nil { // an earlier version may lack the node
				plan = tapped
			}
		}
		return plan
	}
	return func(_ *graph.Plan, out engine.Output, flush func() error) (engine.Stats, error) {
		return history.Replay(ctx, span, out, f.recording.options(f.report, flush))
	}, nil
}

func (f *replayFlags) toTopics(ctx context.Context, plan *graph.Plan, play playback) error {
	live, err := f.pipeline.loadVersion(ctx, f.recording.client, plan.Name+"@live")
	if err != nil {
		live = plan // it has never run
	}
	writer, err := rewind.NewTopicWriter(ctx, f.recording.client, f.outputTopic, f.outputs.sinks, plan, live)
	if err != nil {
		return fmt.Errorf("--output-topic: %w", err)
	}
	if err := f.report.start(); err != nil {
		return err
	}
	out := struct {
		*rewind.TopicWriter
		*report
	}{writer, f.report}
	stats, err := play(plan, out, writer.Flush)
	err = cmp.Or(err, writer.Flush())
	return f.report.finish(fmt.Sprintf("read %s, wrote %d to %s.*", plural(stats.Read, "record"), writer.Written, f.outputTopic), err)
}
