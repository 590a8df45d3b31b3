package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/notify"
	layout "github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() { commands = append(commands, alertsCommand) }

// shortID is how much of an id the tables show. Any start of an id will do in a command.
const shortID = 8

func alertsCommand() *cobra.Command {
	cmd := listAlertsCommand("alerts")
	cmd.Short, cmd.GroupID = "List a site's alerts, answer them, and export the verdicts", groupRun
	cmd.Long = "With no command, list the open alerts. PIPELINE may be the pipeline's name, and any start of an ID will do."
	cmd.Example = "  fuseline alerts ward-a --brokers kafka:9092\n" +
		"  fuseline alerts acknowledge ward-a 3f9a --by Ana --brokers kafka:9092\n" +
		"  fuseline alerts export ward-a --output verdicts --brokers kafka:9092"
	cmd.AddCommand(listAlertsCommand("list"), showAlertCommand(), replayAlertsCommand(), exportAlertsCommand())
	cmd.AddCommand(answerCommands()...)
	cmd.AddCommand(receiverCommands()...)
	return cmd
}

// liveSite is a running pipeline as the alerts commands see it.
type liveSite struct {
	site.Site
	*alerts.History
	// plan is the version in force.
	plan     *graph.Plan
	pipeline pipelineFlags
	out, err io.Writer
}

// onSite makes cmd open the site that its first argument names, and read its history, before run.
func onSite(cmd *cobra.Command, run func(ctx context.Context, s *liveSite, args []string) error) *cobra.Command {
	var (
		s       liveSite
		cluster clusterFlags
	)
	s.pipeline.register(cmd)
	cluster.require(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		ctx := cmd.Context()
		if s.Name, err = s.pipeline.siteName(args[0]); err != nil {
			return err
		}
		if s.Client, err = cluster.connect(ctx); err != nil {
			return err
		}
		defer s.Client.Close()
		log, err := readLog(ctx, s.Site)
		if err != nil {
			return err
		}
		current, _ := log.Current() // readLog has checked it
		if s.plan, err = log.Load(ctx, current.Version, current.Generation); err != nil {
			return err
		}
		s.History, s.out, s.err = alerts.NewHistory(s.Site), cmd.OutOrStdout(), cmd.ErrOrStderr()
		if err := s.Update(ctx); err != nil {
			return err
		}
		return run(ctx, &s, args)
	}
	return cmd
}

// warnIfUnattended keeps an empty list from passing for a quiet night.
func (s *liveSite) warnIfUnattended(ctx context.Context) error {
	onDuty, err := notify.OnDuty(ctx, s.Site)
	if err == nil && !onDuty {
		fmt.Fprintf(s.err, "warning: no worker of %q is running, so nothing is detected, escalated or delivered\n", s.Name)
	}
	return err
}

func (s *liveSite) local(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.plan.Zone).Format(time.DateTime)
}

func short(id string) string { return fmt.Sprintf("%.*s", shortID, id) }

// alertFilter is the flags that pick alerts.
type alertFilter struct {
	key, kind, from, to string
}

func (f *alertFilter) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.key, "key", "", "take only the alerts of this resident or room, by `KEY`")
	cmd.Flags().StringVar(&f.kind, "kind", "", "take only the alerts of this `KIND`")
	cmd.Flags().StringVar(&f.from, "from", "", "take only the alerts from this `TIME` on, such as -24h")
	cmd.Flags().StringVar(&f.to, "to", "", "take only the alerts before this `TIME`")
}

func (f *alertFilter) apply(all []alerts.Alert, zone *time.Location) ([]alerts.Alert, error) {
	from, errFrom := parseTime("--from", f.from, zone)
	to, errTo := parseTime("--to", f.to, zone)
	return slices.DeleteFunc(slices.Clone(all), func(a alerts.Alert) bool {
		return f.key != "" && a.Key != f.key || f.kind != "" && a.Kind != f.kind || a.Time.Before(from) || !to.IsZero() && !a.Time.Before(to)
	}), cmp.Or(errFrom, errTo)
}

func listAlertsCommand(name string) *cobra.Command {
	var (
		filter      alertFilter
		all, asJSON bool
	)
	cmd := &cobra.Command{Use: name + " PIPELINE --brokers HOST:PORT", Short: "List the open alerts, oldest first", Args: cobra.ExactArgs(1)}
	filter.register(cmd)
	cmd.Flags().BoolVarP(&all, "all", "a", false, "list resolved alerts too")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	return onSite(cmd, func(ctx context.Context, s *liveSite, _ []string) error {
		list, none := s.Open(), "no open alerts"
		if all {
			list, none = s.All(), "no alerts"
		}
		list, err := filter.apply(list, s.plan.Zone)
		if err = cmp.Or(err, s.warnIfUnattended(ctx)); err != nil {
			return err
		}
		if asJSON {
			return printLines(s.out, list)
		}
		rows := [][]string{{"ID", "TIME", "KEY", "KIND", "SEVERITY", "STATE", "BY", "MESSAGE"}}
		for _, a := range list {
			rows = append(rows, []string{short(a.ID), s.local(a.Time), a.Key, a.Kind, string(a.Severity), s.state(a), a.By, a.Message})
		}
		if len(list) == 0 {
			rows = [][]string{{none}}
		}
		err = printTable(s.out, rows)
		for _, m := range s.Mutes(time.Now()) {
			fmt.Fprintln(s.out, layout.Printable(fmt.Sprintf("%s alerts of %s are silenced until %s, by %s", m.Kind, m.Key, s.local(m.Until), m.By)))
		}
		return err
	})
}

