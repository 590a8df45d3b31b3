package score

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/severity"
	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// Detection is how well one kind of alert tells the positive trials from the rest.
type Detection struct {
	Kind     string   `json:"kind"`
	Positive []string `json:"positive"`
	// Sensitivity and Specificity are nil without positive or negative trials.
	Sensitivity *Share `json:"sensitivity"`
	Specificity *Share `json:"specificity"`
	// FalseAlarms counts every alert in the negative trials, over their length.
	FalseAlarms *Rate  `json:"falseAlarmsPerHour"`
	Delay       *Delay `json:"delay,omitempty"`
	// Repeats counts the alerts after the first in positive trials, and Others those of other kinds.
	Repeats int            `json:"repeats"`
	Others  map[string]int `json:"otherAlerts"`
	// By has, for the labels and each column asked for, the trials that raised the alert.
	By        map[string][]Alerted `json:"by"`
	Misjudged []Verdict            `json:"misjudged"`
	Verdicts  []Verdict            `json:"verdicts"`

	delays []float64
}

// Delay is the seconds from the event to the first alert.
type Delay struct {
	Trials int     `json:"trials"`
	Min    float64 `json:"min"`
	Median float64 `json:"median"`
	P95    float64 `json:"p95"`
	Max    float64 `json:"max"`
}

// Alerted is the detection within the trials that agree in a column.
type Alerted struct {
	Value string `json:"value"`
	// Found is out of the positive trials, and False out of the negative ones.
	Found *Share `json:"found"`
	False *Share `json:"false"`
}

// An Outcome is what became of a trial.
type Outcome string

// The outcomes.
const (
	Found      Outcome = "found"
	Missed     Outcome = "missed"
	Quiet      Outcome = "quiet"
	FalseAlarm Outcome = "false alarm"
)

// A Verdict is the detection in one trial.
type Verdict struct {
	Ref
	Outcome Outcome `json:"outcome"`
	Alerts  int     `json:"alerts"`
	// First is the time of the first alert.
	First *time.Time `json:"first,omitempty"`
	Delay *float64   `json:"delay,omitempty"`
}

type detector struct {
	*Evaluation
	kind     string
	positive []string
	least    int // in severity.Names
	peak     field
	seen     []sighting
}

// A sighting is what was seen in a trial.
type sighting struct {
	// episodes has the kind of each alert, since a rise in severity repeats its id.
	episodes map[string]string
	first    int64
	peak     float64
	peakTime int64
}

func newDetection(e *Evaluation) (Scorer, error) {
	o := e.options
	asked := o.Kind != "" || o.Severity != "" || o.Peak != "" || len(o.Positive) > 0
	if !slices.ContainsFunc(e.plan.Sinks, hasAlertFields) {
		if asked {
			return nil, errors.New("no sink carries alerts, so --kind, --positive, --severity and --peak do not apply")
		}
		return nil, nil
	}
	kinds, labels := alerts.Kinds(e.plan), e.set.Labels()
	labelled := slices.DeleteFunc(slices.Clone(kinds), func(kind string) bool { return !containsFold(labels, kind) })
	if !asked && len(labelled) == 0 && len(e.scorers) > 0 {
		return nil, nil
	}
	d := &detector{Evaluation: e, kind: o.Kind, positive: o.Positive, seen: make([]sighting, e.set.Size)}
	if err := d.chooseKind(kinds, labelled); err != nil {
		return nil, err
	}
	for _, label := range o.Positive {
		if !containsFold(labels, label) {
			return nil, fmt.Errorf("--positive: no trial has the label %q%s", label, suggest.Choices(label, labels))
		}
	}
	if len(d.positive) == 0 {
		d.positive = []string{d.kind}
	}
	if d.least = severity.Rank(o.Severity); d.least < 0 && o.Severity != "" {
		return nil, fmt.Errorf("--severity %s: choose from %s", o.Severity, strings.Join(severity.Names, ", "))
	}
	if o.Peak != "" {
		var err error
		if d.peak, err = findField(e.plan, o.Peak, "", schemas.Float); err != nil {
			return nil, fmt.Errorf("--peak %s: %w", o.Peak, err)
		}
	}
	for i := range d.seen {
		d.seen[i] = sighting{episodes: map[string]string{}, first: schemas.Never, peakTime: schemas.Never}
	}
	return d, nil
}

// chooseKind prefers the kinds that are labels too.
func (d *detector) chooseKind(all, labelled []string) error {
	kinds := all
	if len(labelled) > 0 {
		kinds = labelled
	}
	switch {
	case d.kind != "" && len(all) > 0 && !slices.Contains(all, d.kind):
		return fmt.Errorf("--kind: the pipeline raises no alert of the kind %q%s", d.kind, suggest.Choices(d.kind, all))
	case d.kind != "":
	case len(kinds) == 1:
		d.kind = kinds[0]
	case slices.Contains(kinds, "fall"): // what recordings of daily life are scored for
		d.kind = "fall"
	default:
		return fmt.Errorf("the labels do not say which alert to score; name it with --kind%s", suggest.Choices("", all))
	}
	return nil
}

