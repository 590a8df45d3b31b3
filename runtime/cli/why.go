package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	layout "github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/why"
	"github.com/fuseline/fuseline/schemas"
)

func init() { commands = append(commands, whyCommand) }

// histories are tried in turn, since most alerts need seconds of history and a few need days.
var histories = []time.Duration{10 * time.Minute, 2 * time.Hour, 48 * time.Hour}

type whyFlags struct {
	why.Question
	pipeline  pipelineFlags
	recording recordingFlags
	report    *report
	warm      time.Duration
	json      bool
	// site is the pipeline's name on topics, and span the flags with which another command reads the same range of them.
	site, span string
}

func whyCommand() *cobra.Command {
	var f whyFlags
	cmd := &cobra.Command{
		Use:   "why PIPELINE ID {--brokers HOST:PORT | --input SOURCE=FILE}",
		Short: "Show the rules, records and values that led to an alert",
		Long: "Replay an alert's key, and show each source and node on the way to the alert: its parameters, the extremes\n" +
			"of its numbers, its last changes of state and its last records. Any start of an ID will do.\n\n" +
			"With --brokers, the versions that were live are used, and PIPELINE may be the pipeline's name.",
		Example: "  fuseline why ward-a 3f9a --brokers kafka:9092\n" +
			"  fuseline why ward-a 3f9a --brokers kafka:9092 --severity critical --before 2m\n" +
			"  fuseline why site.cue 3f9a --input accel=night.csv --json",
		GroupID: groupStudy,
		Args:    cobra.ExactArgs(2),
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch f.ID = args[1]; {
		case f.ID == "":
			return usagef("the ID is empty; `fuseline alerts` and `fuseline replay` show the ids")
		case f.Last < 1 || f.Before <= 0:
			return usagef("--last and --before must be above 0")
		case cmd.Flags().Changed("warm") && f.warm <= 0:
			return usagef("--warm must be above 0")
		}
		if err := f.recording.connect(cmd); err != nil {
			return err
		}
		defer f.recording.close()
		return f.report.finish("", f.explain(cmd.Context(), args[0]))
	}
	f.report = newReport(cmd)
	f.pipeline.register(cmd)
	f.recording.inputs.register(cmd)
	f.recording.cluster.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.Severity, "severity", "", "show the alert's rise to this `SEVERITY`, in place of its start")
	durationVar(cmd, &f.Before, "before", 30*time.Second, "look for extremes and changes this far before the alert")
	flags.IntVar(&f.Last, "last", 3, "show the last `N` records of each node, and N changes before them")
	durationVar(cmd, &f.warm, "warm", 0, "run this much history before the alert, as a `DURATION` (default: 10m, then 2h, then 48h, until the alert comes)")
	flags.BoolVar(&f.json, "json", false, "print JSON in place of tables")
	return cmd
}

func (f *whyFlags) explain(ctx context.Context, arg string) error {
	find := f.inFiles
	if f.recording.client != nil {
		find = f.onTopics
	}
	answer, err := find(ctx, arg)
	if err != nil {
		return err
	}
	if f.report.clearBar(); f.json {
		return printJSON(os.Stdout, answer)
	}
	if err := answer.Page().WriteText(os.Stdout); err != nil {
		return err
	}
	for _, stop := range answer.Stops() {
		f.report.note(layout.Printable(fmt.Sprintf("the path stops at %s; to see what went into it, run:", stop.Name)) + "\n  " + layout.Printable(f.tapCommand(arg, stop.From[0])))
	}
	if f.span == "" {
		return nil
	}
	f.report.note("\nto try another value on the same records:\n  fuseline diff FILE --tag-b NODE.PARAMETER=VALUE " + layout.Printable(f.span+" --keys "+shellWords([]string{answer.Key})))
	return nil
}

// tapCommand returns the command that prints a node's records from the same input.
func (f *whyFlags) tapCommand(arg, node string) string {
	words := []string{"fuseline", "replay", arg, "--tap", node, "--sink", node}
	if f.span != "" {
		words[2] = f.site + "@live"
		return shellWords(words) + " " + f.span
	}
	for _, tag := range f.pipeline.tags {
		words = append(words, "--tag", tag)
	}
	for _, input := range f.recording.inputs.args {
		words = append(words, "--input", input)
	}
	return shellWords(words)
}

