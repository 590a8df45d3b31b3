package score

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// Features is how well each number of a node, taken alone, tells a label from the rest.
type Features struct {
	From   string `json:"from"`
	Reduce string `json:"reduce"`
	// Curves are by label, and then the best first.
	Curves []Curve `json:"curves"`
}

// A Curve is the ROC of one feature for one label.
type Curve struct {
	Label   string `json:"label"`
	Feature string `json:"feature"`
	// AUC is at least 0.5: Side says whether the label lies at or "above" Threshold, or at or "below" it.
	AUC  float64 `json:"auc"`
	Side string  `json:"side"`
	// Threshold has the greatest sum of Sensitivity and Specificity on these trials.
	Threshold   float64 `json:"threshold"`
	Sensitivity float64 `json:"sensitivity"`
	Specificity float64 `json:"specificity"`
	// Trials counts those in which the feature had a value. The rest are left out.
	Trials int `json:"trials"`

	points plotter.XYs
}

type ranker struct {
	*Evaluation
	names []string
	// paths lead to each feature: a field, and within a struct such as scores, its field.
	paths [][]string
	// tallies are by trial, then by feature.
	tallies [][]tally
}

type tally struct {
	n             int
	min, max, sum float64
}

var reducers = map[string]func(tally) float64{
	"max":  func(t tally) float64 { return t.max },
	"min":  func(t tally) float64 { return t.min },
	"mean": func(t tally) float64 { return t.sum / float64(t.n) },
}

func newFeatures(e *Evaluation) (Scorer, error) {
	name := e.options.Features
	if e.options.Reduce = cmp.Or(e.options.Reduce, "max"); reducers[e.options.Reduce] == nil {
		return nil, fmt.Errorf("--reduce %s: choose max, min or mean", e.options.Reduce)
	}
	if name == "" {
		return nil, nil
	}
	_, sink, err := expose(e.plan, name)
	if err != nil {
		return nil, fmt.Errorf("--roc: %w", err)
	}
	r := &ranker{Evaluation: e, tallies: make([][]tally, e.set.Size)}
	for _, f := range sink.Fields {
		if f.Type.Numeric() {
			r.names, r.paths = append(r.names, f.Name), append(r.paths, []string{f.Name})
		}
		for _, inner := range f.Type.Fields {
			if inner.Type.Numeric() {
				r.names, r.paths = append(r.names, f.Name+"."+inner.Name), append(r.paths, []string{f.Name, inner.Name})
			}
		}
	}
	if len(r.names) == 0 {
		return nil, fmt.Errorf("--roc: %q gives no number, only %s", name, sink.Fields)
	}
	if len(e.set.Labels()) < 2 {
		return nil, errors.New("--roc: every trial has the same label, so there is nothing to tell apart")
	}
	return r, nil
}

func (r *ranker) Streams() []string { return []string{r.options.Features} }

func (r *ranker) Emit(t *trials.Trial, sink *graph.Sink, record schemas.Record) {
	if sink.Name != r.options.Features {
		return
	}
	if r.tallies[t.Index] == nil {
		r.tallies[t.Index] = slices.Repeat([]tally{{min: math.Inf(1), max: math.Inf(-1)}}, len(r.names))
	}
	for i, path := range r.paths {
		if v := follow(sink.Fields, record.Values, path); !v.IsNull() && !math.IsInf(v.Float(), 0) {
			t, x := &r.tallies[t.Index][i], v.Float()
			*t = tally{t.n + 1, min(t.min, x), max(t.max, x), t.sum + x}
		}
	}
}

// follow goes by name, since the plans of two folds may order their fields differently.
func follow(fields schemas.Fields, values []schemas.Value, path []string) schemas.Value {
	switch i := fields.Index(path[0]); {
	case i < 0 || i >= len(values):
		return schemas.Value{}
	case len(path) > 1:
		return follow(fields[i].Type.Fields, values[i].Items(), path[1:])
	default:
		return values[i]
	}
}

