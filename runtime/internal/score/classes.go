package score

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// noAnswer stands for the label of a trial in which the pipeline gave none. It is always wrong.
const noAnswer = "(no answer)"

// Classes is how well one stream's labels match those of the trials.
type Classes struct {
	From     string `json:"from"`
	Accuracy *Share `json:"accuracy"`
	// Balanced is the mean sensitivity of the classes, which favours none for being common.
	Balanced float64 `json:"balanced"`
	// Labels are those of the trials, then any other answers. Confusion counts the
	// trials by their label, then by the answer, both in that order.
	Labels    []string `json:"labels"`
	Confusion [][]int  `json:"confusion"`
	PerClass  []Class  `json:"perClass"`
	// By has the accuracy within each value of the columns asked for.
	By        map[string][]Accuracy `json:"by"`
	Misjudged []Answer              `json:"misjudged"`
	Answers   []Answer              `json:"verdicts"`
}

// Class is the scores of one label against all others.
type Class struct {
	Label       string `json:"label"`
	Sensitivity *Share `json:"sensitivity"`
	Specificity *Share `json:"specificity"`
	Precision   *Share `json:"precision"`
}

// Accuracy is that within the trials that agree in a column.
type Accuracy struct {
	Value    string `json:"value"`
	Accuracy *Share `json:"accuracy"`
}

// An Answer is the label that a pipeline gave most often in a trial.
type Answer struct {
	Ref
	Answer string `json:"answer"`
}

type classifier struct {
	*Evaluation
	fields []field
	// votes are by field, then by trial, in the order of their last use.
	votes [][][]vote
}

type vote struct {
	label string
	count int
	score float64
}

func newClasses(e *Evaluation) (Scorer, error) {
	paths := e.options.Classes
	if len(paths) == 0 {
		paths = labelSinks(e.plan, e.set.Labels())
	}
	if len(paths) == 0 {
		return nil, nil
	}
	c := &classifier{Evaluation: e}
	for _, path := range paths {
		f, err := findField(e.plan, path, "label", schemas.String)
		if err != nil {
			return nil, fmt.Errorf("--classes %s: %w", path, err)
		}
		c.fields, c.votes = append(c.fields, f), append(c.votes, make([][]vote, e.set.Size))
	}
	return c, nil
}

// labelSinks lists the sinks that have a label. Where a classifier's scores show that
// it knows few of the trials' labels, such as postures for trials of falls, it is left out.
func labelSinks(plan *graph.Plan, labels []string) (names []string) {
	for _, sink := range plan.Sinks {
		label := sink.Fields.Index("label")
		if label < 0 || sink.Fields[label].Type.Kind != schemas.String || hasAlertFields(sink) || slices.Contains(names, sink.Name) {
			continue
		}
		known := len(labels)
		if scores := sink.Fields.Index("scores"); scores >= 0 && slices.ContainsFunc(plan.Sinks, hasAlertFields) {
			classes := sink.Fields[scores].Type.Fields.Names()
			known = len(slices.DeleteFunc(slices.Clone(labels), func(l string) bool { return !containsFold(classes, l) }))
		}
		if 2*known > len(labels) {
			names = append(names, sink.Name)
		}
	}
	return names
}

func (c *classifier) Streams() (names []string) {
	for _, f := range c.fields {
		names = append(names, f.stream)
	}
	return names
}

func (c *classifier) Emit(t *trials.Trial, sink *graph.Sink, r schemas.Record) {
	for i, f := range c.fields {
		label := f.of(sink, r)
		if label.IsNull() {
			continue
		}
		votes := c.votes[i][t.Index]
		v := vote{label: strings.Clone(label.Str())}
		if at := slices.IndexFunc(votes, func(other vote) bool { return other.label == v.label }); at >= 0 {
			v = votes[at]
			votes = slices.Delete(votes, at, at+1)
		}
		v.count, v.score = v.count+1, v.score+valueOf(sink, r, "score").Float()
		c.votes[i][t.Index] = append(votes, v)
	}
}

// winner is the most frequent label; of equals the surest, and then the latest.
func winner(votes []vote) string {
	best := vote{label: noAnswer}
	for _, v := range votes {
		if cmp.Or(cmp.Compare(v.count, best.count), cmp.Compare(v.score, best.score)) >= 0 {
			best = v
		}
	}
	return best.label
}

func (c *classifier) Score(set *trials.Set, into *Result) error {
	for i := range c.fields {
		into.Classes = append(into.Classes, c.score(i, set))
	}
	all := into.Classes
	into.measure("accuracy", all[0].Accuracy)
	into.Measures["balanced-accuracy"] = all[0].Balanced
	if len(all) > 1 {
		into.sections = append(into.sections, func() report.Section { return compareClasses(all) })
	}
	// Of several, only the first is shown in full: the rest are there to be compared with it.
	into.sections = append(into.sections, func() report.Section { return all[0].section(c.options.By) })
	return nil
}

