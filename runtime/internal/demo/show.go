package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/console"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
	"github.com/fuseline/fuseline/schemas"
)

// Show runs a unit against a worker, makes things happen, and tells of them.
type Show struct {
	unit   *Unit
	topics *Topics
	site   site.Site
	load   func(tags ...string) (*graph.Plan, error)
	began  time.Time

	mu       sync.Mutex
	out      io.Writer
	alerts   map[string]int // by kind
	raised   map[string]bool
	fusions  int
	versions int
}

// NewShow creates the topics of the pipeline that load gives.
func NewShow(ctx context.Context, client *kafka.Client, out io.Writer, seed uint64, load func(tags ...string) (*graph.Plan, error)) (*Show, error) {
	plan, err := load()
	if err != nil {
		return nil, err
	}
	s := &Show{
		site: site.Site{Client: client, Name: plan.Name}, load: load, began: time.Now(),
		out: out, alerts: map[string]int{}, raised: map[string]bool{},
	}
	if s.unit, err = New(seed, plan.Zone); err != nil {
		return nil, err
	}
	s.topics, err = NewTopics(ctx, client, plan)
	return s, err
}

// Actions lists what can be made to happen, in the show's own order.
func (s *Show) Actions() []console.Action {
	actions := []console.Action{
		{Label: "A resident falls", Run: s.unit.Fall},
		{Label: "Swap the fusion strategy", Run: s.swapFusion},
		{Label: "Somebody falls on the mat", Run: s.unit.FallOnMat},
		{Label: "A sensor fails", Run: s.unit.Fault}, // last, so that the track has settled
	}
	for i, a := range actions {
		actions[i].Run = func(ctx context.Context) (string, error) {
			text, err := a.Run(ctx)
			if err == nil {
				s.tell("scene", text)
			}
			return text, err
		}
	}
	return actions
}

func (s *Show) swapFusion(ctx context.Context) (string, error) {
	s.mu.Lock()
	s.fusions++
	strategy := []string{"vote", "logp", "fuzzy"}[s.fusions%3]
	s.mu.Unlock()
	plan, err := s.load("fusion=" + strategy)
	if err == nil {
		_, err = s.site.Swap(ctx, plan, site.Activation{By: "demo", How: "swap", Warm: schemas.Duration(10 * time.Second)})
	}
	return "the fusion strategy is swapped to " + strategy, err
}

// Run plays until the context ends.
func (s *Show) Run(ctx context.Context, w *worker.Worker) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return w.FollowTopics(ctx, s.alertTopics, nil, s.tellAlert) })
	group.Go(func() error { return s.tellVersions(ctx, w) })
	group.Go(func() error {
		if err := s.unit.PlayHistory(ctx, s.topics); err != nil {
			return err
		}
		group.Go(func() error { return s.direct(ctx) })
		return s.unit.Play(ctx, s.topics)
	})
	return group.Wait()
}

// direct makes each thing happen once.
func (s *Show) direct(ctx context.Context) error {
	for _, a := range s.Actions() {
		if _, err := a.Run(ctx); err != nil && ctx.Err() == nil { // an edit may have broken the file
			s.tell("failed", a.Label+": "+err.Error())
		}
		if !pace.Sleep(ctx, 3*time.Second) {
			return nil
		}
	}
	return nil
}

func (s *Show) alertTopics(plan *graph.Plan) []string {
	only := *plan
	only.Sinks = slices.DeleteFunc(slices.Clone(plan.Sinks), func(sink *graph.Sink) bool { return !sink.Alerts })
	return s.site.SinkTopics(&only)
}

func (s *Show) tellAlert(_ *kafka.Result, rec *kafka.Record) error {
	var a struct {
		ID, Key, Kind, Severity, Message, State, Room string
		Time                                          time.Time
	}
	if json.Unmarshal(rec.Value, &a) != nil || a.Time.Before(s.began.Add(-time.Second)) {
		return nil // it belongs to the past days
	}
	if a.Room != "" && a.Room != a.Key {
		a.Key += " in " + a.Room
	}
	if a.State == "resolved" {
		s.tell("resolved", a.Kind+", "+a.Key)
		return nil
	}
	s.tell(strings.ToUpper(a.Severity), fmt.Sprintf("%s, %s: %s", a.Kind, a.Key, a.Message))
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.raised[a.ID] {
		s.raised[a.ID] = true
		s.alerts[a.Kind]++
	}
	return nil
}

func (s *Show) tellVersions(ctx context.Context, w *worker.Worker) error {
	for running, changed := w.Current(); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		}
		former := running
		if running, changed = w.Current(); running.Version != former.Version {
			var names []string
			for _, change := range graph.Compare(former, running) {
				names = append(names, change.Name+" "+change.How)
			}
			s.tell("version", fmt.Sprintf("%s is in force: %.200s", running.Version, strings.Join(names, ", ")))
			s.mu.Lock()
			s.versions++
			s.mu.Unlock()
		}
	}
}

func (s *Show) tell(what, text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(s.out, "%s  %-8s  %s\n", time.Now().Format(time.TimeOnly), what, report.Printable(text))
}

// Summarise tells what has happened, once Run has returned.
func (s *Show) Summarise() {
	var kinds []string
	for _, kind := range slices.Sorted(maps.Keys(s.alerts)) {
		kinds = append(kinds, fmt.Sprintf("%d %s", s.alerts[kind], kind))
	}
	if len(kinds) == 0 {
		kinds = []string{"none"}
	}
	fmt.Fprintf(s.out, "\nSummary of %s, all simulated\n  records: %d, with %d past days\n  alerts:  %s\n  swaps:   %d\n",
		time.Since(s.began).Round(time.Second), s.topics.Sent, history/(24*time.Hour), strings.Join(kinds, ", "), s.versions)
}
