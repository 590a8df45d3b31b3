package cli

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/severity"
	"github.com/fuseline/fuseline/runtime/graph"
)

// flagChoices lists the values of flags, by "COMMAND --FLAG" or, where they mean the same everywhere, by "--FLAG".
var flagChoices = map[string][]string{
	"--log-format": {"text", "json"}, "--log-level": {"debug", "info", "warn", "error"},
	"--severity": severity.Names, "--reduce": {"max", "min", "mean"},
	"graph --format": {"text", "mermaid", "dot"}, "replay --format": {"json", "csv"}, "fit --form": {"curve", "polynomial", "table"},
}

// flagNames lists, for each flag that names a part of a pipeline, the names in a plan.
var flagNames = map[string]func(*graph.Plan) []string{
	"source": sourceNames, "tap": edgeNames, "node": edgeNames,
	"sink": func(plan *graph.Plan) (names []string) {
		for _, sink := range plan.Sinks {
			names = append(names, sink.Name)
		}
		return slices.Compact(names)
	},
}

func sourceNames(plan *graph.Plan) (names []string) {
	for _, source := range plan.Sources {
		names = append(names, source.Name)
	}
	return names
}

func edgeNames(plan *graph.Plan) []string {
	names := slices.AppendSeq(sourceNames(plan), maps.Keys(plan.Graphs()))
	for _, node := range plan.Nodes {
		names = append(names, node.Name)
	}
	return names
}

// addCompletions teaches the shell the arguments and flag values of a command and those under it.
func addCompletions(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
	// A command without the flag refuses it, which is as good as asking first.
	register := func(flag string, f cobra.CompletionFunc) { _ = cmd.RegisterFlagCompletionFunc(flag, f) }
	for key, values := range flagChoices {
		if name, flag, _ := strings.Cut(key, "--"); name == "" || name == cmd.Name()+" " {
			register(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	if cmd.Flags().Lookup("tag") == nil {
		return
	}
	cmd.ValidArgsFunction = completePipeline
	for flag, names := range flagNames {
		register(flag, func(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			return startingWith(typed, namesIn(args, names)), cobra.ShellCompDirectiveNoFileComp
		})
	}
	register("input", func(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if strings.Contains(typed, "=") {
			return nil, cobra.ShellCompDirectiveDefault
		}
		names := startingWith(typed, namesIn(args, sourceNames))
		for i := range names {
			names[i] += "="
		}
		return names, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
	})
}

func namesIn(args []string, names func(*graph.Plan) []string) []string {
	if len(args) > 0 {
		if plan, err := graph.Load(args[0], graph.Options{}); err == nil {
			return names(plan)
		}
	}
	return nil
}

// completePipeline offers CUE files, folders and the pipelines in the binary.
func completePipeline(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	shipped := startingWith(typed, graph.Shipped())
	onDisk, _ := filepath.Glob(typed + "*")
	if _, err := os.Stat("pipelines"); len(shipped) == 0 || err == nil || len(onDisk) > 0 && !strings.Contains(typed, "/") {
		return []string{"cue"}, cobra.ShellCompDirectiveFilterFileExt
	}
	return shipped, cobra.ShellCompDirectiveNoFileComp
}

func startingWith(prefix string, names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) })
}
