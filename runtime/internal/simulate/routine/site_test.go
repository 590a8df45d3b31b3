package routine_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/pipelines"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate/routine"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed to score the care unit on")
	seeds     = flag.Int("seeds", 0, "how many seeds to score it on, with four residents each")
)

const days = 45

// consequences are the further warnings that an event makes true.
var consequences = map[routine.Kind][]routine.Kind{
	routine.Decline:      {routine.Wandering}, // kind "deviation": the resident stays in their room
	routine.Agitation:    {routine.Wandering},
	routine.Restlessness: {routine.Agitation},
	routine.BrokenTag:    {routine.SilentTag},
}

func careUnit(t *testing.T, more string) *graph.Plan {
	t.Helper()
	text, err := pipelines.FS.ReadFile("sites/care-unit.cue")
	if err != nil {
		t.Fatal(err)
	}
	return pipetest.Plan(t, string(text)+more)
}

// story is 45 days of a unit, over the night on which the clocks change in spring or, for even seeds, in autumn.
type story struct {
	unit   *routine.Unit
	start  time.Time
	events []routine.Event
}

func newStory(t *testing.T, seed uint64, residents int) story {
	t.Helper()
	zone, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2025, [...]time.Month{time.October, time.March}[seed%2], 5, 0, 0, 0, 0, zone)
	unit := newUnit(t, routine.Options{Seed: seed, Residents: residents, Start: start, Rest: 4 * time.Minute})
	return story{unit, start, unit.Trouble(rand.New(rand.NewPCG(seed, 0)), days)}
}

// play feeds a run up to a time of day, in minutes.
func (s story) play(day, minute int, run *pipetest.Run) {
	for r := range s.unit.Until(s.start.AddDate(0, 0, day).Add(time.Duration(minute) * time.Minute)) {
		run.Send(r.Source, r.Key, time.Duration(r.Time), r.Fields)
	}
}

// score returns the events that no alert reported, and the warnings and worse that no event explains.
func (s story) score(run *pipetest.Run) (missed []routine.Event, unfounded []pipetest.Result) {
	missed = slices.Clone(s.events)
	for _, a := range run.Sink("alerts") {
		if a.Fields["state"] != "firing" || a.Fields["severity"] == "info" {
			continue
		}
		kind, at := routine.Kind(fmt.Sprint(a.Fields["kind"])), time.Unix(0, int64(a.Time))
		missed = slices.DeleteFunc(missed, func(e routine.Event) bool {
			return e.Resident == a.Key && e.Kind == kind && at.After(e.From.Add(-1)) && !at.After(e.Deadline())
		})
		if !slices.ContainsFunc(s.events, func(e routine.Event) bool {
			if e.Resident != a.Key || at.Before(e.From) {
				return false
			}
			follows := slices.Contains(consequences[e.Kind], kind) && !at.After(routine.Event{Kind: kind, To: e.To}.Deadline())
			return follows || e.Kind == kind && !at.After(e.Deadline())
		}) {
			unfounded = append(unfounded, a)
		}
	}
	return missed, unfounded
}

func TestEveryEventIsReportedThroughARestartAndASwap(t *testing.T) {
	const residents = 2
	s, plan := newStory(t, 1, residents), careUnit(t, "")
	run := pipetest.Topics(t, plan)
	s.play(16, 3*60, run)
	run.Finish() // a worker would read the waiting records again
	run.Restart()
	s.play(27, 14*60, run)
	run.Swap(careUnit(t, "#site: impact: 3.2\nnodes: charge: low: 25\nnodes: night: restless: 11\n#site: rooms: garden: {}"), nil)
	s.play(days, 10, run)

	missed, unfounded := s.score(run)
	if len(s.events) != len(routine.Kinds()) || len(missed) > 0 {
		t.Errorf("of %d events, these were missed: %v", len(s.events), missed)
	}
	if rate := float64(len(unfounded)) / (residents * days / 30.0); rate >= 1 {
		t.Errorf("%.2f false warnings per resident a month: %v", rate, unfounded)
	}
	if len(run.Rejects) > 0 {
		t.Errorf("%d rejects, the first for this reason: %s", len(run.Rejects), run.Rejects[0].Reason)
	}
	for _, a := range run.Sink("alerts") {
		if a.Fields["room"] == nil {
			t.Errorf("an alert without a room: %v", a)
		}
	}
	checkBaselines(t, run.Sink("daily"), s.start, residents)
}

// checkBaselines works each day's usual distance out afresh, from the daily records before it.
func checkBaselines(t *testing.T, daily []pipetest.Result, start time.Time, residents int) {
	t.Helper()
	if len(daily) != residents*days {
		t.Fatalf("%d daily records, want %d", len(daily), residents*days)
	}
	distances := map[string][]float64{}
	for _, d := range daily {
		before := distances[d.Key]
		if end := start.AddDate(0, 0, len(before)+1); int64(d.Time) != end.UnixNano() {
			t.Errorf("%s: a day ends at %v, want %v", d.Key, time.Unix(0, int64(d.Time)), end)
		}
		var want any
		if past := slices.Sorted(slices.Values(before[max(0, len(before)-30):])); len(past) >= 7 {
			want = (past[(len(past)-1)/2] + past[len(past)/2]) / 2
		}
		usual, _ := d.Fields["usual"].(map[string]any)
		if usual["distance"] != want {
			t.Errorf("%s on %s: the usual distance is %v, want %v", d.Key, d.Fields["date"], usual["distance"], want)
		}
		distance, _ := d.Fields["distance"].(float64)
		distances[d.Key] = append(before, distance)
	}
}

// TestScoreOverSeeds measures the figures of docs/systems/homecare.md.
func TestScoreOverSeeds(t *testing.T) {
	if *seeds == 0 {
		t.Skip("-seeds is not given")
	}
	plan := careUnit(t, "")
	var events, misses, warnings int
	for n := range uint64(*seeds) {
		s, run := newStory(t, *firstSeed+n, routine.Residents), pipetest.Topics(t, plan)
		s.play(days, 10, run)
		missed, unfounded := s.score(run)
		t.Logf("seed %d: missed %v, false %v", *firstSeed+n, missed, unfounded)
		events, misses, warnings = events+len(s.events), misses+len(missed), warnings+len(unfounded)
	}
	months := float64(*seeds) * routine.Residents * days / 30
	t.Logf("%d of %d events reported; %d false warnings in %g resident-months", events-misses, events, warnings, months)
	if misses > 0 || float64(warnings) >= months {
		t.Error("want every event, and under one false warning per resident a month")
	}
}
