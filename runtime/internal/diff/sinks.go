package diff

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// examples is how many differences are spelt out for each sink.
const examples = 5

// Sink is how the records of a sink differ. Records are paired by key and time.
type Sink struct {
	Name    string `json:"name"`
	Same    int    `json:"same"`
	OnlyA   int    `json:"onlyA"`
	OnlyB   int    `json:"onlyB"`
	Changed int    `json:"changed"`
	// Largest is the greatest difference between two numbers, within the tolerance or not.
	Largest float64 `json:"largest"`
	// Fields counts the changed records by field, which tells a new label from a new score.
	Fields   map[string]int `json:"fields"`
	Examples []Example      `json:"examples"`
}

// Example is one record that differs.
type Example struct {
	Key  string    `json:"key"`
	Time time.Time `json:"time"`
	What string    `json:"what"`
}

// CompareSinks compares the sinks that hold no alerts. Numbers may differ by the tolerance.
func CompareSinks(a, b *Output, tolerance float64) []*Sink {
	sinks := []*Sink{}
	byTime := func(x, y record) int { return cmp.Compare(x.time, y.time) }
	for _, s := range union(a.records, b.records, byName) {
		if len(sinks) == 0 || sinks[len(sinks)-1].Name != s.name {
			sinks = append(sinks, &Sink{Name: s.name, Fields: map[string]int{}, Examples: []Example{}})
		}
		d, as, bs := sinks[len(sinks)-1], a.records[s], b.records[s]
		slices.SortStableFunc(as, byTime)
		slices.SortStableFunc(bs, byTime)
		for len(as)+len(bs) > 0 {
			switch {
			case len(bs) == 0 || len(as) > 0 && as[0].time < bs[0].time:
				d.count(&d.OnlyA, s.key, as[0].time, "only in A")
				as = as[1:]
			case len(as) == 0 || bs[0].time < as[0].time:
				d.count(&d.OnlyB, s.key, bs[0].time, "only in B")
				bs = bs[1:]
			default:
				d.compare(s.key, as[0], bs[0], tolerance)
				as, bs = as[1:], bs[1:]
			}
		}
	}
	return sinks
}

func (d *Sink) count(counter *int, key string, at int64, what string) {
	if *counter++; len(d.Examples) < examples {
		d.Examples = append(d.Examples, Example{key, time.Unix(0, at).UTC(), what})
	}
}

func (d *Sink) compare(key string, a, b record, tolerance float64) {
	if what := d.differs("", a.fields.Native(a.values), b.fields.Native(b.values), tolerance); what != "" {
		d.count(&d.Changed, key, a.time, what)
	} else {
		d.Same++
	}
}

// differs describes the first difference between two values as [schemas.Type.Native] gives them.
func (d *Sink) differs(path string, a, b any, tolerance float64) (first string) {
	if x, y, ok := both(a, b, number); ok {
		gap := min(math.Abs(x-y), math.MaxFloat64)
		if x == y {
			return ""
		}
		if d.Largest = max(d.Largest, gap); gap <= tolerance {
			return ""
		}
	} else if x, y, ok := both(a, b, parts); ok {
		for _, s := range union(x, y, byName) {
			what := d.differs(path+s.name, x[s], y[s], tolerance)
			if first = cmp.Or(first, what); what != "" && path == "" {
				d.Fields[s.name[1:]]++
			}
		}
		return first
	} else if fmt.Sprint(a) == fmt.Sprint(b) {
		return ""
	}
	return fmt.Sprintf("%s: %.60s → %.60s", path[1:], show(a), show(b))
}

func both[T any](a, b any, as func(any) (T, bool)) (x, y T, ok bool) {
	x, okA := as(a)
	y, okB := as(b)
	return x, y, okA && okB
}

func number(v any) (float64, bool) {
	if i, ok := v.(int); ok {
		return float64(i), true
	}
	x, ok := v.(float64)
	return x, ok
}

// parts names the members of a struct or the items of a list.
func parts(v any) (map[series]any, bool) {
	switch v := v.(type) {
	case map[string]any:
		out := map[series]any{}
		for name, member := range v {
			out[series{name: "." + name}] = member
		}
		return out, true
	case []any:
		return items(v), true
	case []float64:
		return items(v), true
	case [][]float64:
		return items(v), true
	}
	return nil, false
}

func items[T any](list []T) map[series]any {
	out := map[series]any{}
	for i, item := range list {
		out[series{name: fmt.Sprintf("[%d]", i)}] = item
	}
	return out
}

func show(v any) string {
	if v == nil {
		return "missing"
	}
	return fmt.Sprint(v)
}
