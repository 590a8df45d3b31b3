package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/internal/reference"
)

func init() { commands = append(commands, operatorsCommand) }

func operatorsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:       "operators [NAME | FAMILY | PACKAGE]",
		Short:     "List the operators, or show one's parameters and example",
		Example:   "  fuseline operators\n  fuseline operators signal\n  fuseline operators alert\n  fuseline operators homecare\n  fuseline operators homecare.#Fall",
		GroupID:   groupWrite,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: operators.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			shown, err := reference.All()
			if err != nil {
				return err
			}
			named, names := -1, operators.Names()
			if len(args) > 0 {
				graphs, err := reference.Graphs()
				if err != nil {
					return err
				}
				for _, g := range graphs {
					shown, names = append(shown, g), append(names, g.Name, g.Family)
				}
				if named = slices.IndexFunc(shown, func(op reference.Operator) bool { return op.Name == args[0] }); named < 0 {
					shown = slices.DeleteFunc(shown, func(op reference.Operator) bool { return op.Family != strings.TrimPrefix(args[0], "pipelines/") })
				}
			}
			switch out := cmd.OutOrStdout(); {
			case len(shown) == 0 && len(args) > 0:
				return usagef("unknown operator %q%s", args[0], cmp.Or(suggest.Hint(args[0], names), "; run fuseline operators for the list"))
			case asJSON && named >= 0:
				return printJSON(out, shown[named])
			case asJSON:
				return printJSON(out, shown)
			case named >= 0:
				shown[named].WriteText(out)
			default:
				reference.WriteList(out, shown)
				fmt.Fprintln(out, "\nRun 'fuseline operators NAME' for an operator's parameters and example.")
				if len(args) == 0 {
					fmt.Fprintln(out, "Run 'fuseline operators pipelines/homecare', or another shipped package, for its graphs, such as fall detectors.")
				}
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
