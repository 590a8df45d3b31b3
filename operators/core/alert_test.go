package core

import (
	"fmt"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// pulse completes a scene whose nodes give only an alert's conditions.
func pulse(t *testing.T, s scene) {
	t.Helper()
	const alert = `op: "alert", kind: "fast", severity: "warning", `
	s.schema, s.node = "bpm?: int, room?: string, again?: bool", alert+s.node
	for i := range s.swaps {
		s.swaps[i] = alert + s.swaps[i]
	}
	if s.show == "" {
		s.show = "id state"
	}
	s.check(t)
}

func TestAnAlertFiresAfterItsDeviceHasStopped(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", for: "30s", message: "Pulse is {bpm}"`,
		input: "0 bpm=110; 1s bpm=120; wait 100h",
		show:  "id state kind severity message",
		want:  "30s #1 state=firing kind=fast severity=warning message=Pulse is 120",
	})
}

func TestAConditionMustHoldForItsWholeDuration(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", for: "5s"`,
		input: "0 bpm=110; 4999ms bpm=90; 6s bpm=110; 11s bpm=90",
		want:  "11s #1 state=firing; 11s #1 state=resolved",
	})
}

func TestAValueThatHoversGivesOneAlert(t *testing.T) {
	const hovering = "0 bpm=101; 1s bpm=99; 2s bpm=101; 3s bpm=99; 4s bpm=101; 5s bpm=80; 8s bpm=80"
	pulse(t, scene{node: `when: "bpm > 100", clear: "bpm < 90"`, input: hovering, want: "0s #1 state=firing; 5s #1 state=resolved"})
	pulse(t, scene{node: `when: "bpm > 100", clearFor: "3s"`, input: hovering, want: "0s #1 state=firing; 8s #1 state=resolved"})
	pulse(t, scene{node: `when: "bpm > 100", cooldown: "1m"`, input: hovering + "; wait 1h", want: "0s #1 state=firing; 1s #1 state=resolved"})
}

func TestAPauseInTheDataGivesOneAlert(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100"`,
		input: "0 bpm=110; 1s; 5m bpm=110; 100h bpm=110; 101h bpm=70",
		want:  "0s #1 state=firing; 101h0m0s #1 state=resolved",
	})
}

func TestACooldownDelaysAnAlertAndDoesNotLoseIt(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", cooldown: "1m"`,
		input: "0 bpm=110; 1s bpm=70; 2s bpm=110; wait 5m",
		want:  "0s #1 state=firing; 1s #1 state=resolved; 1m1s #2 state=firing",
	})
}

func TestASecondEventIsASecondAlert(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", anew: "again"`,
		input: "0 bpm=110; 0 bpm=70; 0 bpm=110; 2s bpm=110 again=true; 3s @bob bpm=110",
		want: `0s #1 state=firing; 0s #1 state=resolved; 0s #2 state=firing
			2s #2 state=resolved; 2s #3 state=firing; 3s @bob #4 state=firing`,
	})
}

func TestSeverityRisesUnderTheSameIDAndNeverFalls(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", rise: {alert: "bpm > 130", critical: "bpm > 150"}, keep: ["room"]`,
		input: "0 bpm=110 room=bed; 1s bpm=160; 2s bpm=140 room=hall; 3s bpm=160; 4s bpm=70",
		show:  "id state severity room",
		want: `0s #1 state=firing severity=warning room=bed; 1s #1 state=firing severity=critical room=bed
			4s #1 state=resolved severity=critical room=bed`,
	})
}

func TestEachValueOfPerHasItsOwnAlert(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100", per: "room"`,
		input: "0 bpm=110 room=a; 1s bpm=110 room=b; 2s bpm=70 room=a",
		show:  "id state room",
		want:  "0s #1 state=firing room=a; 1s #2 state=firing room=b; 2s #1 state=resolved room=a",
	})
}

func TestAFailingMessageDoesNotStopAnAlert(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm < 30", message: "A beat every {60 / bpm} s"`,
		input: "0 bpm=0", want: "0s #1 state=firing", counts: "failed_details=1",
	})
}

func TestAnOpenAlertSurvivesAnyEditOfItsRule(t *testing.T) {
	pulse(t, scene{
		node:  `when: "bpm > 100"`,
		swaps: []string{`when: "bpm > 120", for: "5s", per: "room", keep: ["bpm"], message: "{bpm}"`},
		input: "0 bpm=110; swap; 5s bpm=130 room=a; 20s bpm=110 room=a",
		want:  "0s #1 state=firing; 20s #1 state=resolved",
	})
}

func TestAnOpenAlertPassesToAnotherStrategyOrIsResolved(t *testing.T) {
	strategy := func(name, params string) *graph.Plan {
		return pipetest.Plan(t, fmt.Sprintf(`sources: in: schema: bpm: int
			nodes: %s: {op: "alert", from: "in", severity: "alert", %s}
			sinks: out: from: "%[1]s"`, name, params))
	}
	first := strategy("fixed", `kind: "fast", when: "bpm > 100"`)
	for next, want := range map[*graph.Plan]string{
		strategy("learned", `kind: "fast", when: "bpm > 90", for: "3s", keep: ["bpm"]`): "0s #1 state=firing\n9s #1 state=resolved",
		strategy("slow", `kind: "slow", when: "bpm < 50"`):                              "0s #1 state=firing\n0s #1 state=resolved",
	} {
		run := pipetest.Topics(t, first)
		run.Send("in", "ann", 0, pipetest.Fields{"bpm": 110})
		run.Wait(time.Second)
		run.Swap(next, nil)
		run.Send("in", "ann", 5*time.Second, pipetest.Fields{"bpm": 95})
		run.Send("in", "ann", 9*time.Second, pipetest.Fields{"bpm": 70})
		run.Wait(time.Second)
		if got := (scene{show: "id state"}).print(run.Results); got != want {
			t.Errorf("got:\n%s\nwant:\n%s", got, want)
		}
	}
}
