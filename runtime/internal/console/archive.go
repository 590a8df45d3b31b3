package console

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/console/history"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// inMemory is how many entries of each kind a history without a file holds.
const inMemory = 50_000

var historyKinds = []string{asAlert, asLocation, asState, asDaily}

// archivist turns records into the history's entries.
type archivist struct {
	sinks *shownSinks
	// last is each sink's and key's latest room or state. Only changes are kept.
	last map[subject]string
	// entries wait for the end of their fetch. Since says for each which erasure would cover it.
	entries []history.Entry
	since   []time.Time
	noted   map[kafka.TopicPartition]time.Time
	added   int
}

// archive copies the topics into the store, from where it stopped.
func (c *Console) archive(ctx context.Context) error {
	a := &archivist{
		sinks: &shownSinks{console: c, only: historyKinds}, last: map[subject]string{}, noted: map[kafka.TopicPartition]time.Time{},
	}
	events := alerts.HistoryTopic(c.worker.Site)
	from := map[kafka.TopicPartition]int64{}
	for _, sink := range append([]shownSink{{topic: events}}, a.sinks.current()...) {
		err := c.seek(ctx, from, sink.topic, func(tp kafka.TopicPartition) (time.Time, error) {
			reached, err := c.Store.Reached(ctx, tp.String())
			if reached.IsZero() && sink.Shows == asState { // it has a record for every frame
				return time.Now().Add(-recent), err
			}
			return slices.MaxFunc([]time.Time{reached, time.Now().Add(-c.Retention), time.UnixMilli(0)}, time.Time.Compare), err
		})
		if err != nil {
			return err
		}
	}
	topics := func(plan *graph.Plan) []string { return append(a.sinks.topics(plan), events) }
	return c.worker.FollowTopics(ctx, topics, from, func(res *kafka.Result, rec *kafka.Record) error {
		if res.Topic == events {
			a.takeEvent(rec)
		} else if sink := a.sinks.of(res.Topic, rec); sink != nil {
			a.takeRecord(sink, rec)
		}
		stamp := time.UnixMilli(rec.Timestamp)
		if res.Len() > 0 || len(a.entries) == 0 && stamp.Sub(a.noted[res.TopicPartition]) < time.Minute {
			return nil
		}
		a.noted[res.TopicPartition] = stamp
		err := c.store(ctx, a, res.TopicPartition, stamp)
		c.storeFailed.Store(err != nil)
		return err
	})
}

func (a *archivist) takeEvent(rec *kafka.Record) {
	if e, err := alerts.ParseEvent(rec.Value); err == nil && e.Alert != nil && e.Change != alerts.OnReminded {
		a.entries = append(a.entries, history.Entry{Key: e.Alert.Key, Time: e.Time, Kind: asAlert, Record: rec.Value})
		a.since = append(a.since, e.Alert.Raised)
	}
}

func (a *archivist) takeRecord(sink *shownSink, rec *kafka.Record) {
	var r struct {
		Key                        string
		Time                       time.Time
		Room, Spot, Posture, Label json.RawMessage
	}
	if json.Unmarshal(rec.Value, &r) != nil {
		return
	}
	if sink.Shows != asDaily {
		s, now := subject{key: r.Key, name: sink.Name}, string(slices.Concat(r.Room, r.Spot, r.Posture, r.Label))
		if a.last[s] == now {
			return
		}
		if len(a.last) > maxRecords {
			clear(a.last)
		}
		a.last[s] = now
	}
	// An entry lies no later than its record's arrival, so that an erasure finds it whatever the sensor's clock says.
	at := slices.MinFunc([]time.Time{r.Time, time.UnixMilli(rec.Timestamp)}, time.Time.Compare)
	a.entries = append(a.entries, history.Entry{Key: r.Key, Time: at, Kind: sink.Shows, Record: rec.Value})
	a.since = append(a.since, at)
}

func (c *Console) store(ctx context.Context, a *archivist, tp kafka.TopicPartition, reached time.Time) error {
	c.storeMu.Lock()
	defer c.storeMu.Unlock()
	var kept []history.Entry
	for i, e := range a.entries {
		if time.Since(e.Time) < c.Retention {
			c.erasures.unless(e.Key, a.since[i], func() { kept = append(kept, e) })
		}
	}
	a.entries, a.since = nil, nil
	err := c.Store.Add(ctx, kept, tp.String(), reached)
	if a.added += len(kept); !c.Store.Durable && a.added > inMemory/5 {
		a.added = 0
		for _, kind := range historyKinds {
			err = cmp.Or(err, c.Store.Trim(ctx, kind, inMemory))
		}
	}
	return err
}

// prune removes what is past the retention, and what has been erased.
func (c *Console) prune(ctx context.Context) error {
	for {
		if err := errors.Join(c.purge(ctx), c.Store.Prune(ctx, time.Now().Add(-c.Retention))); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-c.erased:
		case <-time.After(min(time.Hour, c.Retention)):
		}
	}
}

func (c *Console) history(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	query := r.URL.Query()
	q := history.Query{Key: query.Get("key"), Kind: query.Get("kind"), Before: query.Get("before")}
	if q.Kind != "" && !slices.Contains(historyKinds, q.Kind) || q.Kind == "" && q.Key == "" {
		return nil, failure(http.StatusBadRequest, `give a "key", or a "kind" out of %v, or both`, historyKinds)
	}
	var err error
	if q.Limit, err = number(r, "limit", 100, 1000); err != nil {
		return nil, err
	}
	page, err := c.Store.Read(r.Context(), q)
	if errors.Is(err, history.ErrCursor) {
		return nil, failure(http.StatusBadRequest, "%v", err)
	}
	return page, err
}

func (c *Console) keys(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	return c.Store.Keys(r.Context())
}

// export sends a key's whole history as JSON lines. It goes by pages, so that a slow download holds up no writer.
func (c *Console) export(w http.ResponseWriter, r *http.Request, user access.User) (any, error) {
	q := history.Query{Key: r.URL.Query().Get("key"), Limit: 1000}
	if q.Key == "" {
		return nil, failure(http.StatusBadRequest, `"key" is missing`)
	}
	c.worker.Log.Info("a key's history was exported", "by", user.Name)
	w.Header().Set("Content-Type", "application/x-ndjson")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": q.Key + ".jsonl"}))
	for {
		page, err := c.Store.Read(r.Context(), q)
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience))
		for _, e := range page.Entries {
			if err == nil {
				_, err = w.Write(append(encode(e), '\n'))
			}
		}
		if err != nil {
			panic(http.ErrAbortHandler) // half a history must not look like a whole one
		}
		if q.Before = page.Next; page.Next == "" {
			return written{}, nil
		}
	}
}
