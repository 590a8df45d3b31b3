package cli

import (
	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

func init() { commands = append(commands, publishCommand) }

func publishCommand() *cobra.Command {
	var (
		pipeline   pipelineFlags
		inputs     inputFlags
		brokers    string
		speed      float64
		partitions int32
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
		if !(speed >= 0) || partitions < 0 {
			return usagef("--speed and --partitions cannot be negative")
		}
		plan, err := pipeline.load(args[0])
		if err != nil {
			return err
		}
		files, options, err := inputs.parse(plan, report)
		if err != nil {
			return err
		}
		config, err := kafka.ConfigFromEnv(brokers)
		if err != nil {
			return exit{statusUsage, err}
		}
		client, err := kafka.Connect(cmd.Context(), config)
		if err != nil {
			return err
		}
		defer client.Close()
		publisher, err := replay.NewPublisher(cmd.Context(), client, plan, partitions)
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
	cmd.Flags().StringVarP(&brokers, "brokers", "b", "", "the Kafka brokers, as `HOST:PORT`, with commas between")
	cmd.Flags().Float64Var(&speed, "speed", 0, "send at `N` times the speed of the recording (default: as fast as possible)")
	cmd.Flags().Int32Var(&partitions, "partitions", 0, "create topics with `N` partitions, if none of the sources' exists (default: the broker's number)")
	_ = cmd.MarkFlagRequired("brokers") // it is defined just above
	return cmd
}
