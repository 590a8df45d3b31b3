package cli

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/diff"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() { commands = append(commands, swapCommand, rollbackCommand) }

// swapFlags are the flags of the commands that change the version in force.
type swapFlags struct {
	pipeline pipelineFlags
	cluster  clusterFlags
	warm     warmFlag
	timeout  time.Duration
	dryRun   bool
}

func (f *swapFlags) register(cmd *cobra.Command) {
	f.pipeline.register(cmd)
	f.cluster.require(cmd)
	f.warm.register(cmd, "fill the state of new nodes from this much history")
	durationVar(cmd, &f.timeout, "timeout", 2*time.Minute, "how long to wait for every task to switch")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "only show what changes, what keeps its state and what starts cold")
}

func swapCommand() *cobra.Command {
	var f swapFlags
	cmd := &cobra.Command{
		Use:   "swap PIPELINE --brokers HOST:PORT",
		Short: "Change a running pipeline between two records",
		Long: "Publish a new version and wait until every task runs it. No record is skipped or handled twice.\n" +
			"A node keeps its state if its name, operator and state shape are unchanged; others are filled from recent history.",
		Example: "  fuseline swap site.cue --brokers kafka:9092 --dry-run\n  fuseline swap site.cue --brokers kafka:9092 -t impact=2.5",
		GroupID: groupRun,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			plan, err := f.pipeline.load(args[0])
			if err != nil {
				return err
			}
			return f.swap(cmd, plan.Name, func(*site.Log) (*graph.Plan, error) { return plan, nil })
		},
	}
	f.register(cmd)
	return cmd
}

func rollbackCommand() *cobra.Command {
	var (
		f  swapFlags
		to string
	)
	cmd := &cobra.Command{
		Use:   "rollback PIPELINE --brokers HOST:PORT",
		Short: "Swap an earlier version back in",
		Long: "Swap in the version before the one in force, from the control topic. Each rollback goes one step further back.\n" +
			"PIPELINE may be the pipeline's name.",
		Example: "  fuseline rollback site.cue --brokers kafka:9092\n  fuseline rollback ward-a --brokers kafka:9092 --to-version 3fa2",
		GroupID: groupRun,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, err := f.pipeline.siteName(args[0])
			if err != nil {
				return err
			}
			return f.swap(cmd, name, func(log *site.Log) (*graph.Plan, error) {
				earlier, err := log.Previous()
				if to != "" {
					earlier, err = log.Find(to)
				}
				if err != nil {
					return nil, err
				}
				return log.Load(cmd.Context(), earlier.Version, earlier.Generation, checks...)
			})
		},
	}
	f.register(cmd)
	cmd.Flags().StringVar(&to, "to-version", "", "go to this `VERSION`, or the one that starts so")
	return cmd
}

// swap puts the version that choose gives in force.
func (f *swapFlags) swap(cmd *cobra.Command, name string, choose func(*site.Log) (*graph.Plan, error)) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	client, err := f.cluster.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	log, err := readLog(ctx, site.Site{Client: client, Name: name})
	if err != nil {
		return err
	}
	plan, err := choose(log)
	if err != nil {
		return err
	}
	current, _ := log.Current() // readLog has checked it
	if current.Version == plan.Version {
		fmt.Fprintf(out, "%s: version %s is in force already\n", name, plan.Version)
		return nil
	}
	fmt.Fprintf(out, "%s: %s → %s\n", name, current.Version, plan.Version)
	if running, err := log.Load(ctx, current.Version, current.Generation); err != nil {
		fmt.Fprintf(out, "  the changes cannot be shown: %v\n", err)
	} else {
		printChanges(out, running, plan)
	}
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	defer cancel()
	if f.dryRun {
		if _, err = log.Vet(ctx, plan); err == nil {
			fmt.Fprintln(out, "dry run: nothing is published")
		}
		return err
	}
	began := time.Now()
	outcome, err := log.Swap(ctx, plan, site.Activation{By: site.Whoami(), How: cmd.Name(), Warm: f.warm.get()})
	if err == nil {
		printOutcome(out, outcome, time.Since(began))
	}
	return err
}

// printChanges shows what differs between two versions, and what becomes of the state.
func printChanges(w io.Writer, old, next *graph.Plan) {
	kept, cold := graph.Carried(old, next)
	for _, line := range diff.Describe(graph.Compare(old, next), kept, cold) {
		fmt.Fprintf(w, "  %s\n", line)
	}
}

func printOutcome(w io.Writer, o site.Outcome, took time.Duration) {
	if o.Unattended {
		fmt.Fprintf(w, "version %s is published; no worker is running, and the next to start takes it\n", o.Version)
		return
	}
	var pause time.Duration
	for _, sw := range o.Switches {
		pause = max(pause, time.Duration(sw.Pause))
	}
	fmt.Fprintf(w, "version %s is live on %s after %s; the longest pause was %s\n", o.Version, plural(int(o.Tasks), "task"), took.Round(time.Millisecond), pause)
}
