package worker

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// FollowTopics gives use each committed record of the topics that pick names for the
// version in force, through swaps and outages, until the context ends or use fails.
// A partition that has no offset in from is read from its start.
func (w *Worker) FollowTopics(ctx context.Context, pick func(*graph.Plan) []string, from map[kafka.TopicPartition]int64, use func(*kafka.Result, *kafka.Record) error) error {
	next := map[kafka.TopicPartition]int64{}
	maps.Copy(next, from)
	var failed error
	read := func(res *kafka.Result) error {
		var gap *kafka.OutOfRangeError
		if errors.As(res.Err, &gap) {
			return nil
		} else if res.Err != nil {
			return res.Err
		}
		var rec kafka.Record
		for failed == nil && res.Read(&rec) {
			failed = use(res, &rec)
		}
		next[res.TopicPartition] = res.Next
		return failed
	}
	for wait := newBackoff(); ctx.Err() == nil && failed == nil; {
		plan, _ := w.Current()
		topics := pick(plan)
		same, cancel := context.WithCancel(ctx)
		go func() {
			defer cancel()
			w.awaitVersion(same, func(plan *graph.Plan) bool { return !slices.Equal(pick(plan), topics) })
		}()
		if len(topics) == 0 {
			<-same.Done()
		} else if err := w.Site.Client.Follow(same, topics, maps.Clone(next), read); same.Err() == nil && failed == nil {
			w.Log.Error("cannot read topics", "topics", topics, "cause", err)
			wait.Sleep(ctx)
		}
		cancel()
	}
	return failed
}

// awaitVersion returns when the version in force is one that wanted accepts, or the context ends.
func (w *Worker) awaitVersion(ctx context.Context, wanted func(*graph.Plan) bool) {
	for plan, changed := w.Current(); !wanted(plan); plan, changed = w.Current() {
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}
