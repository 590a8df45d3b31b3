package core

import (
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/internal/severity"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("alert", newAlert) }

// maxSubjects bounds the episodes of one key.
const maxSubjects = 1000

type alertParams struct {
	When, Kind, Severity      string
	Clear, Anew, Message, Per *string
	For, ClearFor, Cooldown   schemas.Duration
	Rise                      operators.Ordered[string]
	Keep                      []string
}

type alert struct {
	node, kind                 string
	severity                   int
	when, clear, anew, message *operators.Expr
	rise                       []*operators.Expr // by severity
	hold, clearFor, cooldown   int64
	plainMessage               string
	per                        int // a slot, or -1
	keepSlots                  []int
	keep                       []keptValue
	row                        []schemas.Value
	failures                   *operators.Counter
}

func newAlert(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var out schemas.Fields
	for _, name := range []string{"id", "kind", "severity", "message", "state"} {
		out = append(out, schemas.String.Field(name))
	}
	var p alertParams
	if !s.Decode(&p) {
		return nil, out
	}
	in := s.Inputs[0]
	a := &alert{
		node: s.Node, kind: p.Kind, severity: severity.Rank(p.Severity), plainMessage: p.Kind, per: -1,
		when: s.Condition("when", p.When, in), clear: optionalCondition(s, "clear", p.Clear, in), anew: optionalCondition(s, "anew", p.Anew, in),
		hold: int64(p.For), clearFor: int64(p.ClearFor), cooldown: int64(p.Cooldown),
		rise: make([]*operators.Expr, len(severity.Names)), failures: s.Counter("failed_details"),
	}
	if p.Message != nil {
		a.message, a.plainMessage = s.Template("message", *p.Message, in), *p.Message
	}
	for _, e := range p.Rise {
		param := "rise." + e.Name
		if level := family.Position(s, param, "severity", e.Name, severity.Names); level > a.severity {
			a.rise[level] = s.Condition(param, e.Value, in)
		} else if level >= 0 {
			s.Errorf(param, "%q is no rise from %q; choose a higher severity", e.Name, p.Severity)
		}
	}
	var kept schemas.Fields
	a.keepSlots, kept = family.Pick(s, "keep", in, p.Keep)
	if p.Per != nil {
		var t schemas.Type
		if a.per, t = s.Slot("per", in, *p.Per, schemas.Type{}); a.per >= 0 && t.Kind != schemas.String && t.Kind != schemas.Int {
			s.Errorf("per", "field %q is %s, but a string or an int is expected", *p.Per, t)
		}
		if kept.Index(*p.Per) < 0 {
			a.keepSlots, kept = append(a.keepSlots, a.per), append(kept, t.Field(*p.Per))
		}
	}
	for _, f := range kept {
		out = addField(s, "keep", out, f.Type.OrMissing().Field(f.Name))
		a.keep = append(a.keep, keptValue{name: f.Name, typ: f.Type.String()})
	}
	return a, out
}

func (*alert) NewState() operators.State { return &alertState{raised: longAgo} }

func (a *alert) Process(c *operators.Context, _ int, r schemas.Record) error {
	when, err := a.when.Eval(r)
	if err != nil {
		return err
	}
	st := c.State.(*alertState)
	if len(st.episodes) == 0 && !when.Bool() {
		return nil
	}
	var subject string
	if a.per >= 0 {
		subject = "=" + nameOf(r.Values[a.per])
	}
	st.episodes = slices.DeleteFunc(st.episodes, func(e episode) bool {
		return !e.open() && !e.pending() && c.Now >= e.resolved+a.cooldown
	})
	found := false
	for i := range st.episodes {
		// An episode from before a swap that added or removed per follows every record.
		if e := &st.episodes[i]; e.subject == subject || a.per < 0 || e.subject == "" {
			if err := a.step(c, e, r, when); err != nil {
				return err
			}
			found = true
		}
	}
	if found || !when.Bool() {
		return nil
	}
	if len(st.episodes) >= maxSubjects {
		return fmt.Errorf("the key already has %d alerts of kind %q; check the field that per names", maxSubjects, a.kind)
	}
	st.episodes = append(st.episodes, episode{subject: subject, since: schemas.Never, clearing: schemas.Never, resolved: longAgo})
	return a.step(c, &st.episodes[len(st.episodes)-1], r, when)
}

// step applies a record to an episode.
func (a *alert) step(c *operators.Context, e *episode, r schemas.Record, when schemas.Value) error {
	if e.open() {
		if stays, err := a.follow(c, e, r, when); stays || err != nil {
			return err
		}
	}
	switch {
	case when.Bool():
		e.since = min(e.since, c.Now)
		a.describe(e, r, a.level(r, a.severity))
		if a.due(e) <= c.Now {
			a.raise(c, e)
		}
	case !when.IsNull():
		e.since = schemas.Never
	}
	return nil
}

// follow applies a record to an open alert, and reports whether one is open afterwards.
func (a *alert) follow(c *operators.Context, e *episode, r schemas.Record, when schemas.Value) (bool, error) {
	var err error
	cleared, floor := schemas.Value{}, e.severity
	switch {
	case when.Bool():
		if anew, err := holds(a.anew, r); err != nil {
			return true, err
		} else if anew {
			a.resolve(c, e)
			a.describe(e, r, a.level(r, a.severity))
			a.raise(c, e)
			return true, nil
		}
		cleared, floor = schemas.BoolValue(false), max(floor, a.severity)
	case a.clear != nil:
		if cleared, err = a.clear.Eval(r); err != nil {
			return true, err
		}
	case !when.IsNull():
		cleared = schemas.BoolValue(true)
	}
	if cleared.Bool() {
		if e.clearing = min(e.clearing, c.Now); c.Now-e.clearing >= a.clearFor {
			a.resolve(c, e)
			return false, nil
		}
	} else if !cleared.IsNull() {
		e.clearing = schemas.Never
	}
	if level := a.level(r, floor); level > e.severity {
		a.describe(e, r, level)
		a.emit(c, e, "firing")
	}
	return true, nil
}

// level returns the highest severity whose rise holds, or floor. Neither here nor
// in describe does a failing expression stop the alert itself.
func (a *alert) level(r schemas.Record, floor int) int {
	for level := len(severity.Names) - 1; level > floor; level-- {
		if ok, err := holds(a.rise[level], r); ok {
			return level
		} else if err != nil {
			a.failures.N++
		}
	}
	return floor
}

// describe takes from a record what the alert says. An open one keeps the fields that the record lacks.
func (a *alert) describe(e *episode, r schemas.Record, severity int) {
	e.kind, e.severity, e.message = a.kind, severity, a.plainMessage
	if a.message != nil {
		if text, err := a.message.Eval(r); err == nil {
			e.message = text.Str()
		} else {
			a.failures.N++
		}
	}
	kept := slices.Clone(a.keep)
	for i, slot := range a.keepSlots {
		if kept[i].value = r.Values[slot].Clone(); kept[i].value.IsNull() {
			kept[i].value = e.recall(kept[i])
		}
	}
	e.kept = kept
}

func (a *alert) due(e *episode) int64 {
	if !e.pending() {
		return schemas.Never
	}
	return max(e.since+a.hold, e.resolved+a.cooldown)
}

func (a *alert) raise(c *operators.Context, e *episode) {
	e.id, e.since = c.State.(*alertState).newID(c.Key, a.node, a.kind, e.subject, c.Now), schemas.Never
	a.emit(c, e, "firing")
}

func (a *alert) resolve(c *operators.Context, e *episode) {
	a.emit(c, e, "resolved")
	*e = episode{subject: e.subject, since: schemas.Never, clearing: schemas.Never, resolved: c.Now}
}

func (a *alert) emit(c *operators.Context, e *episode, state string) {
	a.row = a.row[:0]
	for _, text := range [...]string{e.id, e.kind, severity.Names[e.severity], e.message, state} {
		a.row = append(a.row, schemas.StringValue(text))
	}
	for _, k := range a.keep {
		a.row = append(a.row, e.recall(k))
	}
	c.Emit(c.Now, a.row)
}

func (a *alert) Due(s operators.State) (timer, deadline int64) {
	deadline = schemas.Never
	for episodes := s.(*alertState).episodes; len(episodes) > 0; episodes = episodes[1:] {
		deadline = min(deadline, a.due(&episodes[0]))
	}
	return schemas.Never, deadline
}

func (a *alert) Fire(c *operators.Context, due int64) error {
	a.each(c, func(e *episode) bool { return a.due(e) <= due }, a.raise)
	return nil
}

func (*alert) each(c *operators.Context, which func(*episode) bool, do func(*operators.Context, *episode)) {
	episodes := c.State.(*alertState).episodes
	for i := range episodes {
		if which(&episodes[i]) {
			do(c, &episodes[i])
		}
	}
}

// Holds keeps an idle key whose condition is waiting out its duration.
func (a *alert) Holds(s operators.State) bool {
	_, deadline := a.Due(s)
	return deadline != schemas.Never
}

func (a *alert) Kind() string { return a.kind }

func (*alert) Open(s operators.State) bool {
	return slices.ContainsFunc(s.(*alertState).episodes, func(e episode) bool { return e.open() })
}

func (a *alert) Announce(c *operators.Context) {
	a.each(c, (*episode).open, func(c *operators.Context, e *episode) { a.emit(c, e, "firing") })
}

func (a *alert) Retire(c *operators.Context) { a.each(c, (*episode).open, a.resolve) }
