package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

const (
	// settle lets an editor finish a save of several steps.
	settle = 150 * time.Millisecond
	// republish is the wait after a version could not be published for want of Kafka.
	republish = 5 * time.Second
)

// watch publishes the worker's pipeline whenever its files change. It watches
// folders, since editors and config mounts replace a file, or a link to it, by rename.
func (h *host) watch(ctx context.Context, warm schemas.Duration) error {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return fmt.Errorf("--watch: %w", err)
	}
	defer watcher.Close()
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)

	// Only a change to the files publishes: an unrelated write in the folder must not undo a rollback.
	w := &watch{host: h, watcher: watcher, warm: warm, seen: h.Started, paths: []string{h.path}}
	look, waiting := time.NewTimer(0), true
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-hangup:
			w.seen = ""
			look.Reset(0)
		case event := <-watcher.Events:
			if !waiting && w.concerns(event) {
				waiting = true
				look.Reset(settle)
			}
		case err := <-watcher.Errors:
			h.Log.Warn("changes to the files may have been missed; looking at them again", "cause", err)
			look.Reset(settle)
		case <-look.C:
			if waiting = false; !w.reload(ctx) {
				look.Reset(republish)
			}
		}
	}
}

type watch struct {
	*host
	watcher *fsnotify.Watcher
	warm    schemas.Duration
	// seen is the version, or the error, that the files last gave.
	seen  string
	paths []string
}

// concerns passes over writes to other files, such as a log beside the pipeline.
func (w *watch) concerns(event fsnotify.Event) bool {
	if event.Has(fsnotify.Create) || event.Has(fsnotify.Rename) || event.Has(fsnotify.Remove) || filepath.Ext(event.Name) == ".cue" {
		return true
	}
	for _, path := range w.paths {
		if filepath.Base(path) == filepath.Base(event.Name) {
			return true
		}
	}
	return false
}

// reload publishes the files if they have changed. It reports false if that is worth trying again.
func (w *watch) reload(ctx context.Context) bool {
	w.follow()
	plan, err := w.pipeline.load(w.path)
	if err != nil {
		if w.seen != err.Error() {
			w.Log.Error("the edit is refused; the running version goes on", "cause", err)
		}
		w.seen = err.Error()
		return true
	}
	w.paths = append(plan.Paths(), w.path)
	w.follow()
	if running, _ := w.Current(); plan.Version != w.seen && plan.Version != running.Version {
		if err := w.publish(ctx, running, plan); err != nil {
			w.Log.Error("the edit is not published; the running version goes on", "cause", err)
			return false
		}
	}
	w.seen = plan.Version
	return true
}

func (w *watch) follow() {
	for _, path := range w.paths {
		target, _ := filepath.EvalSymlinks(path) // it may be gone for the moment
		for _, path := range []string{path, target} {
			if info, err := os.Stat(path); err == nil && info.IsDir() {
				_ = w.watcher.Add(path) // SIGHUP serves where folders cannot be watched
			} else if path != "" {
				_ = w.watcher.Add(filepath.Dir(path))
			}
		}
	}
}

func (w *watch) publish(ctx context.Context, running, plan *graph.Plan) error {
	if _, err := w.Site.Prepare(ctx, plan); err != nil {
		return err
	}
	for _, change := range graph.Compare(running, plan) {
		w.Log.Info("edit", "change", change.String())
	}
	return w.Site.Publish(ctx, plan, site.Activation{By: site.Whoami(), How: "watch", Warm: w.warm})
}
