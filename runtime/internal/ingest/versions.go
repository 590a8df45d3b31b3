package ingest

import (
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Same reports whether two plans have the same inputs, which make the same records.
func Same(a, b *graph.Plan) bool {
	inputs := func(plan *graph.Plan) string {
		text, _ := json.Marshal(configsOf(plan)) // it came from JSON
		return string(text)
	}
	return inputs(a) == inputs(b) && len(outdated(a, b)) == 0
}

// outdated lists the sources that a plan's inputs feed and that live reads otherwise, or not at all.
func outdated(plan, live *graph.Plan) (names []string) {
	describe := func(plan *graph.Plan, name string) string {
		source, _ := plan.Source(name) // a missing one is described as null
		text, _ := json.Marshal([]any{source, plan.Timezone})
		return string(text)
	}
	for _, config := range configsOf(plan) {
		for name := range config.To {
			if describe(plan, name) != describe(live, name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// WarnIfOutdated logs each version that comes into force and declares a source otherwise
// than plan, until the context ends. A bridge reads messages as its own plan says.
func WarnIfOutdated(ctx context.Context, s site.Site, plan *graph.Plan, log *slog.Logger) {
	versions, checked := &site.Log{Site: s}, plan.Version
	check := func() error {
		a, none := versions.Current()
		if none != nil || a.Version == checked {
			return nil //nolint:nilerr // no worker has run yet
		}
		checked = a.Version
		if live, err := s.Load(ctx, a.Version, a.Generation); err != nil {
			log.Warn("cannot compare the sources with the version in force", "version", a.Version, "cause", err)
		} else if names := outdated(plan, live); len(names) > 0 {
			log.Warn("the version in force declares sources otherwise than this bridge reads them",
				"version", a.Version, "sources", names, "fix", "restart the bridge with that version's file")
		}
		return nil
	}
	for ctx.Err() == nil {
		if err := versions.Follow(ctx, check); ctx.Err() == nil {
			log.Warn("cannot read the pipeline's versions", "cause", err)
		}
		pace.Sleep(ctx, time.Minute)
	}
}
