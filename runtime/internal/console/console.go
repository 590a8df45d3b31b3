// Package console serves a site's live page and the JSON API behind it. All that it
// shows is read from topics, so every worker's console shows the whole site.
package console

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/console/history"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

// Options configure a console.
type Options struct {
	Guard access.Guard
	// Door knows the users. Without one, whoever can connect is an admin, so the guard must be on loopback.
	Door  *access.Door
	Store *history.Store
	// Retention is how long the store keeps an entry.
	Retention time.Duration
	Actions   []Action
}

// Console is an [http.Handler]. Until [Console.Run] has read the open alerts, its API says that it is waiting.
type Console struct {
	Options
	mux *http.ServeMux
	hub *hub
	// worker is set before ready is.
	worker *worker.Worker
	ready  atomic.Bool

	boardMu sync.Mutex
	board   *alerts.Board

	erasures erasures
	// erased gets a value after each erasure.
	erased  chan struct{}
	monitor monitor
	// storeMu keeps an erasure from passing between the choice of entries and their writing.
	storeMu sync.Mutex
	// storeFailed is set while the history cannot be written, and alertsFailed once the alerts cannot be read.
	storeFailed, alertsFailed atomic.Bool
	// replaying admits one replay or loading of versions at a time, which is all the processor that the page can take from the worker.
	replaying chan struct{}
}

// New returns a console that waits for its worker.
func New(options Options) *Console {
	c := &Console{Options: options, hub: newHub(), board: alerts.NewBoard(), erased: make(chan struct{}, 1), replaying: make(chan struct{}, 1)}
	c.mux = c.routes()
	return c
}

// Run follows the site until the context ends. It rides out every failure: a console must never stop a worker.
func (c *Console) Run(ctx context.Context, w *worker.Worker) {
	c.worker = w
	defer c.hub.close()
	var follow func(context.Context) error
	c.insist(ctx, "read the alerts", func(ctx context.Context) (err error) {
		follow, err = c.catchUp(ctx)
		return err
	})
	if ctx.Err() != nil {
		return
	}
	plan, _ := w.Current()
	c.describe(plan)
	c.ready.Store(true)
	var group sync.WaitGroup
	for what, job := range map[string]func(context.Context) error{
		"follow the alerts": follow, "follow the sinks": c.followSinks, "follow the versions": c.followVersions,
		"write the history": c.archive, "prune the history": c.prune, "watch the site's health": c.watchHealth,
	} {
		group.Go(func() { c.insist(ctx, what, job) })
	}
	group.Wait()
}

// insist tries a job until it succeeds or the context ends.
func (c *Console) insist(ctx context.Context, what string, job func(context.Context) error) {
	wait := pace.Backoff{First: time.Second, Longest: 30 * time.Second}
	for {
		err := job(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		c.worker.Log.Error("the console cannot "+what+"; trying again", "cause", err)
		if !wait.Sleep(ctx) {
			return
		}
	}
}
