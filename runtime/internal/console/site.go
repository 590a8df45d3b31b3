package console

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
)

// siteView is what the page needs to know of a version.
type siteView struct {
	Name     string `json:"name"`
	Version  string `json:"version"`
	Timezone string `json:"timezone"`
	// Rooms, Residents and Names are the pipeline's section; see schemas/console.cue.
	Rooms     map[string]json.RawMessage `json:"rooms"`
	Residents []string                   `json:"residents"`
	Names     map[string]string          `json:"names"`
	Sinks     []shownSink                `json:"sinks"`
	Actions   []Action                   `json:"actions"`
	// Retention is the history's, in days, and Durable says whether it is in a file.
	Retention float64 `json:"retention"`
	Durable   bool    `json:"durable"`
}

func (c *Console) viewOf(plan *graph.Plan) siteView {
	view := siteView{Rooms: map[string]json.RawMessage{}, Residents: []string{}, Names: map[string]string{}}
	_ = plan.Section("console", &view) // the schema has checked it
	view.Name, view.Version, view.Timezone = plan.Name, plan.Version, plan.Zone.String()
	view.Sinks, view.Actions = c.sinksOf(plan), append([]Action{}, c.Actions...)
	view.Retention, view.Durable = c.Retention.Hours()/24, c.Store.Durable
	return view
}

// describe publishes a version, and forgets the records of sinks that it does not have.
func (c *Console) describe(plan *graph.Plan) {
	view := c.viewOf(plan)
	c.hub.publish(subject{event: onSite}, encode(view), true)
	c.hub.forget(func(s subject) bool {
		return s.event == onRecord && !slices.ContainsFunc(view.Sinks, func(sink shownSink) bool { return sink.Name == s.name })
	})
}

func (c *Console) followVersions(ctx context.Context) error {
	for {
		plan, changed := c.worker.Current()
		c.describe(plan)
		select {
		case <-changed:
		case <-ctx.Done():
			return nil
		}
	}
}

func (c *Console) site(http.ResponseWriter, *http.Request, access.User) (any, error) {
	plan, _ := c.worker.Current()
	return c.viewOf(plan), nil
}

// lasting answers with the stream's lasting events of one kind.
func (c *Console) lasting(kind int) endpoint {
	return func(http.ResponseWriter, *http.Request, access.User) (any, error) {
		list := []json.RawMessage{}
		for _, e := range c.hub.current(kind) {
			list = append(list, e.data)
		}
		return list, nil
	}
}
