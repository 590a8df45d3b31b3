package alerts

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Section is the pipeline's top-level field that schemas/alerts.cue describes.
const Section = "alerts"

// Rules say how alerts escalate and who hears of them.
type Rules struct {
	Sinks      []string
	Escalation []Escalation
	Receivers  map[string]Routing

	plan *graph.Plan
}

// Filter picks alerts.
type Filter struct {
	Kinds, Keys []string
	Severity    Severity
}

// Escalation is what happens while nobody answers.
type Escalation struct {
	Filter
	Steps          []Step
	Repeat, Remind schemas.Duration
	Latch          bool
}

// Step is one rung of an escalation.
type Step struct {
	Name, Prompt string
	After        schemas.Duration
}

// Routing is the part of a receiver that says what it hears.
type Routing struct {
	Routes  []Route
	Updates bool
}

// Route is a condition for paging a receiver.
type Route struct {
	Filter
	Steps, Days []string
	Hours       string
}

// RulesOf reads a plan's rules.
func RulesOf(plan *graph.Plan) (*Rules, error) {
	r := &Rules{plan: plan}
	return r, plan.Section(Section, r)
}

func carriesAlerts(sink *graph.Sink) bool {
	return sink.Alerts && sink.JSON() && !slices.ContainsFunc(reportFields, func(name string) bool { return sink.Fields.Index(name) < 0 })
}

// Topics lists the topics that carry alerts. Those of sinks that are left out are
// read too, so that taking one in later does not page its past.
func (r *Rules) Topics() []string {
	var topics []string
	for _, sink := range r.plan.Sinks {
		if carriesAlerts(sink) {
			topics = append(topics, sink.Topic)
		}
	}
	return topics
}

// ignores is false of a sink that the plan lacks: in a swap, its records can come before or after its version.
func (r *Rules) ignores(sink string) bool {
	return !allows(r.Sinks, sink) && slices.ContainsFunc(r.plan.Sinks, func(s *graph.Sink) bool { return s.Name == sink })
}

func allows(list []string, item string) bool { return len(list) == 0 || slices.Contains(list, item) }

func (f Filter) matches(a *Alert) bool {
	return allows(f.Kinds, a.Kind) && allows(f.Keys, a.Key) && a.Severity.Rank() >= f.Severity.Rank()
}

// noEscalation is that of an alert that matches none.
var noEscalation Escalation

func (r *Rules) escalationOf(a *Alert) *Escalation {
	for i := range r.Escalation {
		if r.Escalation[i].matches(a) {
			return &r.Escalation[i]
		}
	}
	return &noEscalation
}

// next returns the step that follows the named one. Steps are known by name, so
// that an alert keeps its place when a swap or a rise gives it another escalation.
func (e *Escalation) next(name string) (Step, bool) {
	i := 1 + slices.IndexFunc(e.Steps, func(s Step) bool { return s.Name == name })
	if i < len(e.Steps) {
		return e.Steps[i], true
	}
	return Step{}, false
}

func (r Routing) matches(a *Alert, local time.Time) bool {
	return len(r.Routes) == 0 || slices.ContainsFunc(r.Routes, func(route Route) bool {
		return route.matches(a) && allows(route.Steps, a.Step) && route.onDuty(local)
	})
}

// onDuty goes by what the wall clock shows, so it is right on the nights when the clocks change.
func (r Route) onDuty(local time.Time) bool {
	day := local.Weekday()
	if from, to, err := parseHours(r.Hours); err == nil {
		now := local.Hour()*60 + local.Minute()
		switch {
		case from > to && now < to:
			day = (day + 6) % 7
		case now < from || from < to && now >= to:
			return false
		}
	}
	return allows(r.Days, strings.ToLower(day.String()[:3]))
}

// parseHours returns minutes since midnight.
func parseHours(text string) (from, to int, err error) {
	minutes := func(clock string) int {
		if clock = strings.TrimSpace(clock); clock == "24:00" {
			return 24 * 60
		}
		t, bad := time.Parse("15:04", clock)
		if bad != nil {
			err = fmt.Errorf(`%.40q is not a range of hours like "22:00-06:00"`, text)
		}
		return t.Hour()*60 + t.Minute()
	}
	start, end, _ := strings.Cut(strings.ReplaceAll(text, "–", "-"), "-")
	if from, to = minutes(start), minutes(end); err == nil && from == to {
		err = fmt.Errorf("%q holds no time; leave hours out for the whole day", text)
	}
	return from, to, err
}
