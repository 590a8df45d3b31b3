package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/rejects"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() { commands = append(commands, rejectsCommand) }

type rejectsFlags struct {
	pipeline                          pipelineFlags
	cluster                           clusterFlags
	file, source, cause, reason, from string
	json, resend, dryRun              bool
	since                             time.Time
}

func rejectsCommand() *cobra.Command {
	var f rejectsFlags
	cmd := &cobra.Command{
		Use:   "rejects PIPELINE --brokers HOST:PORT",
		Short: "Show the records that could not be used, by reason, and send them again",
		Long: "Count a site's rejects by source and reason. Once a mended pipeline has been swapped in, --resend reads\n" +
			"the malformed ones again and sends those that now pass, each once. The exit status is then 3 if some still fail.",
		Example: "  fuseline rejects site.cue --brokers localhost:9092 --from -2h\n" +
			"  fuseline rejects site.cue --brokers localhost:9092 --source accel --resend\n" +
			"  fuseline rejects --file rejects.jsonl",
		GroupID: groupRun,
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if f.since, err = parseTime("--from", f.from, time.Local); err != nil {
				return err
			}
			switch {
			case f.file != "" && (len(args) > 0 || f.cluster.brokers != "" || f.resend || f.dryRun || f.from != ""):
				return usagef("--file only shows a replay's rejects; to use the records, mend the pipeline and replay again")
			case f.file != "":
				return f.show(cmd.OutOrStdout(), func(use func(*rejects.Entry) error) error { return rejects.ReadFile(f.file, use) })
			case len(args) == 0 || f.cluster.brokers == "":
				return usagef("give a pipeline and --brokers, or --file")
			}
			return f.onSite(cmd.Context(), cmd.OutOrStdout(), args[0])
		},
	}
	f.pipeline.register(cmd)
	f.cluster.register(cmd)
	cmd.Flags().StringVar(&f.file, "file", "", "read the `FILE` that --rejects wrote, in place of a site's topic")
	cmd.Flags().StringVar(&f.source, "source", "", "only those of the source of this `NAME`")
	cmd.Flags().StringVar(&f.cause, "cause", "", "only those of this `CAUSE`, such as malformed or late")
	cmd.Flags().StringVar(&f.reason, "reason", "", "only those whose reason holds this `TEXT`")
	cmd.Flags().StringVar(&f.from, "from", "", "only those rejected since this `TIME`, such as -2h")
	cmd.Flags().BoolVar(&f.json, "json", false, "print each reject, with its bytes, as a line of JSON")
	cmd.Flags().BoolVar(&f.resend, "resend", false, "send again those that the running version can read")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "say what --resend would send if the file were the running version")
	cmd.MarkFlagsMutuallyExclusive("json", "resend")
	cmd.MarkFlagsMutuallyExclusive("json", "dry-run")
	return cmd
}

func (f *rejectsFlags) wanted(e *rejects.Entry) bool {
	return (f.source == "" || f.source == e.Source) && (f.cause == "" || f.cause == string(e.Cause)) && strings.Contains(e.Reason, f.reason) && !e.Time.Before(f.since)
}

func (f *rejectsFlags) show(w io.Writer, read func(use func(*rejects.Entry) error) error) error {
	var tally rejects.Tally
	encoder := newEncoder(w)
	err := read(func(e *rejects.Entry) error {
		if f.wanted(e) && f.json {
			return encoder.Encode(e)
		} else if f.wanted(e) {
			tally.Add(e)
		}
		return nil
	})
	if err != nil || f.json {
		return err
	}
	return tally.Page(plural(tally.Count, "reject")).WriteText(w)
}

func (f *rejectsFlags) onSite(ctx context.Context, w io.Writer, arg string) error {
	name, err := f.pipeline.siteName(arg)
	if err != nil {
		return err
	}
	client, err := f.cluster.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	s := site.Site{Client: client, Name: name}
	if !f.resend && !f.dryRun {
		return f.show(w, func(use func(*rejects.Entry) error) error { return rejects.ReadTopic(ctx, s, use) })
	}
	r := rejects.Resend{Site: s, Wanted: f.wanted, DryRun: f.dryRun}
	if arg == name {
		arg += "@live"
	}
	if r.Plan, err = f.pipeline.loadVersion(ctx, client, arg); err != nil {
		return err
	}
	// Where only ingest has run, there is no version to differ from.
	if log, err := readLog(ctx, s); err == nil && !f.dryRun {
		if current, _ := log.Current(); current.Version != r.Plan.Version {
			return fmt.Errorf("version %s is running, and not this one, so it could reject the records again; first: fuseline swap %s --brokers %s", current.Version, arg, f.cluster.brokers)
		}
	}
	if err = r.Run(ctx); err != nil && r.Sent == 0 {
		return err
	}
	return f.summarise(w, &r, err)
}

func (f *rejectsFlags) summarise(w io.Writer, r *rejects.Resend, err error) error {
	verb := "sent"
	if f.dryRun {
		verb = "would send"
	}
	fmt.Fprintf(w, "%s %s again, as %s\n", verb, plural(r.Sent, "reject"), plural(r.Records, "record"))
	if r.Sent > 0 {
		fmt.Fprintln(w, "a record whose key and source have moved on is rejected again, as late; `replay --brokers` shows what the mended pipeline makes of that time")
	}
	if r.Unsuited > 0 {
		fmt.Fprintf(w, "passed over %s that sending cannot help: only a source's malformed and too-many-keys are sent\n", plural(r.Unsuited, "reject"))
	}
	if err != nil || r.Left.Count == 0 {
		return err
	}
	if err := r.Left.Page("left " + plural(r.Left.Count, "reject") + " that cannot be read yet").WriteText(w); err != nil {
		return err
	}
	return exit{status: statusRejected}
}
