package console

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/schemas"
)

// What a sink can be shown as. The last three and alerts are also the kinds of the history's entries.
const (
	asPicture  = "picture"
	asFloor    = "floor"
	asPosition = "position"
	asLocation = "location"
	asState    = "state"
	asDaily    = "daily"
	asAlert    = "alert"
)

// shownSink is an edge into a sink that the page can draw.
type shownSink struct {
	Name   string         `json:"name"`
	Shows  string         `json:"shows"`
	Fields schemas.Fields `json:"fields"`

	topic string
	// prefix starts each of its records, and tells them from others on the same topic.
	prefix []byte
}

// recognise tells from a record's fields what it can be shown as, or returns "".
func recognise(fields schemas.Fields) string {
	find := func(name string) (schemas.Type, bool) {
		if i := fields.Index(name); i >= 0 {
			return fields[i].Type, true
		}
		return schemas.Type{}, false
	}
	has := func(name string) bool { return fields.Index(name) >= 0 }
	is := func(name string, kind schemas.Kind) bool { t, ok := find(name); return ok && t.Kind == kind }
	x, _ := find("x")
	switch {
	case has("severity") && has("state") && has("id"):
		return "" // alerts are read from their history
	case is("cells", schemas.Matrix):
		return asPicture
	case is("posture", schemas.String), is("label", schemas.String):
		return asState
	case has("certainty") && has("x") && has("y"):
		return asFloor
	case has("x") && has("y") && (x.Unit == "m" || has("bound") || has("heading")):
		return asPosition
	case is("date", schemas.String):
		return asDaily
	case is("room", schemas.String):
		return asLocation
	}
	return ""
}

// shownSinks holds those of one version, and works them out again when that has changed.
type shownSinks struct {
	console *Console
	// only lists what they may show.
	only []string
	plan *graph.Plan
	list []shownSink
}

func (c *Console) sinksOf(plan *graph.Plan, only ...string) []shownSink {
	sinks := []shownSink{}
	for _, sink := range plan.Sinks {
		shows := recognise(sink.Fields)
		if !sink.JSON() || shows == "" || len(only) > 0 && !slices.Contains(only, shows) {
			continue
		}
		sinks = append(sinks, shownSink{sink.Name, shows, sink.Fields, c.worker.Site.SinkTopic(sink), append([]byte(`{"sink":`), encode(sink.Name)...)})
	}
	return sinks
}

func (s *shownSinks) topics(plan *graph.Plan) (topics []string) {
	for _, sink := range s.console.sinksOf(plan, s.only...) {
		topics = append(topics, sink.topic)
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

func (s *shownSinks) current() []shownSink {
	if plan, _ := s.console.worker.Current(); plan != s.plan {
		s.plan, s.list = plan, s.console.sinksOf(plan, s.only...)
	}
	return s.list
}

// of returns the sink that wrote a record, or nil.
func (s *shownSinks) of(topic string, rec *kafka.Record) *shownSink {
	for i, sink := range s.current() {
		if sink.topic == topic && bytes.HasPrefix(rec.Value, sink.prefix) {
			return &s.list[i]
		}
	}
	return nil
}

// recent is how far back a console that starts looks into the sinks that send all the time.
const recent = 10 * time.Minute

// followSinks publishes the latest record of each sink and key. It parses none, and copies one for each key and fetch.
func (c *Console) followSinks(ctx context.Context) error {
	sinks := &shownSinks{console: c, only: []string{asPicture, asFloor, asPosition, asLocation, asState}}
	from := map[kafka.TopicPartition]int64{}
	for _, sink := range sinks.current() {
		if sink.Shows == asLocation { // it speaks only on a change, which may be long ago
			continue
		}
		if err := c.seek(ctx, from, sink.topic, func(kafka.TopicPartition) (time.Time, error) { return time.Now().Add(-recent), nil }); err != nil {
			return err
		}
	}
	latest := map[subject]kafka.Record{}
	return c.worker.FollowTopics(ctx, sinks.topics, from, func(res *kafka.Result, rec *kafka.Record) error {
		if sink := sinks.of(res.Topic, rec); sink != nil {
			latest[subject{onRecord, string(rec.Key), sink.Name}] = *rec
		}
		if res.Len() > 0 {
			return nil
		}
		for s, rec := range latest {
			// A stray write with a line break in it could forge an event of the stream.
			if json.Valid(rec.Value) && !bytes.ContainsAny(rec.Value, "\r\n") {
				c.erasures.unless(s.key, time.UnixMilli(rec.Timestamp), func() { c.hub.publish(s, bytes.Clone(rec.Value), true) })
			}
		}
		clear(latest)
		return nil
	})
}

// seek notes, for each partition of a topic, the offset at the time that start gives.
func (c *Console) seek(ctx context.Context, from map[kafka.TopicPartition]int64, topic string, start func(kafka.TopicPartition) (time.Time, error)) error {
	partitions, err := c.worker.Site.Client.Partitions(ctx, topic)
	if err != nil {
		return err
	}
	for _, tp := range partitions {
		at, err := start(tp)
		if err != nil {
			return err
		}
		offsets, err := c.worker.Site.Client.OffsetsAt(ctx, at, tp)
		if err != nil {
			return err
		}
		if known, ok := from[tp]; !ok || offsets[tp] < known {
			from[tp] = offsets[tp]
		}
	}
	return nil
}
