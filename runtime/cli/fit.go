package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/fit"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

func init() { commands = append(commands, fitCommand) }

func fitCommand() *cobra.Command {
	const mostDegree = 8
	var (
		form   string
		degree int
	)
	cmd := &cobra.Command{
		Use:   "fit FILE",
		Short: "Fit a pressure sensor's curve to calibration points",
		Long: "Read a table with the columns raw (what a cell read) and pressure (N/cm²), and print the parameter for a\n" +
			"linearize node. The errors of the fit go to stderr.",
		Example: "  fuseline fit points.csv\n  fuseline fit points.csv --form polynomial --degree 2",
		GroupID: groupStudy,
		Args:    cobra.ExactArgs(1),
	}
	report := newReport(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		how, ok := map[string]func([]fit.Point) (fit.Result, error){
			"curve": fit.Curve, "table": fit.Table,
			"polynomial": func(points []fit.Point) (fit.Result, error) { return fit.Polynomial(points, degree) },
		}[form]
		switch {
		case !ok:
			return usagef("--form %s: choose curve, polynomial or table", form)
		case degree < 1 || degree > mostDegree:
			return usagef("--degree %d: give a number from 1 to %d", degree, mostDegree)
		case form != "polynomial" && cmd.Flags().Changed("degree"):
			return usagef("--degree goes with --form polynomial")
		}
		points, err := readPoints(cmd, args[0], report)
		if err != nil {
			return report.finish("", err)
		}
		result, err := how(points)
		if err != nil {
			return report.finish("", fmt.Errorf("%s: %w", args[0], err))
		}
		fmt.Fprintln(cmd.OutOrStdout(), result.CUE)
		return report.finish(fmt.Sprintf("errors of %.3g N/cm² RMS and %.3g at worst; fitted %s", result.RMS, result.Worst, plural(len(points), "point")), nil)
	}
	cmd.Flags().StringVar(&form, "form", "curve", "the `FORM` to fit: curve (raw = c - a/(pressure + b)²), polynomial or table")
	cmd.Flags().IntVar(&degree, "degree", 3, "the polynomial's degree `N`")
	return cmd
}

// pointsSource has calibration points read as any source's file is, in every form that people save.
const pointsSource = `name: "fit", sources: points: {schema: {raw: number, pressure: number}, rate: 1}, sinks: out: from: "points"`

func readPoints(cmd *cobra.Command, path string, r *report) (points []fit.Point, err error) {
	plan, err := graph.Parse("fit.cue", pointsSource, graph.Options{})
	if err != nil {
		return nil, err
	}
	inputs := inputFlags{args: []string{"points=" + path}, key: replay.DefaultKey}
	files, options, err := inputs.parse(plan, r)
	if err != nil {
		return nil, err
	}
	if err := r.start(); err != nil {
		return nil, err
	}
	err = replay.Each(cmd.Context(), plan, files, options, func(item *replay.Item) error {
		if item.Unreadable != nil {
			r.Reject(item.Reject(plan))
		} else {
			points = append(points, fit.Point{Raw: item.Values[0].Float(), Pressure: item.Values[1].Float()})
		}
		return nil
	})
	return points, err
}
