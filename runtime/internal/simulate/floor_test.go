package simulate_test

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/runtime/internal/simulate/room"
	"github.com/fuseline/fuseline/schemas"
)

// The floors' rules were tuned on seeds 1, 2 and 2000, and the tiles' also on 61 and 62.
var (
	floorSeed   = flag.Uint64("floor.seed", 3000, "the seed of the floors' scenes")
	floorPeople = flag.Int("floor.people", 1, "how many simulated people act every scene")
	floorSet    = flag.String("floor.set", "", "the scenario's options, as `NAME=VALUE,...`")
)

// moment is a record of a sink or of the truth, timed from the start of its scene.
type moment struct {
	at     time.Duration
	fields map[string]any
}

// performance is what a pipeline made of a trial.
type performance struct {
	simulate.Trial
	t       testing.TB
	start   int64
	records map[string][]moment // by sink, with the truth
}

func loadFloor(t testing.TB, name string, tags ...string) *graph.Plan {
	t.Helper()
	plan, err := graph.Load("../../../pipelines/"+name, graph.Options{Tags: tags})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func floorTrial(t testing.TB, name string, n int, options map[string]string) simulate.Trial {
	t.Helper()
	scenario, _ := simulate.Lookup(name)
	trial, err := scenario.Trial(*floorSeed, n, options)
	if err != nil {
		t.Fatal(err)
	}
	return trial
}

func inputOf(t testing.TB, plan *graph.Plan, r simulate.Reading) *engine.Input {
	source, err := plan.Source(r.Source)
	if err != nil {
		t.Fatal(err)
	}
	values, err := source.Fields.FromNative(r.Fields)
	if err != nil {
		t.Fatal(err)
	}
	return &engine.Input{Record: schemas.Record{Key: r.Key, Time: r.Time, Values: values}, Source: source.Index}
}

// perform runs a trial through plans that have the same sources, and keeps the records of these sinks.
func perform(t testing.TB, trial simulate.Trial, plans []*graph.Plan, sinks ...string) []*performance {
	var shows []*performance
	var engines []*engine.Engine
	for _, plan := range plans {
		p := &performance{Trial: trial, t: t, records: map[string][]moment{}}
		for _, sink := range sinks {
			p.records[sink] = nil
		}
		shows, engines = append(shows, p), append(engines, engine.New(plan, p, engine.Options{Files: true}))
	}
	for r := range trial.Readings {
		var in *engine.Input
		if r.Source != simulate.Truth {
			in = inputOf(t, plans[0], r)
		}
		for i, p := range shows {
			if p.start == 0 {
				p.start = r.Time
			}
			if in != nil {
				engines[i].Offer(in)
			} else {
				p.records[r.Source] = append(p.records[r.Source], moment{time.Duration(r.Time - p.start), r.Fields})
			}
		}
	}
	for _, e := range engines {
		e.Finish()
	}
	return shows
}

func (p *performance) Emit(sink *graph.Sink, r schemas.Record) {
	if kept, ok := p.records[sink.Name]; ok {
		p.records[sink.Name] = append(kept, moment{time.Duration(r.Time - p.start), sink.Fields.Native(schemas.AppendClones(nil, r.Values))})
	}
}

func (p *performance) Reject(r engine.Reject) { p.t.Errorf("%s: rejected: %s", p.Scene, r.Reason) }

// falls returns the times of the fall alerts in this state.
func (p *performance) falls(state string) (times []time.Duration) {
	for _, m := range p.records["alerts"] {
		if m.fields["kind"] == "fall" && m.fields["state"] == state {
			times = append(times, m.at)
		}
	}
	return times
}

// truthAt returns the latest truth at a time.
func (p *performance) truthAt(at time.Duration) map[string]any {
	truth := p.records[simulate.Truth]
	i, _ := slices.BinarySearchFunc(truth, at+1, func(m moment, at time.Duration) int { return int(m.at - at) })
	return truth[max(i-1, 0)].fields
}

// eachScene performs every scene with each simulated person, under the default and the paper's strategy.
func eachScene(t *testing.T, name string, sinks []string, score func(strategy, n int, p *performance)) {
	options := map[string]string{}
	for setting := range strings.FieldsFuncSeq(*floorSet, func(r rune) bool { return r == ',' }) {
		option, value, _ := strings.Cut(setting, "=")
		options[option] = value
	}
	var tags []string
	if name == "mat" && options["rows"] != "" {
		tags = []string{"rows=" + options["rows"], "cols=" + options["cols"]}
	}
	plans := []*graph.Plan{loadFloor(t, name, tags...), loadFloor(t, name, append(tags, "strategy=paper")...)}
	for n := range *floorPeople * len(room.Scripts) {
		for strategy, p := range perform(t, floorTrial(t, name, n, options), plans, sinks...) {
			score(strategy, n, p)
		}
	}
}

// ratio counts how often something held.
type ratio struct{ yes, all int }

func (r *ratio) add(yes bool) {
	if r.all++; yes {
		r.yes++
	}
}

func (r *ratio) share() float64 { return float64(r.yes) / float64(r.all) }

// scores holds named ratios for the default strategy and for the paper's.
type scores map[string]*[2]ratio

func (s scores) add(name string, strategy int, yes bool) {
	if s[name] == nil {
		s[name] = new([2]ratio)
	}
	s[name][strategy].add(yes)
}

func (s scores) String() string {
	text := fmt.Sprintf("\n%-32s %21s %21s\n", "simulated", "default", "paper")
	for _, name := range slices.Sorted(maps.Keys(s)) {
		text += fmt.Sprintf("%-32s", name)
		for _, r := range s[name] {
			text += fmt.Sprintf(" %14s %5.1f%%", fmt.Sprint(r.yes, "/", r.all), 100*r.share())
		}
		text += "\n"
	}
	return text
}

func TestFloorScenesAreTheSameEveryTime(t *testing.T) {
	for _, name := range []string{"mat", "tiles"} {
		record := func(n int) (text []byte) {
			for r := range floorTrial(t, name, n, nil).Readings {
				line, err := r.MarshalJSON()
				if text = append(text, line...); err != nil || len(text) > 1<<18 {
					break
				}
			}
			return text
		}
		if first := record(0); !slices.Equal(first, record(0)) || slices.Equal(first, record(len(room.Scripts))) {
			t.Errorf("%s: a trial has to equal itself and no other", name)
		}
	}
}
