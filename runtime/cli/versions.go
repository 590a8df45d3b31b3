package cli

import (
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() { commands = append(commands, versionsCommand) }

// versionRow is an activation as `versions` shows it.
type versionRow struct {
	Version   string    `json:"version"`
	Published time.Time `json:"published"`
	By        string    `json:"by"`
	How       string    `json:"how"`
	Current   bool      `json:"current"`
	// Tasks counts those whose last switch was to this activation.
	Tasks   int    `json:"tasks"`
	Refused string `json:"refused,omitempty"`
}

func versionsCommand() *cobra.Command {
	var (
		pipeline pipelineFlags
		cluster  clusterFlags
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:     "versions PIPELINE --brokers HOST:PORT",
		Short:   "List the versions that a pipeline has run, oldest first",
		Long:    "List the versions on the control topic. PIPELINE may be the pipeline's name.\n`fuseline diff NAME@VERSION NAME@live` shows what changed.",
		Example: "  fuseline versions site.cue --brokers kafka:9092",
		GroupID: groupRun,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, err := pipeline.siteName(args[0])
			if err != nil {
				return err
			}
			client, err := cluster.connect(cmd.Context())
			if err != nil {
				return err
			}
			defer client.Close()
			running := map[int32]int64{}
			log := &site.Log{Site: site.Site{Client: client, Name: name}, OnSwitch: func(sw site.Switch) { running[sw.Task] = sw.Generation }}
			if err := log.Update(cmd.Context()); err != nil {
				return err
			}
			rows, err := versionRows(log, running)
			if err != nil {
				return err
			}
			if asJSON {
				return printLines(cmd.OutOrStdout(), rows)
			}
			return printVersions(cmd.OutOrStdout(), rows)
		},
	}
	pipeline.register(cmd)
	cluster.require(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return cmd
}

func versionRows(log *site.Log, running map[int32]int64) ([]versionRow, error) {
	current, err := log.Current()
	var rows []versionRow
	for _, a := range log.Activations {
		row := versionRow{Version: a.Version, Published: a.Time.UTC(), By: a.By, How: a.How, Current: a.Generation == current.Generation, Refused: a.Refused}
		for _, generation := range running {
			if generation == a.Generation {
				row.Tasks++
			}
		}
		rows = append(rows, row)
	}
	return rows, err
}

func printVersions(w io.Writer, rows []versionRow) error {
	table := [][]string{{"VERSION", "PUBLISHED", "BY", "HOW", "STATE"}}
	for _, row := range rows {
		state := "replaced"
		switch {
		case row.Refused != "":
			state = "refused: " + row.Refused
		case row.Current:
			state = "in force, on " + plural(row.Tasks, "task")
		case row.Tasks > 0:
			state = "replaced, but still on " + plural(row.Tasks, "task")
		}
		table = append(table, []string{row.Version, row.Published.Format(time.RFC3339), row.By, row.How, state})
	}
	return printTable(w, table)
}
