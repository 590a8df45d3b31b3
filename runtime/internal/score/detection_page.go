package score

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"gonum.org/v1/plot/plotter"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/internal/report"
)

// shownTrials is how many misjudged trials are listed as text.
const shownTrials = 100

func (s *Detection) addTo(r *Result, columns []string) {
	r.Detection = s
	r.measure("sensitivity", s.Sensitivity)
	r.measure("specificity", s.Specificity)
	if s.Sensitivity != nil && s.Specificity != nil {
		r.Measures["balanced"] = (s.Sensitivity.Value + s.Specificity.Value) / 2
	}
	if s.FalseAlarms != nil {
		r.Measures["false-alarms"] = s.FalseAlarms.Value
	}
	if s.Delay != nil {
		r.Measures["delay"] = s.Delay.P95
	}
	for _, g := range s.By["label"] {
		if like := lookalike(g.Value, s.Positive); g.False != nil && like != "" {
			r.Notes = append(r.Notes, fmt.Sprintf("The label %q counts as negative; if it means %q, correct it or list both in --positive.", g.Value, like))
		}
	}
	r.sections = append(r.sections, func() report.Section { return s.section(columns) })
}

// lookalike returns the label that text may be a slip for. "falls" and "*fall*" may mean "fall", but not "nofall" or "walk".
func lookalike(text string, labels []string) string {
	text = strings.ToLower(strings.TrimFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }))
	if like := suggest.Closest(text, labels); like != "" && text != "" && strings.ToLower(like)[0] == text[0] {
		return like
	}
	return ""
}

func (s *Detection) section(columns []string) report.Section {
	section := report.Section{Title: fmt.Sprintf("Alerts of the kind %q", s.Kind)}
	scores := report.Table{Header: []string{"", "score", "count", "95% interval"}}
	scores.Row("sensitivity", s.Sensitivity, s.Sensitivity.counts(), s.Sensitivity.interval())
	scores.Row("specificity", s.Specificity, s.Specificity.counts(), s.Specificity.interval())
	if f := s.FalseAlarms; f != nil {
		scores.Row("false alarms an hour", figure(f.Value), fmt.Sprintf("%d in %s", f.Count, hours(f.Hours)), figure(f.Low)+" to "+figure(f.High))
	}
	section.Add(scores)
	section.Add(s.remarks()...)
	for _, column := range slices.Compact(columns) {
		table := report.Table{Header: []string{column, "found", "false"}}
		for _, g := range s.By[column] {
			table.Row(g.Value, g.Found.counts(), g.False.counts())
		}
		section.Add(table)
	}
	section.Add(s.plots()...)
	misjudged := report.Table{Caption: "Misjudged trials", Header: []string{"trial", "line", "label", "outcome", "alerts", "first"}, Shown: shownTrials}
	for _, v := range s.Misjudged {
		misjudged.Row(v.Trial, v.Line, v.Label, v.Outcome, v.Alerts, instant(v.First))
	}
	section.Add(misjudged)
	return section
}

func (s *Detection) remarks() (remarks []report.Block) {
	if d := s.Delay; d != nil {
		remarks = append(remarks, report.Textf("Delay from the event, in %s: median %.2f s, 95%% within %.2f s, from %.2f s to %.2f s.",
			report.Plural(d.Trials, "trial"), d.Median, d.P95, d.Min, d.Max))
	} else if s.Sensitivity != nil && s.Sensitivity.Count > 0 {
		remarks = append(remarks, report.Text(`Delay is not measured; add a column "event", or --peak NODE.FIELD.`))
	}
	if s.Sensitivity == nil {
		remarks = append(remarks, report.Textf("No trial has the label %q, so every alert is false; --positive names other labels.", s.Positive[0]))
	}
	if s.Repeats > 0 {
		remarks = append(remarks, report.Textf("%s came after the first in a positive trial.", report.Plural(s.Repeats, "alert")))
	}
	var others []string
	for _, kind := range slices.Sorted(maps.Keys(s.Others)) {
		others = append(others, fmt.Sprint(s.Others[kind], " ", kind))
	}
	if len(others) > 0 {
		remarks = append(remarks, report.Textf("Alerts of other kinds, not scored: %s.", strings.Join(others, ", ")))
	}
	return remarks
}

func (s *Detection) plots() (plots []report.Block) {
	var names []string
	var shares []*Share
	for _, g := range s.By["label"] {
		names, shares = append(names, g.Value), append(shares, g.False)
		if g.Found != nil {
			shares[len(shares)-1] = g.Found
		}
	}
	plots = append(plots, sharePlot("Trials that raised the alert, with 95% intervals", "trials with an alert (%)", names, shares))
	if len(s.delays) == 0 {
		return plots
	}
	found := plotter.XYs{{X: s.delays[0]}}
	for i, delay := range s.delays {
		found = append(found, plotter.XY{X: delay, Y: 100 * float64(i+1) / float64(s.Sensitivity.Of)})
	}
	last := found[len(found)-1]
	found = append(found, plotter.XY{X: last.X + 0.1*max(1, last.X), Y: last.Y})
	p := report.NewPlot("seconds after the event", "positive trials found (%)")
	steps := line(found, 0)
	steps.StepStyle = plotter.PostStep
	p.Add(steps)
	p.X.Min, p.Y.Max = min(0, p.X.Min), 100
	return append(plots, report.Plot{Caption: "Delay", Plot: p})
}

// figure prints a number with about three digits and no exponent.
func figure(x float64) string {
	switch {
	case x >= 100:
		return fmt.Sprintf("%.0f", x)
	case x >= 1 || x == 0:
		return fmt.Sprintf("%.2f", x)
	}
	return fmt.Sprintf("%.3f", x)
}

// instant prints a time, as seconds if it comes from a recording that has no dates.
func instant(t *time.Time) string {
	switch {
	case t == nil:
		return ""
	case t.Year() == 1970:
		return fmt.Sprintf("%.2f s", time.Duration(t.UnixNano()).Seconds())
	}
	return t.Format(time.RFC3339)
}
