package alerts

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"time"
)

// overdue is how late a step may be and still count from when it was due. After an
// outage the steps follow at their usual pace, so that each has its time to answer.
const overdue = 5 * time.Second

// Cycle makes the events of a site's alerts. It reads no clock and does no I/O:
// the same calls give the same events.
//
// Whatever a person says holds for one id. A new episode has a new id, and so
// starts afresh; only a [Mute] reaches alerts that have yet to be raised.
type Cycle struct {
	*Board
	// Rules may be replaced between calls.
	Rules *Rules

	events []Event
}

// Take returns the events that have been made since the last call. The board has them already.
func (c *Cycle) Take() []Event {
	events := c.events
	c.events = nil
	return events
}

// Report handles a sink's record that was committed at a time.
func (c *Cycle) Report(r Report, at time.Time) {
	a, known := c.alerts[r.Ref]
	switch {
	case r.State == Resolved:
		if known && a.Cleared.IsZero() {
			c.clear(a, at)
		}
	case !known:
		a = Alert{Report: r, Raised: at}
		c.fire(&a, at)
		c.emit(Event{Change: OnRaised, Time: at, Alert: &a})
	case r.Severity.Rank() > a.Severity.Rank():
		// It pages whatever was answered: the answer was given to a lesser alert.
		was, before := a, c.Rules.escalationOf(&a)
		r.Time = a.Time
		a.Report, a.Cleared = r, time.Time{}
		if c.fire(&a, at); was.State == Firing && a.State == Firing && a.Step == was.Step && before == c.Rules.escalationOf(&a) {
			a.Since = was.Since // getting worse must not put the next step off
		}
		c.emit(Event{Change: OnWorsened, Time: at, Alert: &a, Was: was.Severity})
	}
}

func (c *Cycle) clear(a Alert, at time.Time) {
	a.Cleared = at
	change := OnCleared
	if latched := a.State != Acknowledged && c.Rules.escalationOf(&a).Latch; a.Open() && !latched {
		a.enter(Resolved, at)
		change = OnResolved
	}
	c.emit(Event{Change: change, Time: at, Alert: &a})
}

func (a *Alert) enter(state State, at time.Time) {
	if a.State != state {
		a.State, a.Since, a.Until = state, at, time.Time{}
	}
}

// fire makes an alert wait for an answer from now on, unless its kind is muted.
func (c *Cycle) fire(a *Alert, at time.Time) {
	a.State, a.Since, a.Until = Firing, at, time.Time{}
	if mute := c.mutes[muteKey{a.Key, a.Kind}]; mute.Until.After(at) && a.Severity != Critical {
		a.State, a.Until = Silenced, mute.Until
		return
	}
	e := c.Rules.escalationOf(a)
	if step, ok := e.next(a.Step); ok && step == e.Steps[0] && step.After == 0 {
		a.Step, a.Prompt = step.Name, step.Prompt
	}
}

// Answer handles an answer that was given at a time. After an error nothing has changed.
func (c *Cycle) Answer(answer Answer, at time.Time) error {
	if err := c.Vet(answer); err != nil {
		return err
	}
	if answer.ID == "" {
		c.mute(answer, at)
		return nil
	}
	a := c.alerts[Ref{answer.Key, answer.ID}]
	repeated := func(e Entry) bool { return e.Answer != nil && e.Answer.Token == answer.Token }
	if answer.Token == "" || !slices.ContainsFunc(c.trails[a.Ref], repeated) {
		c.apply(a, answer, at)
	}
	return nil
}

// apply makes an event even of an answer that comes too late to change the state: the trail is the record of who said what.
func (c *Cycle) apply(a Alert, answer Answer, at time.Time) {
	change, state := OnAcknowledged, Acknowledged
	switch answer.Action {
	case Confirm:
		change, a.Verdict = OnJudged, new(true)
	case Dismiss:
		change, state, a.Verdict = OnJudged, Resolved, new(false)
	case Resolve:
		change, state = OnResolved, Resolved
	case Silence:
		change, state = OnSilenced, Silenced
	}
	if state == Acknowledged && !a.Cleared.IsZero() {
		state = Resolved // it was latched, and waited only for this
	}
	// Ending a silence leaves an alert that has none as it is.
	if a.Open() && (state != Silenced || *answer.For > 0 || a.State == Silenced) {
		if a.enter(state, at); state == Silenced {
			a.Until = after(at, *answer.For)
		}
	}
	a.By = answer.By
	c.emit(Event{Change: change, Time: at, Alert: &a, Answer: &answer})
}

