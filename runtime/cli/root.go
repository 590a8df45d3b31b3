// Package cli is the fuseline command line. To build the same binary with an
// operator of your own, import its package and call [Main].
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
)

// The exit statuses other than 0.
const (
	statusFailed   = 1
	statusUsage    = 2 // also an invalid pipeline
	statusRejected = 3
)

// Commands are listed in the help under these groups.
const (
	groupWrite = "write"
	groupRun   = "run"
	groupStudy = "study"
)

// commands holds a constructor from the init function of each command's file.
var commands []func() *cobra.Command

// exit is an error with a status of its own. Without a cause it prints nothing.
type exit struct {
	status int
	cause  error
}

func (e exit) Error() string { return fmt.Sprint(e.cause) }
func (e exit) Unwrap() error { return e.cause }

func usagef(format string, args ...any) error { return exit{statusUsage, fmt.Errorf(format, args...)} }

// Main runs the command that os.Args names and exits.
func Main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:]))
}

// explainArguments names the missing or surplus argument, where cobra would only count them.
func explainArguments(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		explainArguments(sub)
	}
	check := cmd.Args
	if check == nil {
		return
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		err := check(cmd, args)
		if err == nil || !strings.Contains(err.Error(), "arg(s)") {
			return err
		}
		for n := range args {
			if check(cmd, args[:n]) == nil && check(cmd, args[:n+1]) != nil {
				return fmt.Errorf("unexpected argument %q", args[n])
			}
		}
		if words := strings.Fields(cmd.Use); len(args)+1 < len(words) {
			return fmt.Errorf("%s is missing", strings.TrimSuffix(words[len(args)+1], "..."))
		}
		return err
	}
}

func execute(ctx context.Context, args []string) int {
	root := &cobra.Command{
		Use:           "fuseline",
		Short:         "Run sensor-fusion pipelines, declared in CUE, over files and Kafka topics",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddGroup(
		&cobra.Group{ID: groupWrite, Title: "Write a pipeline:"},
		&cobra.Group{ID: groupRun, Title: "Run a site:"},
		&cobra.Group{ID: groupStudy, Title: "Replay, score and train:"},
	)
	for _, command := range commands {
		root.AddCommand(command())
	}
	addCompletions(root)
	explainArguments(root)
	started := false // any error before this is one of usage
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)

	var problems graph.Problems
	status := exit{statusFailed, err}
	switch {
	case err == nil:
		return 0
	case !started:
		fmt.Fprintf(os.Stderr, "%v\nUsage: %s\nRun '%s --help' for more.\n", err, cmd.UseLine(), cmd.CommandPath())
		return statusUsage
	case errors.As(err, &status):
	case errors.As(err, &problems):
		status.status = statusUsage
	}
	if status.cause != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	return status.status
}
