package cli

import (
	"bufio"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/diagram"
)

func init() { commands = append(commands, graphCommand) }

func graphCommand() *cobra.Command {
	var (
		pipeline pipelineFlags
		options  diagram.Options
		format   string
	)
	cmd := &cobra.Command{
		Use:     "graph PIPELINE",
		Short:   "Draw a pipeline's sources, nodes and sinks",
		Example: "  fuseline graph site.cue --types\n  fuseline graph site.cue --collapse --format dot | dot -Tsvg > site.svg",
		GroupID: groupWrite,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			write, ok := diagram.Formats[format]
			if !ok {
				return usagef("--format %s: choose text, mermaid or dot", format)
			}
			plan, err := pipeline.load(args[0])
			if err != nil {
				return err
			}
			out := bufio.NewWriter(cmd.OutOrStdout())
			write(diagram.New(plan, options), out)
			return out.Flush()
		},
	}
	pipeline.register(cmd)
	cmd.Flags().StringVar(&format, "format", "text", "write `FORMAT` text, mermaid or dot")
	cmd.Flags().BoolVar(&options.Collapse, "collapse", false, "draw each graph node as one box")
	cmd.Flags().BoolVar(&options.Types, "types", false, "show the fields that each source and node gives")
	return cmd
}
