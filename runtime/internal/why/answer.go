package why

import (
	"encoding/json"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Answer is an alert as it fired, and the path that led to it.
type Answer struct {
	ID       string    `json:"id"`
	Key      string    `json:"key"`
	Kind     string    `json:"kind"`
	Severity string    `json:"severity"`
	Message  string    `json:"message"`
	Time     time.Time `json:"time"`
	Pipeline string    `json:"pipeline"`
	Version  string    `json:"version"`
	// Node raised the alert, and is the last of the steps.
	Node   string           `json:"node"`
	Before schemas.Duration `json:"before"`
	Steps  []Step           `json:"steps"`

	plan *graph.Plan
	last int
}

// Step is a source or node, and what it gave for one key.
type Step struct {
	Name   string          `json:"name"`
	Op     string          `json:"op"`
	From   []string        `json:"from,omitempty"`
	Params json.RawMessage `json:"params,omitempty"`
	// Key and Until are the alert's. Before a rekey node they are those of the last record that went into it.
	Key   string    `json:"key"`
	Until time.Time `json:"until"`
	// Crossing is set for a rekey node that gave records.
	Crossing *Crossing `json:"crossing,omitempty"`
	// Count and Ranges cover the stretch before Until.
	Count  int     `json:"count"`
	Ranges []Range `json:"ranges"`
	// Records are the last ones, however old, and before them the last at which a text or a boolean changed.
	Records []Record `json:"records"`

	fields schemas.Fields
	place  int // in the order of flow
}

// Range is the extremes of a number. A brief peak, such as an impact, is seldom among the last records.
type Range struct {
	Field    string  `json:"field"`
	Least    Extreme `json:"least"`
	Greatest Extreme `json:"greatest"`
}

// Extreme is a value, and when it was first reached.
type Extreme struct {
	Value float64   `json:"value"`
	Time  time.Time `json:"time"`
}

// Record is a record as plain data.
type Record struct {
	Time   time.Time      `json:"time"`
	Fields map[string]any `json:"fields"`
}

func (s *Step) sumUp(recent []record, since time.Time, last int) {
	var all []Record
	var changes []int
	for i, r := range recent {
		all = append(all, Record{Time: time.Unix(0, r.time).UTC(), Fields: r.fields.Native(r.values)})
		if !all[i].Time.Before(since) {
			s.Count++
		}
		if i > 0 && i < len(recent)-last && changed(all[i-1], all[i]) {
			changes = append(changes, i)
		}
	}
	s.Ranges, s.Records = []Range{}, []Record{}
	for _, f := range s.fields {
		if r, ok := rangeOf(f.Name, all, since); ok {
			s.Ranges = append(s.Ranges, r)
		}
	}
	shown := changes[max(0, len(changes)-last):]
	for i := max(0, len(all)-last); i < len(all); i++ {
		shown = append(shown, i)
	}
	for _, i := range shown {
		s.Records = append(s.Records, all[i])
	}
}

// changed reports whether a state, a label or the like differs between two records.
func changed(before, after Record) bool {
	for name, v := range after.Fields {
		switch v.(type) {
		case string, bool:
			if before.Fields[name] != v {
				return true
			}
		}
	}
	return false
}

func rangeOf(field string, records []Record, since time.Time) (r Range, found bool) {
	for _, record := range records {
		x, ok := record.Fields[field].(float64)
		if i, whole := record.Fields[field].(int); whole {
			x, ok = float64(i), true
		}
		if !ok || record.Time.Before(since) {
			continue
		}
		if !found || x < r.Least.Value {
			r.Least = Extreme{x, record.Time}
		}
		if !found || x > r.Greatest.Value {
			r.Greatest = Extreme{x, record.Time}
		}
		r.Field, found = field, true
	}
	return r, found
}
