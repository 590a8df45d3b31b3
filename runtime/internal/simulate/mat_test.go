package simulate_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/schemas"
)

// leftAlone returns when the resident came to lie with nobody else on the floor, for good.
func (p *performance) leftAlone() (since time.Duration) {
	for _, m := range p.records[simulate.Truth] {
		if m.fields["posture"] != "lying" || m.fields["people"] != 1 {
			since = m.at // the last moment before, which errs against the detector
		}
	}
	return since
}

func TestMatFindsFallsAndLittleElse(t *testing.T) {
	const found, alarmed = "falls found within 35 s", "other scenes with an alarm"
	s, slowest := scores{}, time.Duration(0)
	eachScene(t, "mat", []string{"alerts", "floor"}, func(strategy, n int, p *performance) {
		fired := p.falls("firing")
		right := len(fired) == 0
		if p.Label == "fall" {
			delay := time.Hour
			if len(fired) > 0 {
				delay = fired[0] - p.leftAlone()
			}
			right = delay <= 35*time.Second && len(p.falls("resolved")) == 0
			if p.Scene == "fall-then-left" {
				s.add("alarms before the helper left", strategy, delay < -time.Second)
			}
			if s.add(found, strategy, right); right && strategy == 0 {
				slowest = max(slowest, delay)
			}
		} else {
			s.add(alarmed, strategy, !right)
		}
		if s.add("right in "+p.Scene, strategy, right); !right && strategy == 0 {
			t.Logf("trial %d, %s: alarms at %v; alone from %v", n+1, p.Scene, fired, p.leftAlone())
		}
		for _, m := range p.records["floor"] {
			s.add("frames with the right count", strategy, fmt.Sprint(m.fields["people"]) == fmt.Sprint(p.truthAt(m.at)["people"]))
		}
	})
	t.Log(s, "the slowest alarm took", slowest)
	if s[found][0].share() <= 0.98 || s[alarmed][0].share() >= 0.02 {
		t.Error("the mat has to miss under 2% of falls and raise an alarm in under 2% of other scenes")
	}
}

func TestGaitAgreesWithTheWalk(t *testing.T) {
	plans := []*graph.Plan{loadFloor(t, "mat", "rows=32", "cols=64")}
	var steps, stride, cadence, speed float64
	for n := range 2 * *floorPeople {
		p := perform(t, floorTrial(t, "mat", n, map[string]string{"scene": "walk", "rows": "32", "cols": "64", "stay": "20s"}), plans, "gait")[0]
		for _, m := range p.records["gait"] {
			if truth := p.truthAt(m.at); truth["posture"] == "walking" {
				off := func(field string, want float64) float64 { return math.Abs(m.fields[field].(float64)/want - 1) }
				pace, step := truth["speed"].(float64), truth["step"].(float64)
				steps, stride, cadence, speed = steps+1, stride+off("stride", 2*step), cadence+off("cadence", 60*pace/step), speed+off("speed", pace)
			}
		}
	}
	t.Logf("%v footfalls: mean errors of stride %.1f%%, cadence %.1f%%, speed %.1f%%", steps, 100*stride/steps, 100*cadence/steps, 100*speed/steps)
	if steps < 10 || max(stride, cadence, speed)/steps > 0.1 {
		t.Error("want ten footfalls or more, and errors under 10%")
	}
}

// twoHours is a scene at a low frame rate, so that its hours take a moment.
func twoHours(t *testing.T, n int, scene string) simulate.Trial {
	return floorTrial(t, "mat", n, map[string]string{"scene": scene, "stay": "2h", "rate": "1"})
}

func TestLyingStillForTwoHoursKeepsTheAlertOpen(t *testing.T) {
	plans := []*graph.Plan{loadFloor(t, "mat")}
	for n := range *floorPeople {
		p := perform(t, twoHours(t, n, "hard-fall"), plans, "alerts")[0]
		if len(p.falls("firing")) != 1 || len(p.falls("resolved")) != 0 {
			t.Errorf("trial %d: fired at %v and resolved at %v; want one alert that stays open", n+1, p.falls("firing"), p.falls("resolved"))
		}
	}
}

func TestASofaRaisesNothingInTwoHours(t *testing.T) {
	plans := []*graph.Plan{loadFloor(t, "mat")}
	for n := range *floorPeople {
		p := perform(t, twoHours(t, n, "furniture"), plans, "alerts", "floor")[0]
		var most, last float64
		for _, m := range p.records["floor"] {
			last = m.fields["load"].(float64)
			most = max(most, last)
		}
		if len(p.falls("firing")) > 0 || most < 35 || last > 5 {
			t.Errorf("trial %d: alarms at %v, and the load went from %.1f to %.1f kg; want none, and a sofa that fades", n+1, p.falls("firing"), most, last)
		}
	}
}

type discard struct{}

func (discard) Emit(*graph.Sink, schemas.Record) {}
func (discard) Reject(r engine.Reject)           { panic(r.Reason) }

// BenchmarkMat times the whole of pipelines/mat in the engine, from decoded readings
// to sinks. Each mat of 16×32 cells has someone lying on it.
func BenchmarkMat(b *testing.B) {
	var frames [][]int
	for r := range floorTrial(b, "mat", 0, nil).Readings {
		if cells, ok := r.Fields["cells"].([]int); ok {
			frames = append(frames, append([]int(nil), cells...))
		}
	}
	frames = frames[len(frames)-140:]
	for _, strategy := range []string{"default", "paper"} {
		for _, mats := range [][2]int{{1, 1}, {5, 2}} {
			rows, cols := 16*mats[0], 32*mats[1]
			b.Run(fmt.Sprintf("%s/%dx%d", strategy, rows, cols), func(b *testing.B) {
				plan := loadFloor(b, "mat", "strategy="+strategy, fmt.Sprint("rows=", rows), fmt.Sprint("cols=", cols))
				var inputs []*engine.Input
				for _, frame := range frames {
					cells := make([]int, rows*cols)
					for i := range cells {
						cells[i] = frame[i/cols%16*32+i%32]
					}
					inputs = append(inputs, inputOf(b, plan, simulate.Reading{Source: "frame", Key: "room", Fields: map[string]any{"cells": cells}}))
				}
				e := engine.New(plan, discard{}, engine.Options{Files: true})
				for i := 0; b.Loop(); i++ {
					in := inputs[i%len(inputs)]
					in.Time = int64(i) * int64(time.Second) / 14
					e.Offer(in)
				}
			})
		}
	}
}
