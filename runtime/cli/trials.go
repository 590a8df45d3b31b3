package cli

import (
	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/score"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

// trialsFlags are the flags of every command that reads a trials file.
type trialsFlags struct {
	path  string
	where []string
	// inputs may be registered by a command that also runs without trials.
	inputs inputFlags
}

func (f *trialsFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "trials", "", "the table of labelled recordings, or the folder of a trials.csv, as `FILE`")
	cmd.Flags().StringArrayVar(&f.where, "where", nil, "take only the rows with `COLUMN=A,B`, or with COLUMN!=A,B; repeatable")
	f.inputs.register(cmd)
}

// read reads the trials for a plan and starts the report.
func (f *trialsFlags) read(plan *graph.Plan, r *report) (*trials.Set, error) {
	options := trials.Options{Where: f.where}
	if len(f.inputs.args) > 0 {
		var err error
		if options.Inputs, _, err = f.inputs.parse(plan, r); err != nil {
			return nil, err
		}
	}
	for _, in := range options.Inputs {
		if in.Path == replay.Stdin {
			return nil, usagef("trials may be read more than once; save standard input to a file")
		}
	}
	set, err := trials.Read(f.path, plan, options)
	if err != nil {
		return nil, err
	}
	for _, note := range set.Notes {
		r.note(note)
	}
	r.reading, r.sortable = append(append(r.reading, set.Paths()...), plan.Paths()...), !f.inputs.sort
	return set, r.start()
}

// runOptions sends rejects and notes to the report, and progress through so many trials.
func (f *trialsFlags) runOptions(r *report, total int) trials.RunOptions {
	done := 0
	return trials.RunOptions{Sort: f.inputs.sort, Reject: r.Reject, Note: r.note, Progress: func(n int) {
		done += n
		r.stage("trials", done, total)
	}}
}

// scoreFlags say what is scored.
type scoreFlags struct{ score.Options }

func (f *scoreFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Kind, "kind", "", "score the alerts of this `KIND` (default: the one that is also a label)")
	flags.StringSliceVar(&f.Positive, "positive", nil, "the `LABELS` of trials that should raise the alert (default: its kind)")
	flags.StringVar(&f.Severity, "severity", "", "count only alerts of this `SEVERITY` or above")
	flags.StringVar(&f.Peak, "peak", "", "measure delays from the moment at which `NODE.FIELD` is greatest")
	flags.StringSliceVar(&f.Classes, "classes", nil, "compare the label of these sinks or `NODES`, or another NODE.FIELD, with the trial's")
}
