// Package diff compares what two pipelines make of the same input.
package diff

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Output gathers what one pipeline emits. The zero value is ready.
type Output struct {
	alerts  map[series][]*Alert
	open    map[[2]string]*Alert // by sink and id
	records map[series][]record
}

// series is one key's alerts of a kind, or its records in a sink.
type series struct{ name, key string }

type record struct {
	time   int64
	fields schemas.Fields
	values []schemas.Value
}

// Alert is one episode, from its first firing record on.
type Alert struct {
	Time time.Time `json:"time"`
	// Severity is the last, and so the highest. Message is the first.
	Severity string    `json:"severity"`
	Message  string    `json:"message"`
	Resolved time.Time `json:"resolved,omitzero"`
}

// Emit takes a sink's record.
func (o *Output) Emit(sink *graph.Sink, r schemas.Record) {
	if o.alerts == nil {
		o.alerts, o.open, o.records = map[series][]*Alert{}, map[[2]string]*Alert{}, map[series][]record{}
	}
	text := func(name string) string {
		if i := sink.Fields.Index(name); i >= 0 && r.Values[i].Kind() == schemas.String {
			return r.Values[i].Str()
		}
		return ""
	}
	if !sink.Alerts || text("id") == "" || text("kind") == "" {
		s := series{sink.Name, r.Key}
		o.records[s] = append(o.records[s], record{r.Time, sink.Fields, schemas.AppendClones(nil, r.Values)})
		return
	}
	id, at := [2]string{sink.Name, text("id")}, time.Unix(0, r.Time).UTC()
	alert := o.open[id]
	if alert == nil && text("state") == "firing" {
		alert = &Alert{Time: at, Message: text("message")}
		s := series{text("kind"), r.Key}
		o.open[id], o.alerts[s] = alert, append(o.alerts[s], alert)
	}
	if alert == nil {
		return // it fired before the range
	}
	if alert.Severity = text("severity"); text("state") == "resolved" {
		alert.Resolved = at
	}
}

// union lists the series of both maps in order.
func union[T any](a, b map[series]T, order func(x, y series) int) []series {
	all := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.SortFunc(all, order)
	return slices.Compact(all)
}

func byKey(x, y series) int  { return cmp.Or(cmp.Compare(x.key, y.key), cmp.Compare(x.name, y.name)) }
func byName(x, y series) int { return cmp.Or(cmp.Compare(x.name, y.name), cmp.Compare(x.key, y.key)) }
