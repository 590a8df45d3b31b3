package console

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/notify"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	// quietAfter is how long all sensors may be silent, and behindAfter how long a reading may wait, before staff are told.
	quietAfter  = time.Minute
	behindAfter = 15 * time.Second
	// answerWithin is how long Kafka may take over a check.
	answerWithin = 5 * time.Second
)

// health says why an empty list of alerts cannot be trusted.
type health struct {
	Problems []string `json:"problems"`
}

// watchHealth checks the site while somebody watches.
func (c *Console) watchHealth(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-c.hub.joined:
		}
		for c.hub.watched() {
			c.hub.publish(subject{event: onHealth}, encode(health{c.problems(ctx)}), true)
			if !pace.Sleep(ctx, beatEvery) {
				return nil
			}
		}
		c.hub.forget(func(s subject) bool { return s.event == onHealth })
	}
}

func (c *Console) problems(ctx context.Context) []string {
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	problems, err := c.inputProblems(ctx)
	onDuty := false
	if err == nil {
		onDuty, err = notify.OnDuty(ctx, c.worker.Site)
	}
	switch {
	case err != nil:
		c.worker.Log.Debug("the console's check of the site failed", "cause", err)
		problems = []string{"The server cannot reach Kafka, so no new alert can be shown."}
	case !onDuty:
		problems = append(problems, "No worker is handling alerts.")
	}
	if c.alertsFailed.Load() {
		problems = append(problems, "Some alerts come from a newer Fuseline and cannot be shown. Upgrade this worker.")
	}
	if c.storeFailed.Load() {
		problems = append(problems, "The history cannot be written; the worker's log says why.")
	}
	return problems
}

// inputProblems compares the source topics with the tasks' positions. It does not rely
// on what tasks say of their own lag, since a dead one says nothing.
func (c *Console) inputProblems(ctx context.Context) ([]string, error) {
	plan, _ := c.worker.Current()
	client, now := c.worker.Site.Client, time.Now()
	partitions, err := client.Partitions(ctx, site.SourceTopics(plan)...)
	if err != nil {
		return nil, err
	}
	lately, err := client.OffsetsAt(ctx, now.Add(-quietAfter), partitions...)
	if err != nil {
		return nil, err
	}
	due, err := client.OffsetsAt(ctx, now.Add(-behindAfter), partitions...)
	if err != nil {
		return nil, err
	}
	bounds, err := client.Bounds(ctx, partitions...)
	if err != nil {
		return nil, err
	}
	read, err := client.CommittedOffsets(ctx, c.worker.Site.Group(), partitions...)
	if err != nil && !errors.Is(err, kafkago.GroupIdNotFound) { // the embedded broker's word for no offsets yet
		return nil, err
	}
	problems := []string{}
	if !slices.ContainsFunc(partitions, func(tp kafka.TopicPartition) bool { return lately[tp] < bounds[tp].LastStable }) {
		problems = append(problems, "No sensor has reported in the last minute.")
	}
	// One offset may be the marker of a producer's transaction.
	if slices.ContainsFunc(partitions, func(tp kafka.TopicPartition) bool { return max(read[tp], bounds[tp].Earliest)+1 < due[tp] }) {
		problems = append(problems, fmt.Sprintf("Readings have waited over %.0f seconds for a worker, so alerts are late.", behindAfter.Seconds()))
	}
	return problems, nil
}
