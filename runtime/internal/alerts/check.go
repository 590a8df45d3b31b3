package alerts

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// Checker collects the mistakes of the alerts section.
type Checker struct {
	Plan     *graph.Plan
	Problems []graph.Problem
}

// Errorf reports a mistake at a dotted path within the section.
func (c *Checker) Errorf(path, format string, args ...any) {
	path = Section + "." + path
	c.Problems = append(c.Problems, c.Plan.Problemf(path, "%s: %s", path, fmt.Sprintf(format, args...)))
}

// AtLeast reports a duration that is shorter than it may be.
func (c *Checker) AtLeast(path string, d schemas.Duration, least time.Duration) {
	if time.Duration(d) < least {
		c.Errorf(path, "%s is too short; the least is %s", d, least)
	}
}

// Check is a [graph.Check] of escalation and routes. A rule that can never match
// is a mistake, since nobody would notice until the night it was needed.
func Check(plan *graph.Plan) []graph.Problem {
	rules, err := RulesOf(plan)
	if err != nil {
		return []graph.Problem{plan.Problemf(Section, "%s: %v", Section, err)}
	}
	c := &checker{Checker: Checker{Plan: plan}, Rules: rules}
	c.topics()
	// After a mistake in a node, its kinds and fields are unknown.
	c.whole = !slices.ContainsFunc(plan.Sinks, func(s *graph.Sink) bool { return s.Fields == nil })
	c.sinks()
	var steps []string
	for i, e := range rules.Escalation {
		c.escalation(i, e)
		for _, step := range e.Steps {
			steps = append(steps, step.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(rules.Receivers)) {
		for i, route := range rules.Receivers[name].Routes {
			c.route(fmt.Sprintf("receivers.%s.routes.%d", name, i), route, steps)
		}
	}
	return c.Problems
}

type checker struct {
	Checker
	*Rules
	whole bool
}

func (c *checker) topics() {
	s := site.Site{Name: c.Plan.Name}
	check := func(section, name, topic string) {
		if slices.Contains([]string{AnswersTopic(s), HistoryTopic(s), DeliveryTopic(s)}, topic) {
			path := fmt.Sprintf("%ss.%s.topic", section, name)
			c.Problems = append(c.Problems, c.Plan.Problemf(path, "%s %q: topic %q is one of the pipeline's own; set another topic", section, name, topic))
		}
	}
	for _, source := range c.Plan.Sources {
		check("source", source.Name, source.Topic)
	}
	for _, sink := range c.Plan.Sinks {
		check("sink", sink.Name, sink.Topic)
	}
}

func (c *checker) sinks() {
	var names, carriers []string
	for _, sink := range c.Plan.Sinks {
		if names = append(names, sink.Name); carriesAlerts(sink) {
			carriers = append(carriers, sink.Name)
		}
	}
	const need = "the output of an alert node, with its id, kind, severity, message and state"
	for i, name := range c.Sinks {
		if path := fmt.Sprint("sinks.", i); !slices.Contains(names, name) {
			c.Errorf(path, "unknown sink %q%s", name, suggest.Hint(name, names))
		} else if c.whole && !slices.Contains(carriers, name) {
			c.Errorf(path, "sink %q carries no alerts; it needs %s", name, need)
		}
	}
	if c.whole && len(carriers) == 0 && len(c.Receivers) > 0 {
		c.Errorf("receivers", "no sink carries alerts, so nobody would be paged; add one with %s", need)
	}
}

func (c *checker) escalation(i int, e Escalation) {
	path := fmt.Sprint("escalation.", i)
	c.filter(path, e.Filter)
	if first := slices.IndexFunc(c.Escalation[:i], func(earlier Escalation) bool { return earlier.covers(e.Filter) }); first >= 0 {
		c.Errorf(path, "is never used, since escalation.%d takes all of its alerts; put the narrower one first", first)
	}
	for j, step := range e.Steps {
		path := fmt.Sprintf("%s.steps.%d", path, j)
		if slices.ContainsFunc(e.Steps[:j], func(s Step) bool { return s.Name == step.Name }) {
			c.Errorf(path+".name", "an earlier step is called %q too; rename one", step.Name)
		}
		if j > 0 && step.After == 0 {
			c.Errorf(path, `step %q leaves no time to answer the one before; set its wait, like after: "2m"`, step.Name)
		}
	}
	for name, d := range map[string]schemas.Duration{".repeat": e.Repeat, ".remind": e.Remind} {
		if d != 0 {
			c.AtLeast(path+name, d, time.Second)
		}
	}
}

func (f Filter) covers(g Filter) bool {
	within := func(inner, outer []string) bool {
		return len(outer) == 0 || len(inner) > 0 && !slices.ContainsFunc(inner, func(s string) bool { return !slices.Contains(outer, s) })
	}
	return within(g.Kinds, f.Kinds) && within(g.Keys, f.Keys) && cmp.Or(g.Severity, Info).Rank() >= f.Severity.Rank()
}

func (c *checker) route(path string, r Route, steps []string) {
	c.filter(path, r.Filter)
	for i, name := range r.Steps {
		if !slices.Contains(steps, name) {
			c.Errorf(fmt.Sprint(path, ".steps.", i), "no escalation has a step %q%s", name, suggest.Hint(name, steps))
		}
	}
	if _, _, err := parseHours(r.Hours); err != nil && r.Hours != "" {
		c.Errorf(path+".hours", "%v", err)
	}
}

func (c *checker) filter(path string, f Filter) {
	for i, kind := range f.Kinds {
		// A map node may rename a kind, so any node that holds the text will do.
		text, _ := json.Marshal(kind) // it is a string
		mentions := func(n *graph.Node) bool {
			return !n.Alerts && n.Fields.Index("kind") >= 0 && bytes.Contains(n.Params, text[1:len(text)-1])
		}
		if kinds := Kinds(c.Plan); c.whole && !slices.Contains(kinds, kind) && !slices.ContainsFunc(c.Plan.Nodes, mentions) {
			c.Errorf(fmt.Sprint(path, ".kinds.", i), "no node raises alerts of kind %q%s", kind, suggest.Hint(kind, kinds))
		}
	}
}

// Kinds lists the kinds of alert that a plan's nodes raise.
func Kinds(plan *graph.Plan) []string {
	var kinds []string
	for _, n := range plan.Nodes {
		if n.Alerts {
			op, _ := n.Build()
			kinds = append(kinds, op.(operators.Alerter).Kind())
		}
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}
