package core

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/fuseline/fuseline/operators/internal/expression"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestTheLastWindowClosesAfterItsDeviceHasStopped(t *testing.T) {
	scene{
		schema: "x: number",
		node:   `op: "aggregate", size: "1m", set: {n: "count()", high: "count(x > 1)", share: "mean(x > 1)"}`,
		input:  "0 x=1; 59999ms x=2; 5m x=3; wait 1h",
		want:   "1m0s high=1 n=2 share=0.5; 6m0s high=1 n=1 share=1",
	}.check(t)
}

func TestEveryWindowIsThereWhenTheStepDoesNotDivideTheSize(t *testing.T) {
	scene{
		node:  `op: "aggregate", size: "5s", step: "2s", set: {begins: "seconds(start)", n: "count()"}`,
		input: "10s; 10999ms; 11s; 12s; wait 1m",
		want:  "11s begins=6 n=2; 13s begins=8 n=4; 15s begins=10 n=4; 17s begins=12 n=1",
	}.check(t)
}

func TestTheDeviationOfOneValueOrEqualValuesIsZero(t *testing.T) {
	scene{
		schema: "x?: number",
		node:   `op: "aggregate", size: "3s", set: {n: "count(x)", spread: "std(x)"}`,
		input:  "0 x=0.1; 3s x=0.1; 4s x=0.1; 5s x=0.1; 6s; wait 1m",
		want:   "3s n=1 spread=0; 6s n=3 spread=0; 9s n=0",
	}.check(t)
}

func TestAValueThatWouldOverflowIsRejected(t *testing.T) {
	scene{
		schema:  "x: number",
		node:    `op: "aggregate", size: "3s", set: {n: "count()", spread: "std(x)"}`,
		input:   "0 x=1; 1s x=1e300; 2s x=3; wait 1m",
		want:    "3s n=2 spread=1",
		rejects: []string{"too large for std(x)"},
	}.check(t)
}

func TestCalendarDaysFollowTheClocks(t *testing.T) {
	scene{
		settings: `timezone: "Europe/Paris"`,
		node:     `op: "aggregate", days: 1, dayStart: "07:00", set: {n: "count()", long: "hours(time - start)"}`,
		input:    "2026-03-28T06:00:00Z; 2026-03-29T04:59:59Z; 2026-03-29T05:00:00Z; 2026-10-25T05:59:59Z; wait 1h",
		want:     "2026-03-29T05:00:00Z long=23 n=2; 2026-03-30T05:00:00Z long=24 n=1; 2026-10-25T06:00:00Z long=25 n=1",
	}.check(t)
	scene{
		schema: "x: int",
		node:   `op: "aggregate", days: 2, set: x: "sum(x)"`,
		input:  "1h x=1; 25h x=2; wait 100h",
		want:   "24h0m0s x=1; 48h0m0s x=3; 72h0m0s x=2",
	}.check(t)
}

type reading struct {
	at, arrival time.Duration
	x           float64
}

// readings come in order of time, with pauses and with backlogs that arrive late.
func readings(random *rand.Rand) []reading {
	all := make([]reading, 150)
	at, arrival := -20*time.Second, time.Duration(0)
	for i := range all {
		at += time.Duration(1+random.IntN(5)) * 100 * time.Millisecond
		switch random.IntN(25) {
		case 0:
			at += time.Duration(random.IntN(12)) * time.Second
		case 1:
			arrival += time.Duration(random.IntN(8)) * time.Second
		}
		arrival = max(arrival, at+20*time.Second)
		all[i] = reading{at, arrival, math.Round(random.NormFloat64()*1000) / 8}
	}
	return all
}

// The reference collects each window afresh, from the readings that came before it closed.
func TestWindowsMatchANaiveReference(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 2))
		size, step := time.Duration(1+random.IntN(30))*300*time.Millisecond, time.Duration(1+random.IntN(10))*200*time.Millisecond
		run := pipetest.Topics(t, pipetest.Plan(t, fmt.Sprintf(`lateness: "0", idle: "1s"
			sources: in: schema: x: number
			nodes: [string]: {from: "in", size: "%v", step: "%v"}
			nodes: samples: op: "window"
			nodes: figures: {op: "aggregate", set: x: "[count(), sum(x), mean(x), std(x), min(x), max(x), first(x), last(x), quantile(x, 0.3)]"}
			sinks: {samples: from: "samples", figures: from: "figures"}`, size, step)))
		windows := map[time.Duration][]float64{}
		closed := time.Duration(math.MinInt64)
		var now time.Duration
		for _, r := range readings(random) {
			run.Advance(int64(r.arrival))
			if now = r.arrival; len(run.Results) > 0 {
				closed = run.Results[len(run.Results)-1].Time
			}
			for start := r.at.Truncate(step) + step; start+size > max(r.at, closed); start -= step {
				if start <= r.at {
					windows[start+size] = append(windows[start+size], r.x)
				}
			}
			run.SendAt(now, "in", "ann", r.at, pipetest.Fields{"x": r.x})
			if run.Wait(1); random.IntN(10) == 0 {
				run.Restart()
			}
		}
		run.Wait(time.Hour)
		if len(run.Rejects) > 0 || len(run.Sink("samples")) != len(windows) || len(run.Sink("figures")) != len(windows) {
			t.Fatalf("seed %d: %d results for %d windows, rejects %v", seed, len(run.Results), len(windows), run.Rejects)
		}
		for _, r := range run.Results {
			want := windows[r.Time]
			if r.Sink == "figures" {
				want = figures(want)
			}
			if got := r.Fields["x"].([]float64); !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
				t.Fatalf("seed %d, size %v, step %v: %s at %v\n got %v\nwant %v", seed, size, step, r.Sink, r.Time, got, want)
			}
		}
	}
}

func figures(xs []float64) []float64 {
	n := len(xs)
	mean, variance := stat.PopMeanVariance(xs, nil)
	sorted := slices.Sorted(slices.Values(xs))
	return []float64{float64(n), mean * float64(n), mean, math.Sqrt(variance), sorted[0], sorted[n-1], xs[0], xs[n-1], expression.Quantile(sorted, 0.3)}
}

func TestQuantilesOfManyValuesAreCloseInRank(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, scene{schema: "x: number"}.text(
		`op: "aggregate", size: "1h", set: q: "[quantile(x, 0), quantile(x, 0.01), median(x), quantile(x, 0.99), quantile(x, 1)]"`)))
	random, xs := rand.New(rand.NewPCG(1, 2)), make([]float64, 20_000)
	for i := range xs {
		xs[i] = random.ExpFloat64()
		run.Send("in", "ann", time.Duration(i)*time.Millisecond, pipetest.Fields{"x": xs[i]})
	}
	run.Finish()
	slices.Sort(xs)
	for i, q := range []float64{0, 0.01, 0.5, 0.99, 1} {
		rank, _ := slices.BinarySearch(xs, run.Results[0].Fields["q"].([]float64)[i])
		if got := float64(rank) / float64(len(xs)-1); math.Abs(got-q) > 0.004*math.Sqrt(q*(1-q)) {
			t.Errorf("quantile %v has the rank %v", q, got)
		}
	}
}