func (c *classifier) score(stream int, set *trials.Set) *Classes {
	f := c.fields[stream]
	s := &Classes{From: strings.TrimSuffix(f.stream+"."+f.name, ".label"), Labels: set.Labels(), By: map[string][]Accuracy{}, Misjudged: []Answer{}}
	classes, right := len(s.Labels), make([]bool, set.Size)
	index := func(label string) int {
		return slices.IndexFunc(s.Labels, func(l string) bool { return strings.EqualFold(l, label) })
	}
	for _, t := range set.Trials {
		a := Answer{refOf(t), winner(c.votes[stream][t.Index])}
		if index(a.Answer) < 0 {
			s.Labels = append(s.Labels, a.Answer)
		}
		if right[t.Index] = strings.EqualFold(a.Answer, a.Label); !right[t.Index] {
			s.Misjudged = append(s.Misjudged, a)
		}
		s.Answers = append(s.Answers, a)
	}
	slices.Sort(s.Labels[classes:])
	for range classes {
		s.Confusion = append(s.Confusion, make([]int, len(s.Labels)))
	}
	actual, answered := make([]int, classes), make([]int, len(s.Labels))
	for _, a := range s.Answers {
		row, column := index(a.Label), index(a.Answer)
		s.Confusion[row][column]++
		actual[row]++
		answered[column]++
	}
	total := len(set.Trials)
	s.Accuracy = shareOf(total-len(s.Misjudged), total)
	for i, label := range s.Labels[:classes] {
		hits, others := s.Confusion[i][i], total-actual[i]
		class := Class{label, shareOf(hits, actual[i]), shareOf(others-(answered[i]-hits), others), shareOf(hits, answered[i])}
		s.PerClass, s.Balanced = append(s.PerClass, class), s.Balanced+class.Sensitivity.Value
	}
	s.Balanced /= float64(classes)
	for _, column := range c.options.By {
		s.By[column] = nil
		for _, g := range groupBy(set, column) {
			wrong := slices.DeleteFunc(slices.Clone(g.trials), func(t *trials.Trial) bool { return right[t.Index] })
			s.By[column] = append(s.By[column], Accuracy{g.value, shareOf(len(g.trials)-len(wrong), len(g.trials))})
		}
	}
	return s
}

func compareClasses(all []*Classes) report.Section {
	table := report.Table{Header: []string{"from", "accuracy", "count", "95% interval", "balanced"}}
	var names []string
	var shares []*Share
	for _, s := range all {
		table.Row(s.From, s.Accuracy, s.Accuracy.counts(), s.Accuracy.interval(), percent(s.Balanced))
		names, shares = append(names, s.From), append(shares, s.Accuracy)
	}
	return report.Section{Title: "Classifiers", Blocks: []report.Block{table, sharePlot("Accuracy, with 95% intervals", "accuracy (%)", names, shares)}}
}

func (s *Classes) section(columns []string) report.Section {
	section := report.Section{Title: fmt.Sprintf("Classes from %q", s.From)}
	scores := report.Table{Header: []string{"", "score", "count", "95% interval"}}
	scores.Row("accuracy", s.Accuracy, s.Accuracy.counts(), s.Accuracy.interval())
	scores.Row("balanced accuracy", percent(s.Balanced), "", "")
	perClass := report.Table{Header: []string{"label", "sensitivity", "count", "95% interval", "specificity", "precision"}}
	var shares []*Share
	for _, c := range s.PerClass {
		perClass.Row(c.Label, c.Sensitivity, c.Sensitivity.counts(), c.Sensitivity.interval(), c.Specificity, c.Precision)
		shares = append(shares, c.Sensitivity)
	}
	section.Add(scores, perClass, sharePlot("Sensitivity, with 95% intervals", "sensitivity (%)", s.Labels[:len(shares)], shares), s.matrix())
	for _, column := range columns {
		table := report.Table{Header: []string{column, "accuracy", "count"}}
		for _, g := range s.By[column] {
			table.Row(g.Value, g.Accuracy, g.Accuracy.counts())
		}
		section.Add(table)
	}
	misjudged := report.Table{Caption: "Misjudged trials", Header: []string{"trial", "line", "label", "answer"}, Shown: 20}
	for _, a := range s.Misjudged {
		misjudged.Row(a.Trial, a.Line, a.Label, a.Answer)
	}
	section.Add(misjudged)
	return section
}

func (s *Classes) matrix() report.Table {
	table := report.Table{Caption: "Confusion: a row for each label, a column for each answer", Header: append([]string{""}, s.Labels...)}
	for i, counts := range s.Confusion {
		row, shade := []string{s.Labels[i]}, []float64{0}
		for _, n := range counts {
			if n == 0 {
				row, shade = append(row, "."), append(shade, 0)
			} else { // even one trial shows
				row, shade = append(row, fmt.Sprint(n)), append(shade, 0.15+0.85*float64(n)/float64(s.PerClass[i].Sensitivity.Of))
			}
		}
		table.Rows, table.Shade = append(table.Rows, row), append(table.Shade, shade)
	}
	return table
}
