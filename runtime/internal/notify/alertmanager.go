package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/schemas"
)

// lease is how many resends an alert outlasts. Without an end of its own,
// Alertmanager's resolve_timeout would decide, which may be shorter than one resend.
const lease = 4

// repeatEndsFor is how long Alertmanager expects a client to keep sending an alert that has
// ended. It forgets the end if it restarts, and ignores one that lies ahead of its own clock.
const repeatEndsFor = 5 * time.Minute

var (
	// labelName is the rule of every release; recent ones allow more.
	labelName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)
	ownLabels = []string{"alertname", "pipeline", "key", "id", "severity"}
)

type alertmanagerSettings struct {
	server
	Labels map[string]string
	Resend schemas.Duration
}

func (s *alertmanagerSettings) check() error {
	for _, name := range slices.Sorted(maps.Keys(s.Labels)) {
		if !labelName.MatchString(name) || strings.HasPrefix(name, "__") {
			return fmt.Errorf("%q is not a label name; use letters, digits and underscores, and start with a letter", name)
		}
		if slices.Contains(ownLabels, name) {
			return fmt.Errorf("label %q is set for each alert; choose another name", name)
		}
	}
	if time.Duration(s.Resend) < 100*time.Millisecond {
		return errors.New("resend is too short; the least is 100ms")
	}
	return s.server.check()
}

func (s *alertmanagerSettings) driver() driver {
	return &alertmanager{Resend: s.Resend, labels: s.Labels, poster: poster{server: &s.server}}
}

// alertmanager speaks version 2 of the API, which is about states and not events:
// an alert is its labels, and fires for as long as it is sent again.
type alertmanager struct {
	Resend schemas.Duration
	labels map[string]string
	ended  []postable // those that are still being repeated
	poster
}

type postable struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

func (am *alertmanager) send(ctx context.Context, m Message) error {
	now := time.Now()
	if m.Health != nil {
		beat := am.named("FuselineHeartbeat", m.Pipeline, now, now.Add(m.Health.lasts))
		beat.Annotations["summary"] = "Fuseline is detecting. Raise the alarm when this alert stops firing."
		return am.push(ctx, []postable{beat})
	}
	batch := []postable{am.describe(m.Pipeline, m.Alert, now)}
	// Severity is a label, so a rise makes a new alert there, and the lesser one has to be ended.
	if m.Was != "" && !m.First {
		lesser := *m.Alert
		lesser.Severity, lesser.State = m.Was, alerts.Resolved
		batch = append(batch, am.describe(m.Pipeline, &lesser, now))
	}
	if err := am.push(ctx, batch); err != nil {
		return err
	}
	for _, p := range batch {
		am.ended = slices.DeleteFunc(am.ended, func(old postable) bool { return maps.Equal(old.Labels, p.Labels) })
		if p.Annotations["state"] == string(alerts.Resolved) {
			am.ended = append(am.ended, p)
		}
	}
	return nil
}

func (am *alertmanager) refresh(ctx context.Context, pipeline string, open []*alerts.Alert) error {
	const perRequest = 256
	var all []postable
	for _, a := range open {
		all = append(all, am.describe(pipeline, a, time.Now()))
	}
	am.ended = slices.DeleteFunc(am.ended, func(p postable) bool { return time.Since(p.EndsAt) > repeatEndsFor })
	var errs []error
	for batch := range slices.Chunk(append(all, am.ended...), perRequest) {
		errs = append(errs, am.push(ctx, batch))
	}
	return cmp.Or(errs...)
}

func (am *alertmanager) named(name, pipeline string, starts, ends time.Time) postable {
	p := postable{Labels: map[string]string{"alertname": name, "pipeline": pipeline}, Annotations: map[string]string{}, StartsAt: starts, EndsAt: ends}
	maps.Copy(p.Labels, am.labels)
	return p
}

func (am *alertmanager) describe(pipeline string, a *alerts.Alert, now time.Time) postable {
	ends := latest(now, a.Raised) // it refuses an alert that ends before it starts
	if a.Open() {
		ends = ends.Add(lease * time.Duration(am.Resend))
	}
	p := am.named(a.Kind, pipeline, a.Raised, ends)
	maps.Copy(p.Labels, map[string]string{"key": a.Key, "id": a.ID, "severity": string(a.Severity)})
	for name := range a.Fields {
		if labelName.MatchString(name) {
			p.Annotations[name] = a.Field(name)
		}
	}
	maps.Copy(p.Annotations, map[string]string{"summary": a.Message, "state": string(a.State), "step": a.Step, "prompt": a.Prompt, "by": a.By})
	if a.Verdict != nil {
		p.Annotations["verdict"] = strconv.FormatBool(*a.Verdict)
	}
	maps.DeleteFunc(p.Annotations, func(_, text string) bool { return text == "" })
	return p
}

func (am *alertmanager) push(ctx context.Context, batch []postable) error {
	body, err := json.Marshal(batch)
	if err != nil {
		return err
	}
	return am.post(ctx, "/api/v2/alerts", nil, body)
}
