package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

// outputFlags say which records a replay prints, where and how.
type outputFlags struct {
	path, format string
	taps, sinks  []string
}

func (f *outputFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "write to `FILE` in place of stdout; a name ending in .csv or .gz sets the form")
	cmd.Flags().StringVar(&f.format, "format", "", "write `FORMAT` json (one object a line) or csv")
	cmd.Flags().StringArrayVar(&f.taps, "tap", nil, "also print the records of a `NODE` or source, as a sink of that name; repeatable")
	cmd.Flags().StringArrayVar(&f.sinks, "sink", nil, "print only the sink or tap of this `NAME`; repeatable")
}

// tap checks the flags and returns the plan with the taps added.
func (f *outputFlags) tap(plan *graph.Plan) (*graph.Plan, error) {
	if extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(f.path), ".gz")); f.format == "" && extension == ".csv" {
		f.format = "csv"
	} else if extension == ".xlsx" {
		return nil, usagef("--output %s: workbooks are not written; write a .csv file, which spreadsheets open", f.path)
	}
	if !slices.Contains([]string{"", "json", "jsonl", "csv"}, f.format) {
		return nil, usagef("--format %s: choose json or csv", f.format)
	}
	for _, name := range f.taps {
		if slices.ContainsFunc(plan.Sinks, func(s *graph.Sink) bool { return s.Name == name && (s.From == name || s.Topic == "") }) {
			continue // it is printed under that name already
		}
		var err error
		if plan, err = plan.Tap(name); err != nil {
			return nil, usagef("--tap: %w", err)
		}
	}
	var names []string
	for _, sink := range plan.Sinks {
		names = append(names, sink.Name)
	}
	for _, name := range f.sinks {
		if !slices.Contains(names, name) {
			return nil, usagef("--sink: unknown sink %q%s", name, suggest.Choices(name, slices.Compact(names)))
		}
	}
	return plan, nil
}

// An output is an engine.Output that prints records and reports rejects.
type output struct {
	*replay.Printer
	*report
	closers []io.Closer
}

// open starts the report and the printing of plan's sinks.
func (f *outputFlags) open(plan *graph.Plan, r *report) (*output, error) {
	out := &output{report: r}
	r.reading = append(r.reading, plan.Paths()...)
	if err := r.start(); err != nil {
		return nil, err
	}
	var w io.Writer = belowBar{r}
	if f.path != "" && f.path != "-" {
		file, err := r.create("--output", f.path)
		if err != nil {
			return nil, err
		}
		w, out.closers = file, []io.Closer{file}
		if strings.HasSuffix(strings.ToLower(f.path), ".gz") {
			packed := gzip.NewWriter(file)
			w, out.closers = packed, []io.Closer{packed, file}
		}
	}
	if out.Printer = replay.NewPrinter(w, f.sinks); f.format == "csv" {
		out.Printer = replay.NewCSVPrinter(w, f.sinks, plan)
	}
	if !r.terminal || out.closers != nil { // on a terminal, stdout takes turns with the progress bar
		out.InBackground()
	}
	return out, nil
}

// belowBar is stdout, which may share a terminal with the progress bar.
type belowBar struct{ *report }

func (b belowBar) Write(p []byte) (int, error) {
	b.clearBar()
	return os.Stdout.Write(p)
}

// flush writes the records and rejects that are buffered.
func (o *output) flush() error { return cmp.Or(o.Send(), o.report.flush()) }

// finish ends a replay that stopped with err, and returns the error that sets the exit status.
func (o *output) finish(stats engine.Stats, err error) error {
	if err != nil && stats.Read == 0 {
		o.Printer = replay.NewPrinter(io.Discard, nil) // not even a header
	}
	err = cmp.Or(err, o.Flush())
	for _, c := range o.closers {
		err = cmp.Or(err, c.Close())
	}
	if err != nil && stats.Read == 0 {
		return o.report.finish("", err)
	}
	for _, node := range stats.Nodes {
		var counts []string
		if node.Behind > 0 {
			counts = append(counts, fmt.Sprintf("%d behind its clock", node.Behind))
		}
		for _, c := range node.Counters {
			if c.N > 0 {
				counts = append(counts, fmt.Sprintf("%d %s", c.N, c.Name))
			}
		}
		if len(counts) > 0 {
			o.note(fmt.Sprintf("node %q: %s", node.Name, strings.Join(counts, ", ")))
		}
	}
	if stats.Expired > 0 {
		o.note(plural(stats.Expired, "idle key") + " expired")
	}
	return o.report.finish(fmt.Sprintf("read %s, wrote %d", plural(stats.Read, "record"), o.Printed), err)
}