func (c *Cycle) mute(answer Answer, at time.Time) {
	c.emit(Event{Change: OnSilenced, Time: at, Answer: &answer})
	for _, a := range c.Open() {
		if a.Key == answer.Key && a.Kind == answer.Kind && a.Severity != Critical && (a.State == Silenced || a.State == Firing && *answer.For > 0) {
			c.apply(a, answer, at)
		}
	}
}

// dueOf returns when the alert next changes by itself, or the zero time.
func (c *Cycle) dueOf(a *Alert) time.Time {
	e := c.Rules.escalationOf(a)
	step, more := e.next(a.Step)
	switch {
	case a.State == Silenced:
		return a.Until
	case a.State == Acknowledged && e.Remind > 0:
		return after(a.Since, e.Remind)
	case a.State == Firing && more:
		return after(a.Since, step.After)
	case a.State == Firing && e.Repeat > 0:
		return after(a.Since, e.Repeat)
	}
	return time.Time{}
}

// Due returns when [Cycle.Advance] next has something to do, or false if it never has.
func (c *Cycle) Due() (time.Time, bool) {
	var first time.Time
	for ref := range c.open {
		a := c.alerts[ref]
		if due := c.dueOf(&a); !due.IsZero() && (first.IsZero() || due.Before(first)) {
			first = due
		}
	}
	return first, !first.IsZero()
}

// Advance does what has fallen due by now, one change an alert.
func (c *Cycle) Advance(now time.Time) {
	for _, a := range c.Open() {
		at := c.dueOf(&a)
		if at.IsZero() || at.After(now) {
			continue
		}
		if now.Sub(at) > overdue {
			at = now
		}
		change := OnReminded
		if step, more := c.Rules.escalationOf(&a).next(a.Step); more && a.State == Firing {
			change, a.Step, a.Prompt, a.Since = OnEscalated, step.Name, step.Prompt, at
		} else if c.fire(&a, at); a.State == Silenced {
			change = OnSilenced
		}
		c.emit(Event{Change: change, Time: at, Alert: &a})
	}
}

func (c *Cycle) emit(e Event) {
	e.Format, e.Time = Format, e.Time.UTC()
	var identity []byte
	if a := e.Alert; a != nil {
		a.Revision++
		c.route(&e)
		identity = fmt.Appendf(nil, "%q %q %q %d %d", c.Rules.plan.Name, a.Key, a.ID, a.Raised.UnixMilli(), a.Revision)
	} else {
		identity = fmt.Appendf(nil, "%q %q %q %d", c.Rules.plan.Name, e.Answer.Key, e.Answer.Kind, e.Time.UnixMilli())
	}
	sum := sha256.Sum256(identity)
	e.ID = hex.EncodeToString(sum[:16])
	c.Apply(e)
	c.events = append(c.events, e)
}

// route addresses an event. Whoever was paged hears the rest of the story, at any hour.
func (c *Cycle) route(e *Event) {
	a := e.Alert
	a.Paged = slices.Clone(a.Paged)
	for _, name := range slices.Sorted(maps.Keys(c.Rules.Receivers)) {
		routing, before := c.Rules.Receivers[name], slices.Contains(a.Paged, name)
		page := e.Pages() && (routing.matches(a, e.Time.In(c.Rules.plan.Zone)) || before && e.Change == OnWorsened)
		if page && !before {
			a.Paged = append(a.Paged, name)
		}
		if page || before && routing.Updates {
			e.To = append(e.To, Delivery{Receiver: name, Page: page, First: !before})
		}
	}
}
