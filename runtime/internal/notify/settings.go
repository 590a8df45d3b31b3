package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/schemas"
)

// settings is what schemas/alerts.cue says about delivery.
type settings struct {
	Receivers map[string]*Receiver
	Heartbeat *heartbeat

	plan  *graph.Plan
	rules *alerts.Rules
}

// Destination is where messages go. One of its three kinds is set.
type Destination struct {
	Webhook      *webhookSettings
	MQTT         *mqttSettings
	Alertmanager *alertmanagerSettings
	Timeout      schemas.Duration
}

// Receiver is a destination for alerts.
type Receiver struct {
	Destination
	GiveUp  schemas.Duration
	Updates bool
}

type heartbeat struct {
	Destination
	Every, Lag schemas.Duration
}

func settingsOf(plan *graph.Plan) (*settings, error) {
	rules, err := alerts.RulesOf(plan)
	s := &settings{plan: plan, rules: rules}
	return s, cmp.Or(err, plan.Section(alerts.Section, s))
}

// Receivers returns a plan's receivers by name.
func Receivers(plan *graph.Plan) (map[string]*Receiver, error) {
	s, err := settingsOf(plan)
	return s.Receivers, err
}

// protocol is the settings of one kind of destination.
type protocol interface {
	// check finds a mistake without reading a secret.
	check() error
	readSecrets() error
	driver() driver
}

// driver speaks one protocol. It is used from one goroutine.
type driver interface {
	// send returns nil only once the receiver has accepted the message.
	send(context.Context, Message) error
	close()
}

// errRefused marks a message that the receiver will never take.
var errRefused = errors.New("refused")

func (d Destination) protocols() map[string]protocol {
	set := map[string]protocol{}
	if d.Webhook != nil {
		set["webhook"] = d.Webhook
	}
	if d.MQTT != nil {
		set["mqtt"] = d.MQTT
	}
	if d.Alertmanager != nil {
		set["alertmanager"] = d.Alertmanager
	}
	return set
}

// Kind is "webhook", "mqtt" or "alertmanager".
func (d Destination) Kind() string { return slices.Collect(maps.Keys(d.protocols()))[0] }

func (d Destination) driver() driver     { return d.protocols()[d.Kind()].driver() }
func (d Destination) readSecrets() error { return d.protocols()[d.Kind()].readSecrets() }

// within bounds one attempt.
func (d Destination) within(ctx context.Context, attempt func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, time.Duration(d.Timeout), fmt.Errorf("no answer within %s", d.Timeout))
	defer cancel()
	return attempt(ctx)
}

var receiverName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$`)

// Check is a [graph.Check] of the whole alerts section.
func Check(plan *graph.Plan) []graph.Problem {
	c := &alerts.Checker{Plan: plan, Problems: alerts.Check(plan)}
	s, err := settingsOf(plan)
	if err != nil {
		return append(c.Problems, plan.Problemf(alerts.Section, "%s: %v", alerts.Section, err))
	}
	for name, r := range s.Receivers {
		path := "receivers." + name
		if !receiverName.MatchString(name) {
			c.Errorf(path, "a name has up to 64 letters, digits, dashes and underscores")
		}
		if r.Alertmanager != nil && !r.Updates {
			c.Errorf(path+".updates", "Alertmanager would never hear that an alert is resolved; leave updates on")
		}
		r.check(c, path)
	}
	if h := s.Heartbeat; h != nil {
		h.check(c, "heartbeat")
		c.AtLeast("heartbeat.every", h.Every, 100*time.Millisecond)
		c.AtLeast("heartbeat.lag", h.Lag, 2*time.Second) // positions are committed once a second
	}
	return c.Problems
}

func (d Destination) check(c *alerts.Checker, path string) {
	if len(d.protocols()) != 1 {
		c.Errorf(path, `set exactly one of webhook, mqtt and alertmanager, like webhook: url: "https://example.org/page"`)
	}
	for name, p := range d.protocols() {
		if err := p.check(); err != nil {
			c.Errorf(path+"."+name, "%v", err)
		}
	}
	c.AtLeast(path+".timeout", d.Timeout, 100*time.Millisecond)
}
