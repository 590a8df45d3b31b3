package tune

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/score"
)

// shownCandidates is how many are listed as text.
const shownCandidates = 40

// Page lays the result out.
func (r *Result) Page() report.Page {
	held := r.HeldOut.Page()
	var measures []score.Measure
	for _, m := range score.Measures {
		if _, ok := r.Best.Measures[m.Name]; ok {
			measures = append(measures, m)
		}
	}
	page := report.Page{Title: "Tuning " + held.Title, Sections: []report.Section{r.sweep(measures), r.verdict(measures)}}
	for _, section := range held.Sections {
		// The terminal gets the verdict last. The report also has the held-out score in full.
		if section.Title != "" {
			section.Title, section.HTMLOnly = "Held out: "+section.Title, true
			page.Sections = append(page.Sections, section)
		}
	}
	return page
}

func cells(first []string, measures []score.Measure, values map[string]float64) []string {
	for _, m := range measures {
		text := "-"
		if x, ok := values[m.Name]; ok {
			text = m.Format(x)
		}
		first = append(first, text)
	}
	return first
}

func header(first []string, measures []score.Measure) []string {
	for _, m := range measures {
		first = append(first, m.Name)
	}
	return first
}

func (r *Result) sweep(measures []score.Measure) report.Section {
	table := report.Table{Header: append(header([]string{"tags"}, measures), ""), Shown: shownCandidates}
	candidates := slices.Clone(r.Candidates)
	if goal := r.options.Goal; len(candidates) > shownCandidates {
		table.Caption = "The best first"
		slices.SortStableFunc(candidates, func(a, b *Candidate) int { return a.standing(goal).compare(b.standing(goal)) })
	}
	for _, c := range candidates {
		name, remark := strings.Join(c.Tags, " "), ""
		if name == "" {
			name = "(present)"
		}
		if c == r.Best {
			remark = "<- best"
		} else if !c.Meets {
			remark = "misses --require"
		}
		table.Rows = append(table.Rows, append(cells([]string{name}, measures, c.Measures), remark))
	}
	section := report.Section{Title: "On all trials", Blocks: []report.Block{table}}
	for i := range r.axes {
		section.Add(r.plot(i, measures))
	}
	return section
}

func (c *Candidate) standing(goal score.Measure) standing {
	s := standing{cost: c.Measures[goal.Name]}
	if !goal.Cost {
		s.cost = -s.cost
	}
	if !c.Meets {
		s.shortfall = 1
	}
	return s
}

// plot draws the goal, and the other shares if it is one, along one axis. The other tags are those of the best combination.
func (r *Result) plot(axis int, measures []score.Measure) report.Plot {
	goal, values := r.options.Goal, r.axes[axis].Values
	tried := slices.DeleteFunc(slices.Clone(r.Candidates), func(c *Candidate) bool { return len(c.Tags) == 0 })
	centre := r.Best
	if len(centre.Tags) == 0 {
		centre = slices.MinFunc(tried, func(a, b *Candidate) int { return a.standing(goal).compare(b.standing(goal)) })
	}
	others := func(c *Candidate) []string { return slices.Delete(slices.Clone(c.Tags), axis, axis+1) }
	tried = slices.DeleteFunc(tried, func(c *Candidate) bool { return !slices.Equal(others(c), others(centre)) })
	p, scale := report.NewPlot(r.axes[axis].Tag, goal.Name), 1.0
	if goal.Share {
		p.Y.Label.Text, scale = "%", 100
	}
	for i, m := range measures {
		var points plotter.XYs
		for x, c := range tried {
			if y, ok := c.Measures[m.Name]; ok && (m == goal || m.Share && goal.Share) {
				points = append(points, plotter.XY{X: float64(x), Y: scale * y})
			}
		}
		if l, dots, err := plotter.NewLinePoints(points); err == nil && len(points) > 0 {
			l.Color, dots.Color, dots.Shape, dots.Radius = report.Color(i), report.Color(i), draw.CircleGlyph{}, 2
			p.Add(l, dots)
			p.Legend.Add(m.Name, l)
		}
	}
	ticks := make([]string, len(values))
	for i := 0; i < len(values); i += 1 + len(values)/10 {
		ticks[i] = report.Printable(values[i])
	}
	p.NominalX(ticks...)
	p.Y.Min -= 0.3 * (p.Y.Max - p.Y.Min) // room for the legend
	caption := "By " + r.axes[axis].Tag
	if len(r.axes) > 1 {
		caption += ", with " + strings.Join(others(centre), " ")
	}
	return report.Plot{Caption: caption, Plot: p}
}

func (r *Result) verdict(measures []score.Measure) report.Section {
	section := report.Section{Title: fmt.Sprintf("Best by %s: %s", r.Goal, r.Best.Flags())}
	table := report.Table{Header: header([]string{""}, measures)}
	if present := r.Candidates[0]; len(present.Tags) == 0 {
		table.Rows = append(table.Rows, cells([]string{"present settings"}, measures, present.Measures))
	}
	table.Rows = append(table.Rows, cells([]string{"best, on the trials it was chosen on"}, measures, r.Best.Measures),
		cells([]string{"held out"}, measures, r.HeldOut.Measures))
	agree := 0
	for _, c := range r.Choices {
		if slices.Equal(c.Tags, r.Best.Tags) {
			agree++
		}
	}
	section.Add(table, report.Textf("Expect the held-out figures: there, each trial is scored with tags chosen without it, in %s.", r.HeldOut.Folds),
		report.Textf("%d of the %d folds made the same choice.", agree, len(r.Choices)))
	for i, tag := range r.Best.Tags {
		values := r.axes[i].Values
		_, value, _ := strings.Cut(tag, "=")
		if len(values) > 2 && (value == values[0] || value == values[len(values)-1]) && strings.ContainsAny(value[:1], "0123456789.") {
			section.Add(report.Textf("%s is at the end of what was tried; a better value may lie beyond.", tag))
		}
	}
	for _, note := range r.HeldOut.Notes {
		section.Add(report.Text(note))
	}
	return section
}
