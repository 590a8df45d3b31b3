package notify

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/remote"
)

type mqttSettings struct {
	remote.MQTTBroker
	Topic string
}

func (s *mqttSettings) check() error {
	switch topic := s.topicOf(nil); {
	case topic == "" || strings.ContainsAny(topic, "+#\x00") || strings.HasPrefix(topic, "$"):
		return errors.New("a topic to publish on cannot be empty, hold + or #, or start with $")
	case strings.ContainsAny(topic, "{}"):
		return fmt.Errorf("topic %q has an unknown part in braces; choose from {key}, {kind}, {severity} and {step}", s.Topic)
	}
	return s.Check()
}

func (s *mqttSettings) readSecrets() error {
	_, err := s.Options("")
	return err
}

func (s *mqttSettings) driver() driver { return &publisher{mqttSettings: s} }

func (s *mqttSettings) topicOf(a *alerts.Alert) string {
	a = cmp.Or(a, &alerts.Alert{})
	return strings.NewReplacer("{key}", level(a.Key), "{kind}", level(a.Kind), "{severity}", level(string(a.Severity)), "{step}", level(a.Step)).Replace(s.Topic)
}

// level makes any text one level of a topic, with %XX for what MQTT would interpret or forbid.
func level(text string) string {
	var b strings.Builder
	for _, r := range text {
		if strings.ContainsRune("/+#$%", r) || !unicode.IsGraphic(r) {
			for _, c := range []byte(string(r)) {
				fmt.Fprintf(&b, "%%%02X", c)
			}
		} else {
			b.WriteRune(r)
		}
	}
	return cmp.Or(b.String(), "-")
}

// publisher leaves retrying to its sender, whose queue outlives the process.
type publisher struct {
	*mqttSettings
	client mqtt.Client
}

func (p *publisher) send(ctx context.Context, m Message) error {
	topic := p.topicOf(m.Alert)
	if len(topic) > math.MaxUint16 {
		return fmt.Errorf("%w: the topic would be longer than MQTT allows", errRefused)
	}
	body, err := json.Marshal(m)
	if err == nil {
		err = p.connect(ctx)
	}
	if err == nil {
		const atLeastOnce = 1
		err = remote.Await(ctx, p.client.Publish(topic, atLeastOnce, false, body))
	}
	if err != nil {
		p.close()
	}
	return err
}

func (p *publisher) connect(ctx context.Context) error {
	if p.client != nil && p.client.IsConnectionOpen() {
		return nil
	}
	p.close()
	options, err := p.Options("fuseline" + rand.Text()[:15]) // every broker takes 23 letters and digits
	if err != nil {
		return err
	}
	p.client = mqtt.NewClient(options.SetAutoReconnect(false))
	return remote.Await(ctx, p.client.Connect())
}

func (p *publisher) close() {
	if p.client != nil {
		const milliseconds = 100
		p.client.Disconnect(milliseconds)
		p.client = nil
	}
}
