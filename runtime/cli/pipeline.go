package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// checks holds the checks of settings that the graph does not interpret itself.
// The file of the command that uses the settings adds its check.
var checks = []graph.Check{checkSources, checkSinks}

// pipelineFlags are the flags of every command that loads a pipeline.
type pipelineFlags struct {
	tags []string
}

func (f *pipelineFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&f.tags, "tag", "t", nil, "set a CUE tag, as `NAME=VALUE`, or any node's parameter, as NODE.PARAMETER=VALUE; repeatable")
}

func (f *pipelineFlags) options() graph.Options { return graph.Options{Tags: f.tags, Checks: checks} }

func (f *pipelineFlags) load(path string) (*graph.Plan, error) { return graph.Load(path, f.options()) }

// checkSources checks how the sources are to be read.
func checkSources(plan *graph.Plan) []graph.Problem {
	var problems []graph.Problem
	for _, s := range plan.Sources {
		for _, mistake := range codec.Check(s.Fields, s.Settings, plan.Zone) {
			path := strings.Join(append([]string{"sources", s.Name}, mistake.Path...), ".")
			problems = append(problems, plan.Problemf(path, "source %q: %v", s.Name, mistake))
		}
	}
	return problems
}

// checkSinks checks that the sinks can be written in their formats.
func checkSinks(plan *graph.Plan) []graph.Problem {
	var problems []graph.Problem
	var reported string
	for _, sink := range plan.Sinks {
		if err := codec.CheckSink(plan, sink); err != nil && sink.Name != reported {
			reported = sink.Name
			problems = append(problems, plan.Problemf("sinks."+sink.Name+".format", "sink %q in %s: %v", sink.Name, sink.Format, err))
		}
	}
	return problems
}
