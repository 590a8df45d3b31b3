package console

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
	"github.com/fuseline/fuseline/schemas"
)

// These bound one look at a node: its input, its time, and its answer.
const (
	replayOffsets = 100_000
	replayWithin  = 10 * time.Second
	keptRecords   = 1000
	keptBytes     = 2 << 20
)

// takeTurn waits until no other request does heavy work.
func (c *Console) takeTurn(ctx context.Context) (done func(), err error) {
	select {
	case c.replaying <- struct{}{}:
		return func() { <-c.replaying }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// records works out a part's recent output by replaying its input. That needs nothing of the worker that runs it.
func (c *Console) records(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	query := r.URL.Query()
	seconds, err := number(r, "seconds", 60, 7*24*3600)
	if err != nil {
		return nil, err
	}
	plan, _ := c.worker.Current()
	if plan, err = narrow(plan, query.Get("node"), query.Get("sink")); err != nil {
		return nil, failure(http.StatusNotFound, "%v", err)
	}
	done, err := c.takeTurn(r.Context())
	if err != nil {
		return nil, err
	}
	defer done()
	ctx, cancel := context.WithTimeout(r.Context(), replayWithin)
	defer cancel()
	now, span := time.Now(), time.Duration(seconds)*time.Second
	var stretch *rewind.Stretch
	for ; stretch == nil || stretch.Size() > replayOffsets; span /= 2 {
		if stretch, err = rewind.Resolve(ctx, c.worker.Site.Client, rewind.Range{From: now.Add(-span), To: now}, plan); err != nil {
			return nil, err
		}
		seconds = int(span.Seconds())
	}
	out := &tail{erasures: &c.erasures, key: query.Get("key"), keys: map[string]bool{}, records: []json.RawMessage{}, encoders: map[*graph.Sink]*codec.Encoder{}}
	if _, err := stretch.Replay(ctx, plan, out, rewind.Options{}); ctx.Err() != nil {
		return nil, failure(http.StatusServiceUnavailable, "the replay takes over %s; ask for a shorter time", replayWithin)
	} else if err != nil {
		return nil, err
	}
	return map[string]any{"seconds": seconds, "keys": append([]string{}, slices.Sorted(maps.Keys(out.keys))...), "records": out.records}, nil
}

// narrow returns the part of a plan that leads to one node or sink.
func narrow(plan *graph.Plan, node, sink string) (*graph.Plan, error) {
	only := *plan
	sinks := slices.DeleteFunc(slices.Clone(plan.Sinks), func(s *graph.Sink) bool { return s.Name != sink })
	if len(sinks) == 0 {
		only.Sinks = nil
		tapped, err := only.Tap(cmp.Or(node, sink))
		if err != nil {
			return nil, err
		}
		sinks = tapped.Sinks
	}
	only.Sources, only.Nodes, only.Sinks = nil, nil, nil
	needed := map[string]bool{}
	for i, s := range sinks {
		copied := *s
		copied.Index, needed[s.From] = i, true
		only.Sinks = append(only.Sinks, &copied)
	}
	for _, n := range slices.Backward(plan.Nodes) {
		if needed[n.Name] {
			only.Nodes = append(only.Nodes, n)
			for _, edge := range n.From {
				needed[edge.Name] = true
			}
		}
	}
	slices.Reverse(only.Nodes)
	for _, s := range plan.Sources {
		if copied := *s; needed[s.Name] {
			copied.Index = len(only.Sources)
			only.Sources = append(only.Sources, &copied)
		}
	}
	return &only, nil
}

// tail is an [engine.Output] that keeps the last records, of one key if that is set.
type tail struct {
	erasures *erasures
	key      string
	keys     map[string]bool
	records  []json.RawMessage
	bytes    int
	encoders map[*graph.Sink]*codec.Encoder
}

func (t *tail) Emit(sink *graph.Sink, r schemas.Record) {
	t.erasures.unless(r.Key, time.Unix(0, r.Time), func() {
		if len(t.keys) < keptRecords {
			t.keys[r.Key] = true
		}
		if t.key != "" && r.Key != t.key {
			return
		}
		if t.encoders[sink] == nil {
			t.encoders[sink] = codec.NewRecordEncoder(sink.Fields)
		}
		line := t.encoders[sink].Append(nil, &r)
		t.records, t.bytes = append(t.records, line), t.bytes+len(line)
		for len(t.records) > keptRecords || t.bytes > keptBytes && len(t.records) > 1 {
			t.bytes, t.records[0], t.records = t.bytes-len(t.records[0]), nil, t.records[1:]
		}
	})
}

func (*tail) Reject(engine.Reject) {}
