package care_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

func oneNode(schema, node string) string {
	return fmt.Sprintf("sources: in: schema: {%s}\nnodes: it: {from: \"in\", %s}\nsinks: out: from: \"it\"\n", schema, node)
}

func TestStrongestLevelIsTheHighestOfTheWindow(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, oneNode("beacon: string, rssi: number", `op: "strongest", by: "beacon", level: "rssi"`)))
	rng := rand.New(rand.NewPCG(1, 2))
	var times []time.Duration
	var levels []float64
	for at := time.Duration(0); len(times) < 2000; at += time.Duration(rng.ExpFloat64()*400) * time.Millisecond {
		times, levels = append(times, at), append(levels, -float64(30+rng.IntN(60)))
		run.Send("in", "tag", at, pipetest.Fields{"beacon": fmt.Sprint(rng.IntN(4)), "rssi": levels[len(levels)-1]})
	}
	run.Finish()
	if len(run.Results) != len(times) {
		t.Fatalf("%d results for %d records", len(run.Results), len(times))
	}
	for i, got := range run.Results {
		want := levels[i]
		for j := i; j >= 0 && times[i]-times[j] < 3*time.Second; j-- {
			want = max(want, levels[j])
		}
		if got.Fields["level"] != want {
			t.Fatalf("at %v the level is %v, want %v", times[i], got.Fields["level"], want)
		}
	}
}

func TestAKeyRemembersAThousandNamesAtMost(t *testing.T) {
	for _, node := range []string{
		`op: "strongest", by: "name", level: "x"`,
		`op: "roster", member: "name", maxAge: "1h"`,
		`op: "passage", door: "name", inner: "x > 0", blocked: "true"`,
	} {
		run := pipetest.Files(t, pipetest.Plan(t, oneNode("name: string, x: number", node)))
		for i := range 1001 {
			run.Send("in", "a", 0, pipetest.Fields{"name": fmt.Sprint(i), "x": 1.0})
		}
		run.Send("in", "b", 0, pipetest.Fields{"name": "1000", "x": 1.0})
		run.Finish()
		if len(run.Rejects) != 1 || run.Rejects[0].Key != "a" || !strings.Contains(run.Rejects[0].Reason, "already has 1000") {
			t.Errorf("%s: rejects %v", node, run.Rejects)
		}
	}
}

func TestBaselineOutlastsIdlenessAndASwapButNotItsPeriod(t *testing.T) {
	const day = 24 * time.Hour
	plan := func(fields string) string {
		return oneNode("steps: number, sleep: number", `op: "baseline", min: 1, fields: `+fields)
	}
	run := pipetest.Topics(t, pipetest.Plan(t, plan(`["steps"]`)))
	send := func(at time.Duration, steps float64) string {
		run.Send("in", "resident-1", at, pipetest.Fields{"steps": steps, "sleep": 8.0})
		run.Wait(time.Second)
		return fmt.Sprint(run.Results[len(run.Results)-1].Fields["usual"])
	}
	send(0, 100)
	run.Swap(pipetest.Plan(t, plan(`["sleep", "steps"]`)), nil)
	if got := send(30*day, 300); got != "map[steps:100]" {
		t.Errorf("after 30 idle days and a swap, usual is %s", got)
	}
	if got := send(31*day, 0); got != "map[sleep:8 steps:300]" {
		t.Errorf("after the first value's period, usual is %s", got)
	}
	if run.Wait(40 * day); run.Stats().Expired != 1 {
		t.Errorf("%d keys expired once nothing was left to remember, want 1", run.Stats().Expired)
	}
}