func (s *liveSite) state(a alerts.Alert) string {
	text := string(a.State)
	switch {
	case a.State == alerts.Silenced:
		text += " until " + s.local(a.Until)
	case a.State == alerts.Firing && a.Step != "":
		text += " (" + a.Step + ")"
	}
	if a.Open() && !a.Cleared.IsZero() {
		text += ", cleared"
	}
	if a.Verdict != nil {
		text += fmt.Sprint(", ", *a.Verdict)
	}
	return text
}

func (s *liveSite) find(id, key string) (alerts.Alert, error) {
	a, err := s.Find(id, key)
	if err != nil {
		return a, fmt.Errorf("%w; `fuseline alerts %s --all` lists them", err, s.Name)
	}
	return a, nil
}

func showAlertCommand() *cobra.Command {
	var (
		key    string
		asJSON bool
	)
	cmd := &cobra.Command{Use: "show PIPELINE ID --brokers HOST:PORT", Short: "Show an alert, who was paged, and who answered", Args: cobra.ExactArgs(2)}
	cmd.Flags().StringVar(&key, "key", "", "the `KEY`, if several have an alert with this id")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return onSite(cmd, func(_ context.Context, s *liveSite, args []string) error {
		a, err := s.find(args[1], key)
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(s.out, map[string]any{"alert": a, "trail": s.Trail(a.Ref)})
		}
		facts := [][]string{
			{"id", a.ID}, {"key", a.Key}, {"kind", a.Kind}, {"severity", string(a.Severity)}, {"message", a.Message},
			{"time", s.local(a.Time)}, {"state", s.state(a)}, {"version", a.Version},
		}
		for _, name := range slices.Sorted(maps.Keys(a.Fields)) {
			facts = append(facts, []string{name, a.Field(name)})
		}
		trail := [][]string{{"TIME", "CHANGE", "SEVERITY", "STEP", "PAGED", "ANSWER"}}
		for _, e := range s.Trail(a.Ref) {
			trail = append(trail, []string{s.local(e.Time), string(e.Change), string(e.Severity), e.Step, paged(e.To), said(e.Answer)})
		}
		err = printTable(s.out, facts)
		fmt.Fprintln(s.out)
		return cmp.Or(err, printTable(s.out, trail))
	})
}

func paged(to []alerts.Delivery) string {
	var names []string
	for _, d := range to {
		if d.Page {
			names = append(names, d.Receiver)
		}
	}
	return strings.Join(names, ", ")
}

func said(a *alerts.Answer) string {
	if a == nil {
		return ""
	}
	text := a.By + ": " + string(a.Action)
	if a.For != nil {
		text += " for " + a.For.String()
	}
	if a.Note != "" {
		text += " (" + a.Note + ")"
	}
	return text
}

func replayAlertsCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "replay PIPELINE --brokers HOST:PORT",
		Short: "Show who a pipeline's rules would have paged",
		Long: "Run the alerts and answers that the topics hold through the escalation and routes of PIPELINE, which may be\n" +
			"a file that has not been swapped in. Nothing is written, and nobody is paged.",
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the events as the history topic would hold them")
	return onSite(cmd, func(ctx context.Context, s *liveSite, args []string) (err error) {
		if args[0] != s.Name {
			if s.plan, err = s.pipeline.load(args[0]); err != nil {
				return err
			}
		}
		rules, err := alerts.RulesOf(s.plan)
		if err != nil {
			return err
		}
		events, rejects, err := alerts.Replay(ctx, s.Site, rules, time.Now())
		if err != nil {
			return err
		}
		rows := [][]string{{"TIME", "ID", "KEY", "KIND", "CHANGE", "STEP", "PAGED", "ANSWER"}}
		for _, e := range events {
			a := e.Alert
			if a == nil {
				a = &alerts.Alert{Report: alerts.Report{Kind: e.Answer.Kind}}
			}
			rows = append(rows, []string{s.local(e.Time), short(a.ID), e.Key(), a.Kind, string(e.Change), a.Step, paged(e.To), said(e.Answer)})
		}
		if asJSON {
			err = printLines(s.out, events)
		} else {
			err = printTable(s.out, rows)
		}
		for _, r := range rejects {
			fmt.Fprintf(s.err, "%s: %s\n", r.Origin, layout.Printable(r.Reason))
		}
		if err == nil && len(rejects) > 0 {
			return exit{status: statusRejected}
		}
		return err
	})
}
