package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/verdicts"
)

func exportAlertsCommand() *cobra.Command {
	var (
		filter alertFilter
		export verdicts.Export
	)
	cmd := &cobra.Command{
		Use:   "export PIPELINE --output DIR --brokers HOST:PORT",
		Short: "Write the verdicts as a trials file, with their recordings",
		Long: "Write DIR/trials.csv with a row for each alert that was confirmed or dismissed, and the records that led to it.\n" +
			"`evaluate`, `tune` and `diff` take it with --trials. The source topics must still hold those records.",
		Example: "  fuseline alerts export ward-a --kind fall --output verdicts --brokers kafka:9092",
		Args:    cobra.ExactArgs(1),
	}
	filter.register(cmd)
	cmd.Flags().StringVarP(&export.Dir, "output", "o", "", "write to this new or empty folder, `DIR`")
	durationVar(cmd, &export.Before, "before", 5*time.Minute, "record this much before each alert")
	durationVar(cmd, &export.Around, "around", 30*time.Second, "record this much after it, and take an alert this close for the same")
	_ = cmd.MarkFlagRequired("output") // it is defined just above
	return onSite(cmd, func(ctx context.Context, s *liveSite, _ []string) error {
		if export.Before <= 0 || export.Around <= 0 || export.Dir == "" {
			return usagef("--before and --around must be above zero, and --output must name a folder")
		}
		list, err := filter.apply(s.All(), s.plan.Zone)
		if err != nil {
			return err
		}
		export.Client, export.Plan, export.Board, export.Note = s.Client, s.plan, s.Board, func(text string) { fmt.Fprintln(s.err, text) }
		if list, err = export.Write(ctx, list); err != nil {
			return err
		}
		confirmed := 0
		for _, a := range list {
			if *a.Verdict {
				confirmed++
			}
		}
		_, err = fmt.Fprintf(s.out, "%s: %s, %d true and %d false\n", filepath.Join(export.Dir, verdicts.Table), plural(len(list), "trial"), confirmed, len(list)-confirmed)
		return err
	})
}
