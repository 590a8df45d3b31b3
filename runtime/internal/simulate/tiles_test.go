package simulate_test

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/runtime/internal/simulate/room"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// episode is a stretch of time in which the resident keeps one posture.
type episode struct {
	posture  string
	from, to time.Duration
}

// episodes lists those of 2 s or more in which the resident is on the floor.
func (p *performance) episodes() (all []episode) {
	for _, m := range p.records[simulate.Truth] {
		if posture := m.fields["posture"].(string); len(all) == 0 || all[len(all)-1].posture != posture {
			all = append(all, episode{posture: posture, from: m.at})
		}
		all[len(all)-1].to = m.at
	}
	return slices.DeleteFunc(all, func(e episode) bool {
		return e.to-e.from < 2*time.Second || e.posture == room.Moving || e.posture == "unknown"
	})
}

// published holds Daher's sensitivities.
var published = map[string]float64{"walking": 0.987, "standing": 0.923, "sitting": 0.952, "lying": 0.95, "falling": 0.941}

func TestTilesPassThePublishedSensitivities(t *testing.T) {
	s := scores{}
	var offBy []float64
	eachScene(t, "tiles", []string{"alerts", "posture"}, func(strategy, n int, p *performance) {
		check := func(name string, right bool) {
			if s.add(name, strategy, right); !right && strategy == 0 {
				t.Logf("trial %d, %s: wrong on %s", n+1, p.Scene, name)
			}
		}
		if fired := len(p.falls("firing")) > 0; p.Label == "fall" {
			check("falling", fired)
		} else {
			check("no alarm in other scenes", !fired)
			if strings.HasPrefix(p.Scene, "lie-") {
				check("no alarm on lying down", !fired)
			} else if p.Scene == "furniture" {
				check("no alarm on a sofa", !fired)
				frames := p.records["posture"]
				check("a sofa alone is nobody", frames[len(frames)-1].fields["posture"] == "unknown")
			}
		}
		for _, e := range p.episodes() {
			var frames ratio
			for _, m := range p.records["posture"] {
				if m.at < e.from || m.at > e.to {
					continue
				}
				right := m.fields["posture"] == e.posture
				frames.add(right)
				s.add("frames of "+e.posture, strategy, right)
				if truth := p.truthAt(m.at); strategy == 0 && p.Scene == "walk" && m.fields["x"] != nil {
					offBy = append(offBy, math.Hypot(m.fields["x"].(float64)-truth["x"].(float64), m.fields["y"].(float64)-truth["y"].(float64)))
				}
			}
			check(e.posture, frames.share() > 0.5)
		}
	})
	slices.Sort(offBy)
	t.Logf("%s a walker's place is off by a median of %.2f m", s, offBy[len(offBy)/2])
	for name, least := range published {
		// One miss among a person's few episodes says nothing about a rate near 95%.
		if got := s[name][0]; got.share() < least && got.all-got.yes > 1 {
			t.Errorf("%s: %.1f%%, and the paper has %.1f%%", name, 100*got.share(), 100*least)
		}
	}
}

// TestVibrationFeaturesByAUC ranks the features by how well their greatest change in a scene tells falls from the rest.
func TestVibrationFeaturesByAUC(t *testing.T) {
	plan := pipetest.Plan(t, `
		import "github.com/fuseline/fuseline/pipelines/tiles"
		sources: tiles.sources
		nodes: impact: tiles.#Impact & {from: "vibration", feature: "w1"}
		nodes: all: {op: "features", from: "impact.windows", rate: 50, groups: [
			{fields: ["shake"], features: ["wavelet"]},
			{fields: ["shake"], features: ["welch", "nonlinear", "rms"], last: 50},
		]}
		sinks: all: from: "all"`)
	changes := map[string]map[string][]float64{} // by feature and label
	for n := range *floorPeople * len(room.Scripts) {
		p := perform(t, floorTrial(t, "tiles", n, map[string]string{"stay": "3s"}), []*graph.Plan{plan}, "all")[0]
		windows := p.records["all"]
		if len(windows) == 0 {
			t.Fatalf("trial %d has no windows", n+1)
		}
		for name := range windows[0].fields {
			most := 0.0
			for i, w := range windows[1:] {
				most = max(most, math.Abs(w.fields[name].(float64)-windows[i].fields[name].(float64)))
			}
			if changes[name] == nil {
				changes[name] = map[string][]float64{}
			}
			changes[name][p.Label] = append(changes[name][p.Label], most)
		}
	}
	var table string
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		auc := areaUnderROC(changes[name]["fall"], changes[name]["adl"])
		if table += fmt.Sprintf("\n%-22s %.3f", strings.TrimPrefix(name, "shake_"), auc); name == "shake_rms" && auc < 0.9 {
			t.Errorf("the default feature has an AUC of %.3f", auc)
		}
	}
	t.Log(table)
}

// areaUnderROC is the chance that a positive scores above a negative, with ties as halves.
func areaUnderROC(positives, negatives []float64) (area float64) {
	for _, p := range positives {
		for _, n := range negatives {
			area += float64(1+cmp.Compare(p, n)) / 2
		}
	}
	return area / float64(len(positives)*len(negatives))
}
