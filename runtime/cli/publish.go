package cli

import (
	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/replay"
)

func init() { commands = append(commands, publishCommand) }

func publishCommand() *cobra.Command {
	var (
		pipeline pipelineFlags
		inputs   inputFlags
		cluster  clusterFlags
		speed    float64
	)
	cmd := &cobra.Command{
		Use:   "publish PIPELINE --input SOURCE=FILE --brokers HOST:PORT",
		Short: "Send recordings to the topics of a pipeline's sources",
		Long: "Read files as replay does, and send their records to the sources' topics, merged by event time.\n" +
			"Missing topics are created. Keys go to the partitions that Java's client would choose.",
		Example: "  fuseline publish site.cue --input accel=night.csv --brokers localhost:9092\n" +
			"  fuseline publish site.cue --input 'accel=week/*.csv.gz' --brokers localhost:9092 --speed 60",
		GroupID: groupRun,
		Args:    onePipeline,
	}
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !(speed >= 0) {
			return usagef("--speed cannot be negative")
		}
		plan, err := pipeline.load(args[0])
		if err != nil {
			return err
		}
		files, options, err := inputs.parse(plan, report)
		if err != nil {
			return err
		}
		client, err := cluster.connect(cmd.Context())
		if err != nil {
			return err
		}
		defer client.Close()
		publisher, err := replay.NewPublisher(cmd.Context(), client, plan)
		if err != nil {
			return err
		}
		report.reading = append(report.reading, plan.Paths()...)
		if err := report.start(); err != nil {
			return err
		}
		publisher.Speed, publisher.Reject = speed, report.Reject
		err = publisher.Publish(cmd.Context(), files, options)
		return report.finish("published "+plural(publisher.Published, "record"), err)
	}
	pipeline.register(cmd)
	inputs.register(cmd)
	cluster.require(cmd)
	cmd.Flags().Float64Var(&speed, "speed", 0, "send at `N` times the speed of the recording (default: as fast as possible)")
	return cmd
}
