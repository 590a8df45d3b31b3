package core

import (
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

const summary = `set: {n: "count()", level: "mean(x)", spread: "std(x)", peak: "max(x)"}`

// hotPaths are the nodes that take every sample of a sensor.
var hotPaths = []struct{ name, node string }{
	{"map", `op: "map", set: y: "sqrt(x*x + 1)"`},
	{"filter", `op: "filter", where: "abs(x - 1) > 0.1"`},
	{"aggregate-tumbling", `op: "aggregate", size: "1s", ` + summary},
	{"aggregate-1s", `op: "aggregate", size: "1s", step: "500ms", ` + summary},
	{"aggregate-10m", `op: "aggregate", size: "10m", step: "500ms", ` + summary},
	{"aggregate-median", `op: "aggregate", size: "1s", step: "500ms", set: m: "median(x)"`},
	{"window-time", `op: "window", size: "2s", step: "1s"`},
	{"window-count", `op: "window", count: 100, step: 50`},
	{"window-trigger", `op: "window", trigger: "x > 5", before: "1s", after: "2s"`},
	{"machine", `op: "machine", vars: top: 0, states: {a: on: [{when: "x > 5", to: "b"}], b: {set: top: "max(top, x)", on: [{after: "1s", to: "a"}]}}`},
	{"alert", `op: "alert", when: "x > 100", kind: "k", severity: "alert"`},
}

type discard struct{ testing.TB }

func (discard) Emit(*graph.Sink, schemas.Record) {}
func (d discard) Reject(r engine.Reject)         { d.Fatal(r.Reason) }

// sensor returns an engine in its steady state, and a function that gives it the next samples at 50 Hz.
func sensor(t testing.TB, node string) (*engine.Engine, func(samples int)) {
	e := engine.New(pipetest.Plan(t, scene{schema: "x: number", settings: `lateness: "0"`}.text(node)), discard{t}, engine.Options{})
	in := &engine.Input{Record: schemas.Record{Key: "ann", Values: make([]schemas.Value, 1)}}
	feed := func(samples int) {
		for range samples {
			in.Time += int64(20 * time.Millisecond)
			in.Arrival, in.Values[0] = in.Time, schemas.FloatValue(float64(in.Time%701)/100)
			e.Offer(in)
		}
	}
	feed(100_000)
	return e, feed
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	for _, path := range hotPaths {
		_, feed := sensor(t, path.node)
		if n := testing.AllocsPerRun(5, func() { feed(2000) }); n > 0 {
			t.Errorf("%s: %v allocations for 2,000 records", path.name, n)
		}
	}
}

func BenchmarkNode(b *testing.B) {
	for _, path := range hotPaths {
		b.Run(path.name, func(b *testing.B) {
			e, feed := sensor(b, path.node)
			for b.Loop() {
				feed(1)
			}
			if _, err := e.Checkpoint(func(_ string, state []byte) { b.ReportMetric(float64(len(state)), "state-B") }); err != nil {
				b.Fatal(err)
			}
		})
	}
}
