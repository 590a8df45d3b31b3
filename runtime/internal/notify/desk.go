package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	// catchUpFor bounds the look for answers before a step. Better a needless call than none.
	catchUpFor = 3 * time.Second
	// deskWait is how often quiet partitions report, which must be well within the least heartbeat.lag.
	deskWait = time.Second
	// partitionsEvery is how often the desk looks for partitions that have been added.
	partitionsEvery = 10 * time.Second
)

// desk writes the history. Its events and its positions go in one transaction.
type desk struct {
	*Service
	transactor *kafka.Transactor
	cycle      alerts.Cycle
	inbox      *alerts.Inbox
	fetcher    *kafka.Fetcher
	batch      *kafka.Batch

	bound      *settings
	listed     time.Time
	partitions []kafka.TopicPartition
	heard      map[kafka.TopicPartition]time.Time
	// readUpTo is when the desk had last read all of its partitions to their ends, in Unix milliseconds.
	readUpTo atomic.Int64
}

func newDesk(s *Service, transactor *kafka.Transactor, board *alerts.Board, positions []site.Position) *desk {
	d := &desk{
		Service: s, transactor: transactor, cycle: alerts.Cycle{Board: board}, inbox: alerts.NewInbox(s.Site),
		batch: s.Site.Client.NewBatch(), heard: map[kafka.TopicPartition]time.Time{},
	}
	for _, p := range positions {
		d.inbox.Next[p.TopicPartition()] = p.Offset
	}
	d.readUpTo.Store(time.Now().UnixMilli())
	return d
}

func (d *desk) run(ctx context.Context) error {
	d.fetcher = d.Site.Client.NewFetcher(ctx, nil, kafka.FetchOptions{MaxWait: deskWait})
	defer d.fetcher.Close()
	d.countOpen(d.cycle.Counts())
	for {
		current, changed := d.settings()
		if err := d.bind(ctx, current); err != nil {
			return err
		}
		if err := d.round(ctx); err != nil {
			return err
		}
		wait := partitionsEvery
		if due, ok := d.cycle.Due(); ok {
			wait = min(wait, time.Until(due))
		}
		select {
		case <-d.fetcher.Ready():
		case <-changed:
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// bind follows a version's topics, and those of open alerts: a swap that removes a sink still resolves its alerts there.
func (d *desk) bind(ctx context.Context, current *settings) error {
	if current == d.bound && time.Since(d.listed) < partitionsEvery {
		return nil
	}
	topics := current.rules.Topics()
	for _, a := range d.cycle.Open() {
		topics = append(topics, a.Topic)
	}
	if d.bound != nil {
		topics = append(topics, d.bound.rules.Topics()...)
	}
	partitions, err := alerts.Partitions(ctx, d.Site, topics)
	if err != nil {
		return err
	}
	for _, tp := range partitions {
		if !slices.Contains(d.partitions, tp) {
			d.fetcher.Seek(tp, d.inbox.Next[tp])
			d.heard[tp] = time.Now()
		}
	}
	for _, tp := range d.partitions {
		if !slices.Contains(partitions, tp) {
			d.fetcher.Remove(tp)
		}
	}
	d.bound, d.cycle.Rules, d.partitions, d.listed = current, current.rules, partitions, time.Now()
	return nil
}

// round handles what has arrived and what has fallen due.
func (d *desk) round(ctx context.Context) error {
	rejects, err := d.fetch()
	if err != nil {
		return err
	}
	now := time.Now()
	due, timed := d.cycle.Due()
	if timed = timed && !due.After(now); timed || d.inbox.HasAnswers() {
		brief, cancel := context.WithTimeout(ctx, catchUpFor)
		err := d.inbox.CatchUp(brief, d.partitions)
		if cancel(); err != nil && ctx.Err() == nil {
			d.Log.Warn("going on without the latest answers and alerts", "cause", err)
		}
	}
	taken := d.inbox.Len()
	rejects = append(rejects, d.inbox.Drain(&d.cycle, nil)...)
	if timed {
		d.cycle.Advance(now)
	}
	events := d.cycle.Take()
	if taken+len(events)+len(rejects) == 0 {
		return nil
	}
	if err := d.commit(ctx, events, rejects); err != nil {
		return err
	}
	d.tell(events, rejects)
	return nil
}

func (d *desk) fetch() (gaps []engine.Reject, err error) {
	oldest := time.Now()
	for _, tp := range d.partitions {
		res := d.fetcher.Take(tp)
		if res == nil {
			res = &kafka.Result{}
		} else if gap, ok := errors.AsType[*kafka.OutOfRangeError](res.Err); ok {
			if gap.Offset > 0 {
				origin := engine.Origin{Name: fmt.Sprintf("%s/%d", tp.Topic, tp.Partition), Offset: gap.Offset}
				gaps = append(gaps, engine.Reject{Origin: origin, Cause: site.Gap, Reason: "alerts or answers may have been removed before they were read: " + gap.Error()})
			}
			d.inbox.Next[tp] = gap.Resume()
			d.fetcher.Seek(tp, gap.Resume())
			continue
		} else if res.Err != nil {
			return nil, res.Err
		}
		for rec := new(kafka.Record); res.Read(rec); {
			d.inbox.Add(tp, rec)
		}
		d.inbox.Next[tp] = max(d.inbox.Next[tp], res.Next)
		if !res.AsOf.IsZero() && res.CaughtUp() {
			d.heard[tp] = res.AsOf
		}
		if d.heard[tp].Before(oldest) {
			oldest = d.heard[tp]
		}
	}
	d.readUpTo.Store(oldest.UnixMilli())
	return gaps, nil
}

func (d *desk) commit(ctx context.Context, events []alerts.Event, rejects []engine.Reject) error {
	var errs []error
	for _, e := range events {
		value, err := json.Marshal(e)
		errs = append(errs, err, d.batch.Append(kafka.TopicPartition{Topic: alerts.HistoryTopic(d.Site)}, []byte(e.Key()), value))
	}
	for _, r := range rejects {
		errs = append(errs, d.Site.AppendReject(d.batch, r))
	}
	var positions []site.Position
	for tp, offset := range d.inbox.Next {
		positions = append(positions, site.Position{Topic: tp.Topic, Partition: tp.Partition, Offset: offset})
	}
	if err := errors.Join(append(errs, appendEntry(d.batch, d.Site, deskKey, &entry{Desk: positions}))...); err != nil {
		return err
	}
	return d.transactor.Commit(ctx, d.batch, nil)
}

// tell logs and counts what has been committed.
func (d *desk) tell(events []alerts.Event, rejects []engine.Reject) {
	for _, e := range events {
		d.events.WithLabelValues(string(e.Change)).Inc()
		if e.Pages() && e.Alert.Severity.Rank() >= alerts.Urgent.Rank() && len(d.bound.Receivers) > 0 &&
			!slices.ContainsFunc(e.To, func(to alerts.Delivery) bool { return to.Page }) {
			d.unrouted.Inc()
			d.Log.Warn("no route matches, so nobody is paged", "alert", e.Alert.ID, "kind", e.Alert.Kind, "severity", e.Alert.Severity, "step", e.Alert.Step)
		}
	}
	if d.rejected.Add(float64(len(rejects))); len(rejects) > 0 {
		r := rejects[0]
		d.Log.Warn("answer or alert rejected", "origin", r.Origin.String(), "reason", r.Reason, "more", len(rejects)-1, "topic", d.Site.RejectsTopic())
	}
	d.countOpen(d.cycle.Counts())
}
