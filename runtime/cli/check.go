package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func init() { commands = append(commands, checkCommand) }

func checkCommand() *cobra.Command {
	var pipeline pipelineFlags
	cmd := &cobra.Command{
		Use:     "check PIPELINE",
		Short:   "Report every mistake in a pipeline without running it",
		Example: "  fuseline check site.cue\n  fuseline check pipelines/homecare -t up=-y",
		GroupID: groupWrite,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			plan, err := pipeline.load(args[0])
			if err != nil {
				return err
			}
			sinks := map[string]bool{}
			for _, sink := range plan.Sinks {
				sinks[sink.Name] = true
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: ok: %s, %s, %s; version %s\n", plan.Name,
				plural(len(plan.Sources), "source"), plural(len(plan.Nodes), "node"), plural(len(sinks), "sink"), plan.Version)
			return nil
		},
	}
	pipeline.register(cmd)
	return cmd
}
