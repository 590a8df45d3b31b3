package notify

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
)

// Message is an event as one receiver gets it, under an ID of its own: the body of a webhook or of an MQTT message.
type Message struct {
	alerts.Event
	Pipeline string `json:"pipeline"`
	alerts.Delivery
	// Health is set in a heartbeat, which has no alert.
	Health *Health `json:"health,omitempty"`
}

// messageID is a message's idempotency key. It differs between receivers, or a gateway
// that serves both the nurse and the family would take the second page for a repeat.
func messageID(event, receiver string) string {
	sum := sha256.Sum256([]byte(event + "/" + receiver))
	return hex.EncodeToString(sum[:16])
}

// Health is what a heartbeat tells besides that detection runs.
type Health struct {
	Version     string `json:"version"`
	Waiting     int    `json:"waiting"`
	DeadLetters int    `json:"deadLetters"`

	// lasts is how long the heartbeat vouches for.
	lasts time.Duration
}

// The changes of messages that are not in the history.
const (
	onHeartbeat alerts.Change = "heartbeat"
	onTest      alerts.Change = "test"
)

func newMessage(pipeline, receiver string, change alerts.Change) Message {
	return Message{
		Event:    alerts.Event{Format: alerts.Format, ID: rand.Text(), Change: change, Time: time.Now().UTC()},
		Pipeline: pipeline, Delivery: alerts.Delivery{Receiver: receiver},
	}
}

// Test pages the receiver once with an alert of kind "test", from this process.
func (r *Receiver) Test(ctx context.Context, pipeline, name string) error {
	m := newMessage(pipeline, name, onTest)
	m.Page, m.First = true, true
	m.Alert = &alerts.Alert{Raised: m.Time, Since: m.Time, Revision: 1, Report: alerts.Report{
		Ref: alerts.Ref{Key: "test", ID: m.ID}, Kind: "test", Severity: alerts.Info, State: alerts.Firing, Time: m.Time,
		Message: "This is a test. Nobody needs help.",
	}}
	d := r.driver()
	defer d.close()
	return r.within(ctx, func(ctx context.Context) error { return d.send(ctx, m) })
}
