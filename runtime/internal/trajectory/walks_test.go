package trajectory_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/runtime/internal/trajectory"
	"github.com/fuseline/fuseline/schemas"
)

func load(t *testing.T, name string, tags ...string) *graph.Plan {
	t.Helper()
	plan, err := graph.Load(name, graph.Options{Tags: tags})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// run feeds one simulated walk to an engine, and gathers the tracks and the alerts.
type run struct {
	*engine.Engine
	trajectory.Tracks
	t      *testing.T
	alerts []alert
}

type alert struct{ state, message string }

func start(t *testing.T, plan *graph.Plan) *run {
	r := &run{t: t}
	r.Engine = engine.New(plan, r, engine.Options{Files: true})
	return r
}

func (r *run) Emit(sink *graph.Sink, record schemas.Record) {
	if sink.Name != trajectory.Sink {
		text := func(name string) string { return strings.Clone(record.Values[sink.Fields.Index(name)].Str()) }
		r.alerts = append(r.alerts, alert{text("state"), text("message")})
		return
	}
	layout, err := trajectory.NewLayout(sink.Fields)
	if err != nil {
		r.t.Fatal(err)
	}
	r.Of(record.Key).Add(layout, record)
}

func (r *run) Reject(reject engine.Reject) { r.t.Fatalf("rejected: %s", reject.Reason) }

func (r *run) feed(reading simulate.Reading) {
	if f := reading.Fields; reading.Source == simulate.Truth {
		p := trajectory.Point{Time: reading.Time, X: f["x"].(float64), Y: f["y"].(float64)}
		p.Fault, _ = f["fault"].(string)
		p.Kind, _ = f["kind"].(string)
		p.Due, _ = f["due"].(bool)
		track := r.Of(reading.Key)
		track.Truth = append(track.Truth, p)
		return
	}
	source, err := r.Plan().Source(reading.Source)
	if err != nil {
		r.t.Fatal(err)
	}
	values, err := source.Fields.FromNative(reading.Fields)
	if err != nil {
		r.t.Fatal(err)
	}
	r.Offer(&engine.Input{Record: schemas.Record{Key: reading.Key, Time: reading.Time, Values: values}, Source: source.Index})
}

func newWalk(t *testing.T, seed uint64, n int, options string) *simulate.Walk {
	t.Helper()
	set := map[string]string{}
	for option := range strings.FieldsSeq(options) {
		name, value, _ := strings.Cut(option, "=")
		set[name] = value
	}
	w, err := simulate.NewWalk(seed, n, set)
	if err != nil {
		t.Fatal(err)
	}
	w.Start = 0
	return w
}

func score(t *testing.T, plan *graph.Plan, seed uint64, walks int, options string) *trajectory.Score {
	t.Helper()
	var s trajectory.Score
	for n := range walks {
		r := start(t, plan)
		for reading := range newWalk(t, seed, n, options).Readings {
			r.feed(reading)
		}
		r.Finish()
		s.Add(r.Tracks...)
	}
	return &s
}

// The figures in the manual come from far more walks, of another seed.
const testSeed = 101

func share(count, of int) float64 { return float64(count) / float64(of) }

func TestSimulatedFaultsAreNamedAndCostLittle(t *testing.T) {
	t.Parallel()
	plan := load(t, "pipelines/tracking")
	sound, faulty := score(t, plan, testSeed, 4, "faults=none"), score(t, plan, testSeed, 4, "faults=all")
	var due, named int
	for kind, n := range faulty.Faults {
		if kind != "jump" {
			due, named = due+n.Due, named+n.Named
		}
	}
	if jumps := faulty.Faults["jump"]; due < 30 || share(named, due) < 0.98 || share(jumps.Named, jumps.Due) < 0.7 {
		t.Errorf("faults named: %v", faulty.Faults)
	}
	if rate := share(sound.Alarms, sound.Sound); rate < 0.0005 || rate > 0.002 || sound.Blamed > 0 {
		t.Errorf("without faults the alarm rate is %.5f for 0.001, and %d sensors are blamed", rate, sound.Blamed)
	}
	if faulty.RMSE() > 1.3*sound.RMSE() || faulty.Median() > 0.01 {
		t.Errorf("the RMSE is %.4f with faults and %.4f without; the median is %.4f", faulty.RMSE(), sound.RMSE(), faulty.Median())
	}
	for _, s := range []*trajectory.Score{sound, faulty} {
		if held := share(s.Held, s.Truths); held < 0.99 {
			t.Errorf("the bound holds for %.4f of the steps", held)
		}
	}
}

func TestTheAlarmRateIsKeptWhenTheNoiseIsNotAsStated(t *testing.T) {
	t.Parallel()
	plan := load(t, "pipelines/tracking", "falseAlarm=0.01")
	for _, noise := range []string{"0.5", "2"} {
		s := score(t, plan, testSeed, 1, "faults=none noise="+noise)
		if rate := share(s.Alarms, s.Sound); rate < 0.005 || rate > 0.02 {
			t.Errorf("with noise of %s kg the alarm rate is %.4f for 0.01", noise, rate)
		}
	}
}

func TestTwoPeopleShareAFloor(t *testing.T) {
	t.Parallel()
	s := score(t, load(t, "pipelines/tracking", "people=resident-1,resident-2"), testSeed, 2, "faults=none people=2 duration=60s")
	if s.RMSE() > 0.05 || share(s.Positions, s.Truths) < 0.9 {
		t.Errorf("the RMSE is %.3f over %d positions of %d", s.RMSE(), s.Positions, s.Truths)
	}
}

// worstBetween is the largest error of the first track in a stretch, in which it must have every position.
func (r *run) worstBetween(from, to time.Duration) float64 {
	track := *r.Tracks[0]
	track.Truth = slices.DeleteFunc(slices.Clone(track.Truth), func(p trajectory.Point) bool { return p.Time < int64(from) || p.Time > int64(to) })
	var s trajectory.Score
	if s.Add(&track); s.Positions != s.Truths || s.Truths == 0 {
		r.t.Errorf("from %v to %v there are %d positions for %d steps", from, to, s.Positions, s.Truths)
	}
	return s.Worst
}

func TestALostTrackIsFoundAgain(t *testing.T) {
	t.Parallel()
	plan := load(t, "pipelines/tracking")
	for n := range 4 {
		r := start(t, plan)
		for reading := range newWalk(t, testSeed, n, "faults=none duration=45s").Readings {
			// For ten seconds the walker goes on and no record says so.
			if at := time.Duration(reading.Time); at < 10*time.Second || at > 20*time.Second {
				r.feed(reading)
			}
		}
		if r.Finish(); r.worstBetween(30*time.Second, 45*time.Second) > 0.3 {
			t.Errorf("walk %d is still %.2f m off", n, r.worstBetween(30*time.Second, 45*time.Second))
		}
	}
}

func TestSwappingTheExclusionInAWalkKeepsTheTrack(t *testing.T) {
	t.Parallel()
	plans := []*graph.Plan{load(t, "pipelines/tracking"), load(t, "pipelines/tracking", "exclusion=bank"), load(t, "pipelines/tracking", "exclusion=none")}
	steady, swapped, swaps := start(t, plans[0]), start(t, plans[0]), 0
	for reading := range newWalk(t, testSeed, 0, "faults=none duration=40s").Readings {
		if time.Duration(reading.Time) > time.Duration(swaps+1)*5*time.Second {
			swaps++
			swapped.Swap(plans[swaps%len(plans)], nil)
		}
		steady.feed(reading)
		swapped.feed(reading)
	}
	steady.Finish()
	swapped.Finish()
	want, got := steady.Tracks[0].Positions, swapped.Tracks[0].Positions
	if len(got) != len(want) || swaps != 7 {
		t.Fatalf("%d swaps leave %d positions of %d", swaps, len(got), len(want))
	}
	for i, p := range want {
		if math.Hypot(got[i].X-p.X, got[i].Y-p.Y) > 0.03 || got[i].Bound > 3*p.Bound {
			t.Fatalf("with swaps a position is %+v, and without %+v", got[i], p)
		}
	}
}

func TestAnInjectedFaultRaisesOneAlertThatASwapToNoneResolves(t *testing.T) {
	t.Parallel()
	r, w := start(t, load(t, "pipelines/tracking")), newWalk(t, testSeed, 0, "faults=none duration=16s")
	sensor := ""
	for reading := range w.Readings {
		if r.feed(reading); reading.Source != simulate.Truth {
			continue
		}
		if name, ok := reading.Fields["fault"].(string); ok {
			sensor = name
		}
		switch time.Duration(reading.Time) {
		case 10 * time.Second:
			if err := w.Inject("bias", time.Minute); err != nil {
				t.Fatal(err)
			}
		case 14 * time.Second:
			r.Swap(load(t, "pipelines/tracking", "exclusion=none"), nil)
		}
	}
	r.Finish()
	if want := []alert{{"firing", "Faulty sensor: " + sensor}, {"resolved", "Faulty sensor: " + sensor}}; !slices.Equal(r.alerts, want) {
		t.Errorf("the alerts are %v, want %v", r.alerts, want)
	}
}