func (f *whyFlags) inFiles(ctx context.Context, path string) (*why.Answer, error) {
	plan, err := f.pipeline.loadVersion(ctx, nil, path)
	if err != nil {
		return nil, err
	}
	if len(f.recording.inputs.args) == 0 {
		return nil, usagef("say where the alert came from, with --brokers HOST:PORT or --input %s=FILE", plan.Sources[0].Name)
	}
	trace := why.NewTrace(f.Question)
	plan, trace.OnReject = trace.Tap(plan), f.report.Reject
	play, err := f.recording.open(ctx, f.report, plan)
	if f.report.reading = append(f.report.reading, plan.Paths()...); err != nil {
		return nil, err
	}
	if err := f.report.start(); err != nil {
		return nil, err
	}
	if _, err := play(plan, trace, nil); err != nil {
		return nil, err
	}
	answer, err := trace.Answer()
	if answer == nil && err == nil {
		err = fmt.Errorf("the input raises no alert %.40q%s; `fuseline replay` shows those that it does", f.ID, f.rising())
		if f.report.rejected > 0 {
			err = fmt.Errorf("%w. It may need the %s above", err, plural(int(f.report.rejected), "rejected record"))
		}
	}
	if err != nil || slices.ContainsFunc(f.report.reading, readOnce) {
		return answer, err
	}
	return answer, answer.Follow(func(tapped *graph.Plan, out engine.Output) error {
		_, err := play(tapped, out, nil)
		return err
	})
}

// readOnce reports whether an input is a pipe or the like.
func readOnce(path string) bool {
	info, err := os.Stat(path)
	return path == replay.Stdin || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func (f *whyFlags) rising() string {
	if f.Severity == "" {
		return ""
	}
	return fmt.Sprintf(" of severity %q", f.Severity)
}

func (f *whyFlags) onTopics(ctx context.Context, arg string) (*why.Answer, error) {
	lengths := histories
	if f.warm > 0 {
		lengths = []time.Duration{f.warm}
	}
	name, err := f.pipeline.siteName(arg)
	if err != nil {
		return nil, err
	}
	s := site.Site{Client: f.recording.client, Name: name}
	alert, at, err := f.findAlert(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := f.report.start(); err != nil {
		return nil, err
	}
	f.ID, f.Key, f.recording.topics.Keys = alert.ID, alert.Key, []string{alert.Key}
	for _, length := range lengths {
		answer, err := f.replayAsRun(ctx, s, rewind.Range{From: at.Add(-length), To: at.Add(time.Millisecond)})
		// The range goes by arrival, which the alert's own time does not tell. It ends later, for a rule that is slower.
		f.site, f.span = name, fmt.Sprintf("--brokers %s --from %s --to %s", f.recording.cluster.brokers,
			at.Add(-length).UTC().Format(time.RFC3339), at.Add(5*time.Minute).UTC().Format(time.RFC3339))
		if answer != nil && answer.Severity == string(alert.Severity) && answer.Message != alert.Message {
			f.report.note(fmt.Sprintf("the live alert said %q; values that depend on older records may differ, so try a longer --warm", alert.Message))
		}
		if answer != nil || err != nil {
			return answer, err
		}
	}
	return nil, fmt.Errorf("alert %s is not raised again by the %s before it: either it needs a longer --warm, or the topics no longer hold its records",
		short(f.ID), schemas.Duration(lengths[len(lengths)-1]))
}

// findAlert returns the alert, and when the record that is asked about reached Kafka.
func (f *whyFlags) findAlert(ctx context.Context, s site.Site) (alert alerts.Alert, at time.Time, err error) {
	live := liveSite{Site: s, History: alerts.NewHistory(s)}
	if _, err := readLog(ctx, s); err != nil {
		return alert, at, err
	}
	if err := live.Update(ctx); err != nil {
		return alert, at, err
	}
	key := ""
	if f.recording.inputs.key != replay.DefaultKey {
		key = f.recording.inputs.key
	}
	if alert, err = live.find(f.ID, key); err != nil {
		return alert, at, err
	}
	trail := live.Trail(alert.Ref)
	i := slices.IndexFunc(trail, func(e alerts.Entry) bool { return f.Severity == "" || string(e.Severity) == f.Severity })
	if i < 0 {
		return alert, at, fmt.Errorf("alert %s was never%s; `fuseline alerts show` has its history", short(alert.ID), f.rising())
	}
	return alert, trail[i].Time, nil
}

func (f *whyFlags) replayAsRun(ctx context.Context, s site.Site, span rewind.Range) (*why.Answer, error) {
	history, err := rewind.ReadHistory(ctx, s)
	if err != nil {
		return nil, err
	}
	trace := why.NewTrace(f.Question)
	history.Adapt, history.Reached = trace.Tap, true
	// What the live run rejected is on its own topic, and is no failure of this command.
	if _, err := history.Replay(ctx, span, trace, f.recording.options(f.report, nil)); err != nil {
		return nil, err
	}
	answer, err := trace.Answer()
	if answer == nil {
		return nil, err
	}
	// The other keys may be any task's, so one engine takes them all.
	return answer, answer.Follow(func(tapped *graph.Plan, out engine.Output) error {
		stretch, err := rewind.Resolve(ctx, s.Client, span, tapped)
		if err == nil {
			_, err = stretch.Replay(ctx, tapped, out, rewind.Options{Progress: f.report.progress})
		}
		return err
	})
}
