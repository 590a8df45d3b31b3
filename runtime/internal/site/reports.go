package site

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// Reject is a record on the rejects topic.
type Reject struct {
	Format int          `json:"format"`
	Source string       `json:"source,omitempty"`
	Key    string       `json:"key,omitempty"`
	Origin string       `json:"origin,omitempty"` // TOPIC/PARTITION:OFFSET
	Cause  engine.Cause `json:"cause"`
	Reason string       `json:"reason"`
	// Raw holds the record's bytes if they are text, and RawBase64 if not.
	Raw       string `json:"raw,omitempty"`
	RawBase64 []byte `json:"rawBase64,omitempty"`
	// Truncated means that the bytes were too many for the topic; the origin has them all.
	Truncated bool `json:"truncated,omitempty"`
}

// Gap is the cause of a reject that stands for input which retention removed before it was read.
const Gap engine.Cause = "gap"

// AppendReject adds a reject to a batch.
func (s Site) AppendReject(batch *kafka.Batch, r engine.Reject, headers ...kafka.Header) error {
	const longestReason = 4 << 10
	for raw := r.Raw; ; raw = raw[:len(raw)/2] {
		out := Reject{
			Format: 1, Source: r.Source, Key: r.Key, Origin: r.Origin.String(), Cause: r.Cause,
			Reason: r.Reason[:min(len(r.Reason), longestReason)], Truncated: len(raw) < len(r.Raw),
		}
		if utf8.Valid(raw) {
			out.Raw = string(raw)
		} else {
			out.RawBase64 = raw
		}
		if len(out.Key) > longestReason {
			out.Key = out.Key[:longestReason]
		}
		value, err := json.Marshal(out)
		if err == nil {
			err = batch.Append(kafka.TopicPartition{Topic: s.RejectsTopic()}, []byte(out.Key), value, headers...)
		}
		if err == nil || len(raw) == 0 {
			return err
		}
	}
}

// Status is a task's report on itself, written with its commits about once a second while it has work.
type Status struct {
	Format  int       `json:"format"`
	Task    int32     `json:"task"`
	Worker  string    `json:"worker"`
	Version string    `json:"version"`
	Time    time.Time `json:"time"`
	// Clock is the arrival clock, in nanoseconds since the Unix epoch.
	Clock int64 `json:"clock"`
	// Positions are the next offsets to read, and Lag counts the unread ones.
	Positions []Position `json:"positions"`
	Lag       int64      `json:"lag"`
	// Counts run from Since, when this worker took the task.
	Since   time.Time              `json:"since"`
	Engine  engine.Stats           `json:"engine"`
	Sources map[string]int64       `json:"sources"`
	Rejects map[engine.Cause]int64 `json:"rejects"`
	// Relayed counts the source records that were sent on to another task.
	Relayed int64 `json:"relayed"`
	// StateBytes is the size of all keys' state at the last checkpoint.
	StateBytes int64 `json:"stateBytes"`
}

// AppendStatus adds a status to a task's transaction.
func (s Site) AppendStatus(batch *kafka.Batch, status *Status) error {
	value, err := json.Marshal(status)
	if err != nil {
		return err
	}
	return batch.Append(kafka.TopicPartition{Topic: s.StatusTopic()}, strconv.AppendInt(nil, int64(status.Task), 10), value)
}

// Statuses returns each task's latest status, in order of task.
func (s Site) Statuses(ctx context.Context) ([]Status, error) {
	latest := map[int32]Status{}
	_, err := s.Client.ReadAll(ctx, kafka.TopicPartition{Topic: s.StatusTopic()}, func(rec *kafka.Record) error {
		var status Status
		if json.Unmarshal(rec.Value, &status) == nil {
			latest[status.Task] = status
		}
		return nil
	})
	return slices.SortedFunc(maps.Values(latest), func(a, b Status) int { return int(a.Task - b.Task) }), err
}
