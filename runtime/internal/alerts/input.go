package alerts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Inbox gathers the records of the alert and answer topics for a [Cycle].
type Inbox struct {
	Site site.Site
	// Next is the offset after the last record that was taken from each partition.
	Next map[kafka.TopicPartition]int64

	inputs []input
	latest map[kafka.TopicPartition]time.Time
}

type input struct {
	kafka.TopicPartition
	offset     int64
	at         time.Time
	key, value []byte
	version    string
}

// NewInbox returns an inbox that starts at the beginning of every partition.
func NewInbox(s site.Site) *Inbox {
	return &Inbox{Site: s, Next: map[kafka.TopicPartition]int64{}, latest: map[kafka.TopicPartition]time.Time{}}
}

// Add takes a record, unless it has been taken before.
func (in *Inbox) Add(tp kafka.TopicPartition, rec *kafka.Record) {
	if rec.Offset < in.Next[tp] {
		return
	}
	// A producer's clock may be wrong, and must neither reorder a partition nor put an escalation off.
	at := time.UnixMilli(min(rec.Timestamp, time.Now().UnixMilli())).UTC()
	if at.Before(in.latest[tp]) {
		at = in.latest[tp]
	}
	in.Next[tp], in.latest[tp] = rec.Offset+1, at
	in.inputs = append(in.inputs, input{tp, rec.Offset, at, bytes.Clone(rec.Key), bytes.Clone(rec.Value), string(rec.Header(site.VersionHeader))})
}

// Len counts the records that wait.
func (in *Inbox) Len() int { return len(in.inputs) }

// HasAnswers reports whether an answer is among them.
func (in *Inbox) HasAnswers() bool {
	return slices.ContainsFunc(in.inputs, func(i input) bool { return i.Topic == AnswersTopic(in.Site) })
}

// CatchUp takes all that the partitions hold. It reads the answers first, so that it has the alert of each.
func (in *Inbox) CatchUp(ctx context.Context, partitions []kafka.TopicPartition) error {
	for _, answers := range []bool{true, false} {
		some := slices.DeleteFunc(slices.Clone(partitions), func(tp kafka.TopicPartition) bool { return (tp.Topic == AnswersTopic(in.Site)) != answers })
		if len(some) == 0 {
			continue
		}
		bounds, err := in.Site.Client.Bounds(ctx, some...)
		if err != nil {
			return err
		}
		for _, tp := range some {
			add := func(rec *kafka.Record) error { in.Add(tp, rec); return nil }
			if err := in.Site.Client.ReadRange(ctx, tp, max(in.Next[tp], bounds[tp].Earliest), bounds[tp].LastStable, add); err != nil {
				return err
			}
			in.Next[tp] = max(in.Next[tp], bounds[tp].LastStable)
		}
	}
	return nil
}

// Drain gives the records to a cycle in order of time, and returns those that it
// could not use. Before, which may be nil, is called with each record's time.
func (in *Inbox) Drain(c *Cycle, before func(time.Time)) []engine.Reject {
	inputs := in.inputs
	in.inputs = nil
	slices.SortStableFunc(inputs, func(a, b input) int { return a.at.Compare(b.at) })
	var rejects []engine.Reject
	var early []input // two brokers' clocks can put an answer just before its alert
	take := func(i input, mayWait bool) {
		source, key, err := in.apply(c, i)
		if errors.Is(err, ErrUnknown) && mayWait {
			early = append(early, i)
		} else if err != nil {
			origin := engine.Origin{Name: fmt.Sprintf("%s/%d", i.Topic, i.Partition), Offset: i.offset}
			rejects = append(rejects, engine.Reject{Source: source, Key: key, Origin: origin, Raw: i.value, Cause: engine.Malformed, Reason: err.Error()})
		}
	}
	for _, i := range inputs {
		if before != nil {
			before(i.at)
		}
		take(i, true)
	}
	for _, i := range early {
		take(i, false)
	}
	return rejects
}

func (in *Inbox) apply(c *Cycle, i input) (source, key string, err error) {
	if i.Topic == AnswersTopic(in.Site) {
		answer, err := parseAnswer(i.key, i.value)
		if err == nil {
			err = c.Answer(answer, i.at)
		}
		return "answers", answer.Key, err
	}
	r, err := parseReport(i.value)
	_, known := c.Get(r.Ref)
	if err != nil && r.Sink != "" && r.ID == "" || c.Rules.ignores(r.Sink) && !known {
		return "", "", nil // a topic may carry other records too
	}
	if err != nil {
		return r.Sink, string(i.key), fmt.Errorf("not an alert: %w", err)
	}
	r.Topic, r.Version = i.Topic, i.version
	c.Report(r, i.at)
	return "", "", nil
}

// Replay works the history out afresh from the alerts and answers that the topics
// hold, up to a time. It writes nothing.
func Replay(ctx context.Context, s site.Site, rules *Rules, until time.Time) ([]Event, []engine.Reject, error) {
	partitions, err := Partitions(ctx, s, rules.Topics())
	if err != nil {
		return nil, nil, err
	}
	in, c := NewInbox(s), &Cycle{Board: NewBoard(), Rules: rules}
	if err := in.CatchUp(ctx, partitions); err != nil {
		return nil, nil, err
	}
	pass := func(to time.Time) {
		for due, ok := c.Due(); ok && due.Before(to); due, ok = c.Due() {
			c.Advance(due)
		}
	}
	rejects := in.Drain(c, pass)
	pass(until)
	return c.Take(), rejects, nil
}

// Partitions lists those of the answers topic and of the given topics, where they exist.
func Partitions(ctx context.Context, s site.Site, topics []string) ([]kafka.TopicPartition, error) {
	topics = append(slices.Clone(topics), AnswersTopic(s))
	slices.Sort(topics)
	topics = slices.Compact(topics)
	existing, err := s.Client.DescribeTopics(ctx, topics...)
	var partitions []kafka.TopicPartition
	for _, topic := range topics {
		for p := range existing[topic].Partitions {
			partitions = append(partitions, kafka.TopicPartition{Topic: topic, Partition: p})
		}
	}
	return partitions, err
}
