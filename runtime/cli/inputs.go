package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

// inputFlags are the flags of every command that reads files as a pipeline's sources.
type inputFlags struct {
	args []string
	key  string
	sort bool
}

func (f *inputFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&f.args, "input", "i", nil, "read a file, a glob or - as a source, as `SOURCE=FILE`; repeatable")
	cmd.Flags().StringVar(&f.key, "key", replay.DefaultKey, "the `KEY` of records that have none; a source's several files are keyed by their names")
	cmd.Flags().BoolVar(&f.sort, "sort", false, "sort the records by time first, for files in any order")
}

// parse returns the inputs, and options that send progress and notes to the report.
func (f *inputFlags) parse(plan *graph.Plan, r *report) ([]replay.Input, replay.Options, error) {
	options := replay.Options{Sort: f.sort, Note: r.note, Progress: r.progress, Flush: r.flush}
	if len(f.args) == 0 {
		return nil, options, usagef("no input; give one like --input %s=FILE", plan.Sources[0].Name)
	}
	inputs, err := replay.ParseInputs(plan, f.args, f.key)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		err = exit{statusUsage, err}
	}
	if err == nil && f.key != replay.DefaultKey && !slices.ContainsFunc(inputs, func(in replay.Input) bool { return in.Key == f.key }) {
		r.note(fmt.Sprintf("--key %s is not used, as several files of a source are keyed by their names; to read them as one, join them with cat into --input %s=-", f.key, inputs[0].Source))
	}
	r.sortable = !f.sort
	for _, in := range inputs {
		r.reading = append(r.reading, in.Path)
	}
	return inputs, options, err
}

// onePipeline checks the arguments of a command with inputs.
func onePipeline(cmd *cobra.Command, args []string) error {
	if len(args) > 1 {
		return fmt.Errorf("unexpected argument %q; give each file as --input SOURCE=FILE, and put quotes around a glob", args[1])
	}
	return cobra.ExactArgs(1)(cmd, args)
}