func (r *ranker) Score(set *trials.Set, into *Result) error {
	s := &Features{From: r.options.Features, Reduce: r.options.Reduce, Curves: []Curve{}}
	// Each entry is labels that are told from the rest together.
	var targets [][]string
	switch labels := set.Labels(); {
	case into.Detection != nil && into.Detection.Sensitivity != nil && len(into.Classes) == 0:
		targets = [][]string{into.Detection.Positive}
	case len(labels) == 2: // the second curve would mirror the first
		targets = [][]string{labels[:1]}
	default:
		targets = slices.Collect(slices.Chunk(labels, 1))
	}
	for _, target := range targets {
		start := len(s.Curves)
		for i, name := range r.names {
			var values []float64
			var positive []bool
			for _, t := range set.Trials {
				if tallies := r.tallies[t.Index]; tallies != nil && tallies[i].n > 0 {
					values, positive = append(values, reducers[s.Reduce](tallies[i])), append(positive, containsFold(target, t.Label))
				}
			}
			if slices.Contains(positive, true) && slices.Contains(positive, false) {
				curve := roc(values, positive)
				curve.Label, curve.Feature = strings.Join(target, ", "), name
				s.Curves = append(s.Curves, curve)
			}
		}
		slices.SortStableFunc(s.Curves[start:], func(a, b Curve) int { return cmp.Compare(b.AUC, a.AUC) })
	}
	into.Features, into.sections = s, append(into.sections, s.section)
	return nil
}

// roc reorders its arguments.
func roc(values []float64, positive []bool) Curve {
	c := Curve{Side: "above", Trials: len(values)}
	stat.SortWeightedLabeled(values, positive, nil)
	tpr, fpr, thresholds := stat.ROC(nil, values, positive, nil)
	sign := 1.0
	if integrate.Trapezoidal(fpr, tpr) < 0.5-1e-12 {
		c.Side, sign = "below", -1
		for i := range values {
			values[i] = -values[i]
		}
		slices.Reverse(values)
		slices.Reverse(positive)
		tpr, fpr, thresholds = stat.ROC(nil, values, positive, nil)
	}
	best := 1 // the first threshold is infinite
	for i := range tpr {
		if c.points = append(c.points, plotter.XY{X: 100 * fpr[i], Y: 100 * tpr[i]}); tpr[i]-fpr[i] > tpr[best]-fpr[best] && i > 0 {
			best = i
		}
	}
	c.AUC, c.Threshold, c.Sensitivity, c.Specificity = integrate.Trapezoidal(fpr, tpr), sign*thresholds[best], tpr[best], 1-fpr[best]
	return c
}

func (s *Features) section() report.Section {
	section := report.Section{Title: fmt.Sprintf("Features of %q, each alone", s.From)}
	if len(s.Curves) == 0 {
		section.Add(report.Text("No feature has values both in the trials of a label and in others."))
		return section
	}
	section.Add(report.Textf("Each trial counts with its %s. The thresholds are chosen on these trials, so their scores flatter.", s.Reduce))
	var byLabel [][]Curve
	for i, c := range s.Curves {
		if i == 0 || c.Label != s.Curves[i-1].Label {
			byLabel = append(byLabel, nil)
		}
		byLabel[len(byLabel)-1] = append(byLabel[len(byLabel)-1], c)
	}
	// The best few of each label come first, as text shows no more.
	few := max(3, 24/len(byLabel))
	table := report.Table{Header: []string{"label", "feature", "AUC", "best threshold", "sensitivity", "specificity", "trials"}}
	var best, rest []Curve
	for _, curves := range byLabel {
		n := min(few, len(curves))
		best, rest = append(best, curves[:n]...), append(rest, curves[n:]...)
	}
	for _, c := range append(best, rest...) {
		sign := map[string]string{"above": ">=", "below": "<="}[c.Side]
		table.Row(c.Label, c.Feature, fmt.Sprintf("%.3f", c.AUC), fmt.Sprintf("%s %.4g", sign, c.Threshold), percent(c.Sensitivity), percent(c.Specificity), c.Trials)
	}
	table.Shown = len(best)
	section.Add(table)
	for _, curves := range byLabel {
		section.Add(rocPlot(curves[:min(5, len(curves))]))
	}
	return section
}

func rocPlot(curves []Curve) report.Plot {
	p := report.NewPlot("other trials taken for it (%)", "sensitivity (%)")
	chance := line(plotter.XYs{{}, {X: 100, Y: 100}}, 0)
	chance.LineStyle, chance.Dashes = plotter.DefaultGridLineStyle, []vg.Length{3, 3}
	p.Add(chance)
	for i, c := range curves {
		l := line(c.points, i)
		p.Add(l)
		p.Legend.Add(report.Printable(fmt.Sprintf("%.30s %.3f", c.Feature, c.AUC)), l)
	}
	return report.Plot{Caption: fmt.Sprintf("ROC of the best features for %q", curves[0].Label), Plot: p}
}
