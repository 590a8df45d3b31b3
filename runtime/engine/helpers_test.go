package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

type fields = pipetest.Fields

// lines shows results as "KEY TIME" and the named fields.
func lines(results []pipetest.Result, names ...string) []string {
	var out []string
	for _, r := range results {
		words := []string{r.Key, r.Time.String()}
		for _, name := range names {
			words = append(words, fmt.Sprint(r.Fields[name]))
		}
		out = append(out, strings.Join(words, " "))
	}
	return out
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func causes(run *pipetest.Run) []string {
	var out []string
	for _, r := range run.Rejects {
		out = append(out, r.Key+" "+string(r.Cause))
	}
	return out
}

// store stands for the state topic.
type store map[string][]byte

// restart checkpoints a run into the store, and goes on with an engine restored from that.
func (s store) restart(t pipetest.T, run *pipetest.Run) {
	t.Helper()
	clocks, err := run.Checkpoint(func(key string, state []byte) {
		if s[key] = slices.Clone(state); state == nil {
			delete(s, key)
		}
	})
	if err == nil {
		run.Engine = engine.New(run.Plan(), run, engine.Options{})
		err = run.Restore(clocks, s)
	}
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// fallSite is the Homecare detector under a name and with a threshold, beside a second sensor.
func fallSite(t testing.TB, node string, impact float64) *graph.Plan {
	return pipetest.Plan(t, fmt.Sprintf(`
		import "github.com/fuseline/fuseline/pipelines/homecare"
		sources: accel: schema: {x: number, y: number, z: number}
		sources: pulse: schema: bpm: int
		nodes: %s: homecare.#Fall & {from: "accel", impact: %v}
		sinks: alerts: from: %[1]q`, node, impact))
}

// falling is the sample of someone who falls at 5 s, and then lies on the floor.
func falling(at time.Duration) fields {
	switch {
	case at < 4700*ms:
		return fields{"x": 0, "y": 0, "z": 1}
	case at < 5*sec:
		return fields{"x": 0, "y": 0, "z": 0.2}
	case at < 5060*ms:
		return fields{"x": 4, "y": 0, "z": 2}
	}
	return fields{"x": 1, "y": 0, "z": 0}
}

// fall sends the samples of falling from one time up to another.
func fall(key string, from, to time.Duration, runs ...*pipetest.Run) {
	for at := from; at < to; at += 20 * ms {
		for _, run := range runs {
			run.Send("accel", key, at, falling(at))
		}
	}
}
