package engine_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp/cmpopts"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// mixed has two sources, both kinds of timer, a join and an alert.
const mixed = `
	idle: "2s"
	sources: {a: schema: v: number, b: schema: w: number}
	nodes: {
		stat: {op: "aggregate", from: "a", size: "1s", step: "400ms", set: {peak: "max(v)", n: "count()"}}
		both: {op: "join", from: {s: "stat", b: "b"}, maxAge: "3s", flat: true}
		high: {op: "alert", from: "both", when: "peak + w > 110", for: "700ms", kind: "high", severity: "alert"}
		quiet: {op: "silence", from: "b", after: "3s", resume: true}
		around: {op: "window", from: "a", trigger: "v > 90", before: "300ms", after: "600ms"}
	}
	sinks: {for name, _ in nodes {(name): from: name}}
`

type event struct {
	source, key string
	at, arrival time.Duration
	value       int
}

func (e event) send(run *pipetest.Run) {
	run.SendAt(e.arrival, e.source, e.key, e.at, fields{map[string]string{"a": "v", "b": "w"}[e.source]: e.value})
}

// scene makes three keys' events in order of time, each arriving at once. One step in pauses is long.
func scene(random *rand.Rand, pauses int) []event {
	var events []event
	for _, key := range []string{"ada", "bo", "cy"} {
		for at := time.Duration(0); at < 40*sec; {
			if at += time.Duration(1+random.IntN(300)) * ms; pauses > 0 && random.IntN(pauses) == 0 {
				at += time.Duration(random.IntN(8000)) * ms
			}
			events = append(events, event{[]string{"a", "b"}[random.IntN(2)], key, at, at, random.IntN(100)})
		}
		events = append(events, event{"a", key, 50 * sec, 50 * sec, 0})
	}
	slices.SortStableFunc(events, func(x, y event) int { return cmp.Compare(x.at, y.at) })
	return events
}

// disorder delays each event by less than the lateness.
func disorder(random *rand.Rand, events []event) []event {
	events = slices.Clone(events)
	for i := range events {
		events[i].arrival += time.Duration(random.IntN(499)) * ms
	}
	slices.SortStableFunc(events, func(x, y event) int { return cmp.Compare(x.arrival, y.arrival) })
	return events
}

func perKey(t *testing.T, run *pipetest.Run) map[string][]pipetest.Result {
	t.Helper()
	expect(t, causes(run))
	out := map[string][]pipetest.Result{}
	for _, r := range run.Results {
		out[r.Key] = append(out[r.Key], r)
	}
	return out
}

func forSeeds(t *testing.T, check func(plan *graph.Plan, random *rand.Rand) (want, got map[string][]pipetest.Result)) {
	plan := pipetest.Plan(t, mixed)
	for seed := range uint64(25) {
		want, got := check(plan, rand.New(rand.NewPCG(seed, 1)))
		if len(want["ada"]) < 20 {
			t.Fatalf("seed %d gives too little output to compare", seed)
		}
		if fmt.Sprint(want) != fmt.Sprint(got) {
			t.Fatalf("seed %d:\n%.3000s", seed, gocmp.Diff(want, got, cmpopts.EquateEmpty()))
		}
	}
}

func fromFiles(t *testing.T, plan *graph.Plan, events []event) map[string][]pipetest.Result {
	run := pipetest.Files(t, plan)
	for _, e := range events {
		e.send(run)
	}
	run.Finish()
	return perKey(t, run)
}

// fromTopics calls between before each event.
func fromTopics(t *testing.T, plan *graph.Plan, events []event, between func(*pipetest.Run, event)) map[string][]pipetest.Result {
	run := pipetest.Topics(t, plan)
	for _, e := range events {
		if between != nil {
			between(run, e)
		}
		e.send(run)
	}
	run.Advance(int64(2 * time.Minute))
	return perKey(t, run)
}

func TestFileOutputPerKeyIgnoresInterleavingAndDisorder(t *testing.T) {
	forSeeds(t, func(plan *graph.Plan, random *rand.Rand) (want, got map[string][]pipetest.Result) {
		events := scene(random, 40)
		queues := map[string][]event{}
		for _, e := range disorder(random, events) {
			queues[e.key] = append(queues[e.key], e)
		}
		var shuffled []event
		for len(shuffled) < len(events) {
			key := []string{"ada", "bo", "cy"}[random.IntN(3)]
			n := min(len(queues[key]), 1+random.IntN(80))
			shuffled, queues[key] = append(shuffled, queues[key][:n]...), queues[key][n:]
		}
		return fromFiles(t, plan, events), fromFiles(t, plan, shuffled)
	})
}

func TestEachKeyBehavesAsIfItWereAlone(t *testing.T) {
	forSeeds(t, func(plan *graph.Plan, random *rand.Rand) (want, got map[string][]pipetest.Result) {
		events, want := disorder(random, scene(random, 40)), map[string][]pipetest.Result{}
		for _, key := range []string{"ada", "bo", "cy"} {
			want[key] = fromTopics(t, plan, slices.DeleteFunc(slices.Clone(events), func(e event) bool { return e.key != key }), nil)[key]
		}
		return want, fromTopics(t, plan, events, nil)
	})
}

// A live task moves the clock between batches, whose size depends on luck.
func TestTopicOutputIgnoresBatchSizeAndRestarts(t *testing.T) {
	forSeeds(t, func(plan *graph.Plan, random *rand.Rand) (want, got map[string][]pipetest.Result) {
		events, stored, batch := disorder(random, scene(random, 40)), store{}, 1+random.IntN(30)
		return fromTopics(t, plan, events, nil), fromTopics(t, plan, events, func(run *pipetest.Run, next event) {
			if random.IntN(batch) == 0 {
				run.Advance(run.Clock() + random.Int64N(int64(next.arrival)-run.Clock()+1))
				stored.restart(t, run)
			}
		})
	})
}

// Silence is counted in arrival time, so the sources here are not left to go idle.
func TestTopicOutputIgnoresDisorderWithinLateness(t *testing.T) {
	forSeeds(t, func(plan *graph.Plan, random *rand.Rand) (want, got map[string][]pipetest.Result) {
		patient := *plan
		patient.Idle *= 100
		events := scene(random, 40)
		return fromTopics(t, &patient, events, nil), fromTopics(t, &patient, disorder(random, events), nil)
	})
}
