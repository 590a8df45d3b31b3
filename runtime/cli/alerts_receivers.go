package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/notify"
)

func receiverCommands() []*cobra.Command {
	return []*cobra.Command{receiversCommand(), testReceiverCommand(), deadLettersCommand(), resendCommand(), discardCommand()}
}

func receiversCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "receivers PIPELINE --brokers HOST:PORT", Short: "Show what each receiver is owed, and what fails", Args: cobra.ExactArgs(1)}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return onSite(cmd, func(ctx context.Context, s *liveSite, _ []string) error {
		statuses, err := notify.Statuses(ctx, s.Site, s.plan)
		if err = cmp.Or(err, s.warnIfUnattended(ctx)); err != nil {
			return err
		}
		if asJSON {
			return printLines(s.out, statuses)
		}
		rows := [][]string{{"RECEIVER", "KIND", "WAITING", "DEAD", "LAST DELIVERY", "FAILURE"}}
		for _, r := range statuses {
			rows = append(rows, []string{r.Receiver, cmp.Or(r.Kind, "removed"), strconv.Itoa(r.Waiting), strconv.Itoa(r.Dead), s.local(r.Delivered), r.Failure})
		}
		if len(statuses) == 0 {
			rows = [][]string{{"no receivers"}}
		}
		return printTable(s.out, rows)
	})
}

func findReceiver(plan *graph.Plan, name string) (*notify.Receiver, error) {
	receivers, err := notify.Receivers(plan)
	if err == nil && receivers[name] == nil {
		err = usagef("pipeline %q has no receiver %q%s", plan.Name, name, suggest.Hint(name, slices.Sorted(maps.Keys(receivers))))
	}
	return receivers[name], err
}

func testReceiverCommand() *cobra.Command {
	var pipeline pipelineFlags
	cmd := &cobra.Command{
		Use:   "test PIPELINE RECEIVER",
		Short: "Page a receiver once, from here, with an alert of kind test",
		Args:  cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			plan, err := pipeline.load(args[0])
			if err != nil {
				return err
			}
			receiver, err := findReceiver(plan, args[1])
			if err != nil {
				return err
			}
			if err := receiver.Test(cmd.Context(), plan.Name, args[1]); err != nil {
				return fmt.Errorf("receiver %q: %w", args[1], err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: delivered\n", args[1])
			return nil
		},
	}
	pipeline.register(cmd)
	return cmd
}

// onLetters is onSite for a command that works on the dead letters that its arguments and --receiver pick.
func onLetters(cmd *cobra.Command, run func(context.Context, *liveSite, *notify.Ledger, []notify.DeadLetter) error) *cobra.Command {
	var receiver string
	cmd.Flags().StringVar(&receiver, "receiver", "", "take only the dead letters of the receiver with this `NAME`")
	return onSite(cmd, func(ctx context.Context, s *liveSite, args []string) error {
		ledger := notify.NewLedger(s.Site)
		if err := ledger.Update(ctx); err != nil {
			return err
		}
		letters := slices.DeleteFunc(ledger.DeadLetters(), func(l notify.DeadLetter) bool { return receiver != "" && l.Receiver != receiver })
		if receiver != "" && len(letters) == 0 {
			if _, err := findReceiver(s.plan, receiver); err != nil {
				return err
			}
		}
		names := func(id string, l notify.DeadLetter) bool { return id != "" && strings.HasPrefix(l.ID, id) }
		for _, id := range args[1:] {
			if !slices.ContainsFunc(letters, func(l notify.DeadLetter) bool { return names(id, l) }) {
				return fmt.Errorf("no dead letter's id starts with %q; `fuseline alerts dead %s` lists them", id, s.Name)
			}
		}
		return run(ctx, s, ledger, slices.DeleteFunc(letters, func(l notify.DeadLetter) bool {
			return len(args) > 1 && !slices.ContainsFunc(args[1:], func(id string) bool { return names(id, l) })
		}))
	})
}

func deadLettersCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "dead PIPELINE [MESSAGE...] --brokers HOST:PORT", Short: "List the messages that were set aside, and why", Args: cobra.MinimumNArgs(1)}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return onLetters(cmd, func(_ context.Context, s *liveSite, _ *notify.Ledger, letters []notify.DeadLetter) error {
		if asJSON {
			return printLines(s.out, letters)
		}
		rows := [][]string{{"MESSAGE", "RECEIVER", "TIME", "KEY", "KIND", "CHANGE", "ATTEMPTS", "REASON"}}
		for _, l := range letters {
			if l.Again {
				l.Reason = "being sent again"
			}
			rows = append(rows, []string{short(l.ID), l.Receiver, s.local(l.Time), l.Alert.Key, l.Alert.Kind, string(l.Change), strconv.Itoa(l.Attempts), l.Reason})
		}
		if len(letters) == 0 {
			rows = [][]string{{"no dead letters"}}
		}
		return printTable(s.out, rows)
	})
}

func resendCommand() *cobra.Command {
	var to string
	cmd := &cobra.Command{Use: "resend PIPELINE [MESSAGE...] --brokers HOST:PORT", Short: "Have dead letters sent again; with no MESSAGE, all of them", Args: cobra.MinimumNArgs(1)}
	cmd.Flags().StringVar(&to, "to-receiver", "", "send them to the receiver with this `NAME` in place of their own")
	return onLetters(cmd, func(ctx context.Context, s *liveSite, ledger *notify.Ledger, letters []notify.DeadLetter) error {
		for _, l := range letters {
			if _, err := findReceiver(s.plan, cmp.Or(to, l.Receiver)); err != nil {
				return fmt.Errorf("%w\nname one that it has with --to", err)
			}
		}
		if err := ledger.Resend(ctx, letters, to); err != nil {
			return err
		}
		fmt.Fprintf(s.out, "%s to be sent again\n", plural(len(letters), "dead letter"))
		return s.warnIfUnattended(ctx)
	})
}

func discardCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{Use: "discard PIPELINE (MESSAGE... | --all) --brokers HOST:PORT", Short: "Delete dead letters"}
	cmd.Flags().BoolVar(&all, "all", false, "delete every dead letter, or all of the --receiver")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 || all != (len(args) == 1) {
			return usagef("give the pipeline, and then the ids of messages or else --all")
		}
		return nil
	}
	return onLetters(cmd, func(ctx context.Context, s *liveSite, ledger *notify.Ledger, letters []notify.DeadLetter) error {
		err := ledger.Discard(ctx, letters)
		if err == nil {
			fmt.Fprintf(s.out, "%s deleted\n", plural(len(letters), "dead letter"))
		}
		return err
	})
}
