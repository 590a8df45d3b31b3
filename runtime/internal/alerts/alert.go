// Package alerts is the life of an alert after a pipeline has raised it.
//
// Two kinds of record go in: what the sinks report ([Report]) and what people say
// ([Answer]). A [Cycle] turns them, and the passing of time, into [Event] records on
// the history topic. Each event carries its alert's whole state, so a [Board] needs
// only that topic to know what is open.
package alerts

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/severity"
	"github.com/fuseline/fuseline/schemas"
)

// Format is the version of the answers and events that this release writes.
const Format = 1

// Severity is how urgent an alert is.
type Severity string

// The severities, in rising order.
const (
	Info     Severity = "info"
	Warning  Severity = "warning"
	Urgent   Severity = "alert"
	Critical Severity = "critical"
)

// Rank orders severities. It is -1 for any other text.
func (s Severity) Rank() int { return severity.Rank(string(s)) }

// State is where an alert stands.
type State string

// The states. All but Resolved are open.
const (
	Firing       State = "firing"
	Acknowledged State = "acknowledged"
	Silenced     State = "silenced"
	Resolved     State = "resolved"
)

// Ref names an alert. The id alone does not: a rekey can pass one alert to several residents.
type Ref struct {
	Key string `json:"key"`
	ID  string `json:"id"`
}

// Report is a record of an alert sink. Its state is Firing or Resolved.
type Report struct {
	Ref
	Sink     string   `json:"sink"`
	Kind     string   `json:"kind"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	State    State    `json:"state"`
	// Time is the event time. In an [Alert], it is that of the first report.
	Time time.Time `json:"time"`
	// Fields are the record's other fields, such as the room.
	Fields map[string]json.RawMessage `json:"fields,omitempty"`
	// Topic is where the record was read, and Version is the pipeline's that wrote it.
	Topic   string `json:"topic,omitempty"`
	Version string `json:"version,omitempty"`
}

// maxReport is the size beyond which an alert sheds its details, so that its events fit their topic.
const maxReport = 64 << 10

// reportFields are the fields that make a sink's records alerts.
var reportFields = []string{"id", "kind", "severity", "message", "state"}

// parseReport reads a sink's record. Sink is set even when there is an error, if it could be read.
func parseReport(value []byte) (Report, error) {
	var r Report
	if err := json.Unmarshal(value, &r.Fields); err != nil {
		return r, errors.New("not a JSON object")
	}
	var err error
	take := func(name string, into any) {
		if raw, ok := r.Fields[name]; err == nil && (!ok || json.Unmarshal(raw, into) != nil) {
			err = fmt.Errorf("field %q is missing or has the wrong type", name)
		}
		delete(r.Fields, name)
	}
	take("sink", &r.Sink)
	take("key", &r.Key)
	take("time", &r.Time)
	for i, into := range []any{&r.ID, &r.Kind, &r.Severity, &r.Message, &r.State} {
		take(reportFields[i], into)
	}
	if err == nil && r.State != Firing && r.State != Resolved {
		err = fmt.Errorf("state %.40q is neither firing nor resolved", r.State)
	}
	if r.Severity.Rank() < 0 {
		r.Severity = Critical // a slip in a map node must not keep an alert from its routes
	}
	if len(value) > maxReport {
		r.Fields, r.Message = nil, strings.ToValidUTF8(r.Message[:min(len(r.Message), maxText)], "")
	}
	if err == nil && len(r.Key)+len(r.ID)+len(r.Kind)+len(r.Sink) > maxReport {
		err = fmt.Errorf("its key, id and kind are longer than %d bytes", maxReport)
	}
	return r, err
}

// Alert is the present state of one episode. Apart from Time, its times are Kafka's.
type Alert struct {
	Report
	Raised time.Time `json:"raised"`
	// Cleared is when the pipeline saw the condition end.
	Cleared time.Time `json:"cleared,omitzero"`
	// Step is the escalation step that has been reached, and Prompt is its text.
	Step   string `json:"step,omitempty"`
	Prompt string `json:"prompt,omitempty"`
	// Since is when the present state or step began.
	Since time.Time `json:"since"`
	// Until is when a silence ends.
	Until time.Time `json:"until,omitzero"`
	// By is who answered last.
	By string `json:"by,omitempty"`
	// Verdict says whether the alert was real, once somebody has judged it.
	Verdict *bool `json:"verdict,omitempty"`
	// Paged lists the receivers that have been paged.
	Paged []string `json:"paged,omitempty"`
	// Revision counts the alert's events.
	Revision int `json:"revision"`
}

// Open reports whether the alert has yet to be resolved.
func (a Alert) Open() bool { return a.State != Resolved }

// Field returns one of the other fields as text, or "" if there is none.
func (r Report) Field(name string) string {
	var text string
	if json.Unmarshal(r.Fields[name], &text) != nil {
		return string(r.Fields[name])
	}
	return text
}

// Change is what an event says has happened.
type Change string

// These changes page: they ask somebody to act.
const (
	OnRaised    Change = "raised"
	OnWorsened  Change = "worsened"
	OnEscalated Change = "escalated"
	OnReminded  Change = "reminded"
)

// These changes are updates.
const (
	OnAcknowledged Change = "acknowledged"
	OnJudged       Change = "judged"
	OnSilenced     Change = "silenced"
	OnCleared      Change = "cleared" // the condition has ended, and the alert is latched or resolved already
	OnResolved     Change = "resolved"
)

// Event is a record of the history topic.
type Event struct {
	Format int `json:"format"`
	// ID is the same whenever the history is worked out from the same records.
	ID     string    `json:"id"`
	Change Change    `json:"change"`
	Time   time.Time `json:"time"`
	// Alert is the state after the change. It is nil where a whole kind is silenced.
	Alert *Alert `json:"alert,omitempty"`
	// Was is the severity before the alert worsened.
	Was Severity `json:"was,omitempty"`
	// Answer is what caused the change, if a person did.
	Answer *Answer `json:"answer,omitempty"`
	// To is settled when the event is made, so that no later swap or hour changes it.
	To []Delivery `json:"to,omitempty"`
}

// Delivery addresses an event to a receiver.
type Delivery struct {
	Receiver string `json:"receiver"`
	// Page asks it to act, and First means that it has not heard of the alert before.
	Page  bool `json:"page"`
	First bool `json:"first,omitempty"`
}

// Key is the resident or room that the event is about.
func (e Event) Key() string {
	if e.Alert != nil {
		return e.Alert.Key
	}
	return e.Answer.Key
}

// Pages reports whether the event asks somebody to act, even if no route leads to anybody.
func (e Event) Pages() bool {
	return e.Alert != nil && e.Alert.State == Firing && slices.Contains([]Change{OnRaised, OnWorsened, OnEscalated, OnReminded}, e.Change)
}

// ErrNewerFormat marks a record that a later release wrote.
var ErrNewerFormat = errors.New("the record was written by a newer Fuseline; upgrade this one")

// ParseEvent reads a record of the history topic.
func ParseEvent(value []byte) (Event, error) {
	var e Event
	err := json.Unmarshal(value, &e)
	switch {
	case e.Format > Format:
		return e, ErrNewerFormat
	case err == nil && (e.Format < 1 || e.Alert == nil && e.Answer == nil):
		return e, errors.New("not an alert event")
	}
	return e, err
}

func after(t time.Time, d schemas.Duration) time.Time { return t.Add(time.Duration(d)) }