func hasAlertFields(sink *graph.Sink) bool {
	return sink.Topic != "" && sink.Fields.Index("kind") >= 0 && sink.Fields.Index("state") >= 0
}

func containsFold(list []string, text string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, text) })
}

func (d *detector) Streams() []string {
	if d.peak.stream == "" {
		return nil
	}
	return []string{d.peak.stream}
}

func (d *detector) Emit(t *trials.Trial, sink *graph.Sink, r schemas.Record) {
	seen := &d.seen[t.Index]
	if v := d.peak.of(sink, r); !v.IsNull() && (seen.peakTime == schemas.Never || v.Float() > seen.peak) {
		seen.peak, seen.peakTime = v.Float(), r.Time
	}
	text := func(name string) string { return valueOf(sink, r, name).Str() }
	if !hasAlertFields(sink) || text("state") != "firing" || severity.Rank(text("severity")) < d.least {
		return
	}
	kind := strings.Clone(text("kind"))
	seen.episodes[fmt.Sprintln(r.Key, kind, cmp.Or(text("id"), fmt.Sprint(r.Time)))] = kind
	if kind == d.kind {
		seen.first = min(seen.first, r.Time)
	}
}

func (d *detector) verdict(t *trials.Trial) Verdict {
	seen, v := &d.seen[t.Index], Verdict{Ref: refOf(t)}
	for kind := range maps.Values(seen.episodes) {
		if kind == d.kind {
			v.Alerts++
		}
	}
	if v.Alerts > 0 {
		v.First = new(time.Unix(0, seen.first).UTC())
	}
	switch positive := containsFold(d.positive, t.Label); {
	case positive && v.Alerts > 0:
		v.Outcome = Found
	case positive:
		v.Outcome = Missed
	case v.Alerts > 0:
		v.Outcome = FalseAlarm
	default:
		v.Outcome = Quiet
	}
	event := t.Event
	if event == schemas.Never {
		event = seen.peakTime
	}
	if v.Outcome == Found && event != schemas.Never {
		v.Delay = new(time.Duration(seen.first - event).Seconds())
	}
	return v
}

func (d *detector) Score(set *trials.Set, into *Result) error {
	s := &Detection{Kind: d.kind, Positive: d.positive, Others: map[string]int{}, By: map[string][]Alerted{}, Misjudged: []Verdict{}}
	outcomes, outcomeOf := map[Outcome]int{}, make([]Outcome, set.Size)
	var falseAlarms int
	var negativeHours float64
	for _, t := range set.Trials {
		v := d.verdict(t)
		s.Verdicts, outcomeOf[t.Index] = append(s.Verdicts, v), v.Outcome
		if outcomes[v.Outcome]++; v.Outcome == Missed || v.Outcome == FalseAlarm {
			s.Misjudged = append(s.Misjudged, v)
		}
		switch v.Outcome {
		case Found:
			s.Repeats += v.Alerts - 1
		case Quiet, FalseAlarm:
			falseAlarms, negativeHours = falseAlarms+v.Alerts, negativeHours+d.watched[t.Index].Hours()
		}
		if v.Delay != nil {
			s.delays = append(s.delays, *v.Delay)
		}
		for _, kind := range d.seen[t.Index].episodes {
			s.Others[kind]++
		}
	}
	delete(s.Others, d.kind)
	s.Sensitivity = shareOf(outcomes[Found], outcomes[Found]+outcomes[Missed])
	s.Specificity = shareOf(outcomes[Quiet], outcomes[Quiet]+outcomes[FalseAlarm])
	s.FalseAlarms, s.Delay = rateOf(falseAlarms, negativeHours), delayOf(s.delays)
	columns := append([]string{"label"}, d.options.By...)
	for _, column := range columns {
		s.By[column] = nil
		for _, g := range groupBy(set, column) {
			n := map[Outcome]int{}
			for _, t := range g.trials {
				n[outcomeOf[t.Index]]++
			}
			s.By[column] = append(s.By[column], Alerted{g.value, shareOf(n[Found], n[Found]+n[Missed]), shareOf(n[FalseAlarm], n[FalseAlarm]+n[Quiet])})
		}
	}
	s.addTo(into, columns)
	return nil
}

func delayOf(delays []float64) *Delay {
	n := len(delays)
	if n == 0 {
		return nil
	}
	slices.Sort(delays)
	return &Delay{n, delays[0], (delays[(n-1)/2] + delays[n/2]) / 2, delays[(95*n+99)/100-1], delays[n-1]}
}
