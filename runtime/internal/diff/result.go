package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/score"
)

// Result is what `diff --json` prints.
type Result struct {
	A       Side           `json:"a"`
	B       Side           `json:"b"`
	Changes []graph.Change `json:"changes"`
	// Kept and Cold are the nodes that would keep their state in a swap from A to B, and those that would not.
	Kept []string `json:"kept"`
	Cold []string `json:"cold"`
	// Alerts and Sinks are set if there was a recording, and Verdicts if there were trials.
	Alerts   *Alerts   `json:"alerts,omitempty"`
	Sinks    []*Sink   `json:"sinks,omitzero"`
	Verdicts []Verdict `json:"verdicts,omitzero"`
}

// Side is one of the two pipelines.
type Side struct {
	Pipeline string `json:"pipeline"`
	Version  string `json:"version"`
	// Scores are the headline figures on the trials.
	Scores map[string]float64 `json:"scores,omitempty"`
}

// Verdict is a trial that the two pipelines judge differently.
type Verdict struct {
	score.Ref
	A string `json:"a"`
	B string `json:"b"`
}

// New compares the graphs of two pipelines, which go by the given names.
func New(nameA, nameB string, a, b *graph.Plan) *Result {
	kept, cold := graph.Carried(a, b)
	return &Result{
		A: Side{Pipeline: nameA, Version: a.Version}, B: Side{Pipeline: nameB, Version: b.Version},
		Changes: append([]graph.Change{}, graph.Compare(a, b)...), Kept: append([]string{}, kept...), Cold: append([]string{}, cold...),
	}
}

// AddScores adds both scores on the same trials, and the verdicts that differ.
func (r *Result) AddScores(a, b *score.Result) {
	r.A.Scores, r.B.Scores, r.Verdicts = a.Measures, b.Measures, []Verdict{}
	if a.Detection != nil && b.Detection != nil {
		for i, first := range a.Detection.Verdicts {
			if second := b.Detection.Verdicts[i]; first.Outcome != second.Outcome {
				r.Verdicts = append(r.Verdicts, Verdict{first.Ref, string(first.Outcome), string(second.Outcome)})
			}
		}
	}
	if len(a.Classes) > 0 && len(b.Classes) > 0 {
		for i, first := range a.Classes[0].Answers {
			if second := b.Classes[0].Answers[i]; first.Answer != second.Answer {
				r.Verdicts = append(r.Verdicts, Verdict{first.Ref, first.Answer, second.Answer})
			}
		}
	}
}

// Differs reports whether the outputs or the verdicts differ or, if there was no input, the graphs.
func (r *Result) Differs() bool {
	if r.Alerts == nil && r.Verdicts == nil {
		return len(r.Changes) > 0
	}
	return len(r.Verdicts) > 0 || r.Alerts != nil && r.Alerts.differ() ||
		slices.ContainsFunc(r.Sinks, func(s *Sink) bool { return s.OnlyA+s.OnlyB+s.Changed > 0 })
}

// Page lays the result out.
func (r *Result) Page() report.Page {
	page := report.Page{Title: fmt.Sprintf("A is %s (%s), B is %s (%s)", r.A.Pipeline, r.A.Version, r.B.Pipeline, r.B.Version)}
	changes := report.Section{Title: "Graph"}
	for _, line := range Describe(r.Changes, r.Kept, r.Cold) {
		changes.Add(report.Text(line))
	}
	page.Sections = append(page.Sections, changes)
	if r.Alerts != nil {
		page.Sections = append(page.Sections, r.Alerts.section())
	}
	if len(r.Sinks) > 0 {
		page.Sections = append(page.Sections, sinksSection(r.Sinks))
	}
	if r.Verdicts != nil {
		page.Sections = append(page.Sections, r.scoresSection())
	}
	return page
}

// Describe says in lines what differs between two versions, and what becomes of the state.
func Describe(changes []graph.Change, kept, cold []string) (lines []string) {
	for _, change := range changes {
		lines = append(lines, change.String())
	}
	if len(changes) == 0 {
		return []string{"no change"}
	}
	if len(kept) > 0 {
		lines = append(lines, "state kept: "+strings.Join(kept, ", "))
	}
	if len(cold) > 0 {
		lines = append(lines, "starting cold, or from the warm-up: "+strings.Join(cold, ", "))
	}
	return lines
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return "open"
	}
	return t.Format(time.RFC3339Nano)
}

func (d *Alerts) section() report.Section {
	s := report.Section{Title: "Alerts"}
	s.Add(report.Textf("%d the same, %d only in A, %d only in B, %d moved, %d changed", d.Same, len(d.OnlyA), len(d.OnlyB), len(d.Moved), len(d.Changed)))
	table := report.Table{Header: []string{"", "key", "kind", "time", "detail"}}
	for _, p := range d.OnlyA {
		table.Row("only in A", p.Key, p.Kind, stamp(p.A.Time), p.A.Message)
	}
	for _, p := range d.OnlyB {
		table.Row("only in B", p.Key, p.Kind, stamp(p.B.Time), p.B.Message)
	}
	for _, p := range d.Moved {
		table.Row("moved", p.Key, p.Kind, stamp(p.A.Time), fmt.Sprintf("%+g s in B", p.shift().Seconds()))
	}
	for _, p := range d.Changed {
		change := func(what, a, b string) string {
			if a == b {
				return ""
			}
			return fmt.Sprintf("%s %s → %s", what, a, b)
		}
		table.Row("changed", p.Key, p.Kind, stamp(p.A.Time), cmp.Or(
			change("severity", p.A.Severity, p.B.Severity), change("end", stamp(p.A.Resolved), stamp(p.B.Resolved)), change("message", p.A.Message, p.B.Message)))
	}
	if len(table.Rows) > 0 {
		s.Add(table)
	}
	return s
}

func sinksSection(sinks []*Sink) report.Section {
	counts := report.Table{Header: []string{"sink", "same", "only in A", "only in B", "changed", "largest difference"}}
	first := report.Table{Caption: "The first differences", Header: []string{"sink", "key", "time", ""}}
	fields := report.Table{Header: []string{"sink", "field", "changed in"}, Shown: 20}
	for _, s := range sinks {
		for _, name := range slices.Sorted(maps.Keys(s.Fields)) {
			fields.Row(s.Name, name, s.Fields[name])
		}
		counts.Row(s.Name, s.Same, s.OnlyA, s.OnlyB, s.Changed, fmt.Sprintf("%.6g", s.Largest))
		for _, e := range s.Examples {
			first.Row(s.Name, e.Key, stamp(e.Time), e.What)
		}
	}
	section := report.Section{Title: "Other sinks", Blocks: []report.Block{counts}}
	if len(fields.Rows) > 0 {
		section.Add(fields)
	}
	if len(first.Rows) > 0 {
		section.Add(first)
	}
	return section
}

func (r *Result) scoresSection() report.Section {
	scores := report.Table{Header: []string{"", "A", "B"}}
	for _, m := range score.Measures {
		a, inA := r.A.Scores[m.Name]
		if b, inB := r.B.Scores[m.Name]; inA && inB {
			scores.Row(m.Name, m.Format(a), m.Format(b))
		}
	}
	verdicts := report.Table{Header: []string{"trial", "label", "A", "B"}}
	for _, v := range r.Verdicts {
		verdicts.Row(v.Trial, v.Label, v.A, v.B)
	}
	section := report.Section{Title: "Trials", Blocks: []report.Block{scores, report.Textf("verdicts that change: %d", len(r.Verdicts))}}
	if len(r.Verdicts) > 0 {
		section.Add(verdicts)
	}
	return section
}
