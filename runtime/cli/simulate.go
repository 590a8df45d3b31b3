package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
)

func init() { commands = append(commands, simulateCommand) }

func simulateCommand() *cobra.Command {
	var (
		batch    simulate.Batch
		out      string
		settings []string
	)
	cmd := &cobra.Command{
		Use:   "simulate [SCENARIO]",
		Short: "Write seeded recordings whose truth is known",
		Long: "Write a scenario's trials to a folder: a file of gzipped JSON Lines for each trial and source, and\n" +
			"a trials.csv for evaluate and train. With no scenario, list the scenarios and their options.",
		Example:   "  fuseline simulate activity --output trials\n  fuseline simulate activity --output falls --count 20 --seed 7 --set activity=fall",
		GroupID:   groupStudy,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: simulate.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				listScenarios(cmd.OutOrStdout())
				return nil
			}
			if err := chooseScenario(&batch, args[0], settings, cmd.Flags().Changed("count")); err != nil {
				return exit{statusUsage, err}
			}
			dir := cmp.Or(out, args[0]+"-trials")
			shown, done := newMeter(), 0
			shown.began = time.Now()
			var turn sync.Mutex // trials are written side by side
			written := func() {
				turn.Lock()
				defer turn.Unlock()
				done++
				shown.stage("trials", done, batch.Trials)
			}
			if err := batch.Write(cmd.Context(), dir, written); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s, listed in %s\n", plural(batch.Trials, "simulated trial"), filepath.Join(dir, simulate.TrialsFile))
			return nil
		},
	}
	cmd.Flags().StringVarP(&out, "output", "o", "", "the folder to write, `DIR` (default SCENARIO-trials)")
	cmd.Flags().Uint64Var(&batch.Seed, "seed", 1, "the seed; another `N` gives other residents and trials")
	cmd.Flags().IntVar(&batch.Trials, "count", 0, "write `N` trials (default: the scenario's own number)")
	cmd.Flags().StringArrayVar(&settings, "set", nil, "set an option of the scenario, as `NAME=VALUE`; repeatable")
	return cmd
}

func chooseScenario(b *simulate.Batch, name string, settings []string, countGiven bool) error {
	const mostTrials = 1_000_000
	var ok bool
	if b.Scenario, ok = simulate.Lookup(name); !ok {
		return fmt.Errorf("unknown scenario %q%s (there are %s)", name, suggest.Hint(name, simulate.Names()), strings.Join(simulate.Names(), ", "))
	}
	if !countGiven {
		b.Trials = b.Scenario.Trials
	}
	if b.Trials < 1 || b.Trials > mostTrials {
		return fmt.Errorf("--count %d: give a number from 1 to %d", b.Trials, mostTrials)
	}
	b.Options = map[string]string{}
	for _, setting := range settings {
		option, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("--set %s: write it as NAME=VALUE", setting)
		}
		b.Options[option] = value
	}
	return b.Check()
}

func listScenarios(w io.Writer) {
	for _, name := range simulate.Names() {
		s, _ := simulate.Lookup(name)
		fmt.Fprintf(w, "%s (%s): %s\n", name, plural(s.Trials, "trial"), s.Summary)
		for _, option := range slices.Sorted(maps.Keys(s.Options)) {
			fmt.Fprintf(w, "  --set %-12s %s\n", option+"=", s.Options[option])
		}
	}
}
