package engine_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func rules(t testing.TB, nodes string) *graph.Plan {
	return pipetest.Plan(t, `
		sources: a: schema: v: number
		nodes: [string]: {op: *"alert" | string, from: *"a" | string, if op == "alert" {kind: *"high" | string, severity: "alert"}}
		nodes: {`+nodes+`}
		sinks: out: from: [for name, _ in nodes {name}]`)
}

func TestASwapInTheMiddleOfAFallRaisesItOnce(t *testing.T) {
	for _, c := range []struct {
		name, node string
		at         time.Duration
		want       string
	}{
		{"a threshold is edited", "fall", 6 * sec, "ada 7.1s firing"},
		{"the detector is replaced", "other", 6 * sec, "ada 7.1s firing"},
		{"the detector is replaced just after the alert", "other", 8 * sec, "ada 7.1s firing"},
	} {
		t.Run(c.name, func(t *testing.T) {
			next := fallSite(t, c.node, 3)
			run, warm := pipetest.Topics(t, fallSite(t, "fall", 3.5)), pipetest.Topics(t, next)
			fall("ada", 0, c.at, run, warm)
			if c.node == "fall" {
				warm.Engine = nil // no history is needed
			}
			run.Swap(next, warm.Engine)
			store{}.restart(t, run)
			fall("ada", c.at, 12*sec, run)
			expect(t, lines(run.Sink("alerts"), "state"), c.want)
		})
	}
}

func TestAnAlertFoundInTheWarmUpIsRaised(t *testing.T) {
	next := fallSite(t, "other", 3)
	run, warm := pipetest.Topics(t, fallSite(t, "fall", 9)), pipetest.Topics(t, next)
	fall("ada", 0, 9*sec, run, warm)
	expect(t, lines(run.Sink("alerts")))
	run.Swap(next, warm.Engine)
	fall("ada", 9*sec, 12*sec, run)
	expect(t, lines(run.Sink("alerts"), "state"), "ada 7.1s firing")
}

func TestOpenAlertsKeepTheirIDOrAreResolved(t *testing.T) {
	for _, c := range []struct{ name, next, want string }{
		{"a threshold is edited", `r: when: "v > 7"`, "k 20s resolved"},
		{"the threshold passes the value", `r: when: "v > 10"`, "k 10s resolved"},
		{"the rule is renamed", `s: when: "v > 5"`, "k 20s resolved"},
		{"the rule is removed", `s: {when: "v > 50", kind: "other"}`, "k 1s resolved"},
		{"its kind is changed", `r: {when: "v > 50", kind: "other"}`, "k 1s resolved"},
	} {
		t.Run(c.name, func(t *testing.T) {
			run := pipetest.Topics(t, rules(t, `r: when: "v > 5"`))
			run.Send("a", "k", sec, fields{"v": 9})
			run.Wait(sec)
			run.Swap(rules(t, c.next), nil)
			store{}.restart(t, run)
			run.Send("a", "k", 10*sec, fields{"v": 9})
			run.Send("a", "k", 20*sec, fields{"v": 0})
			run.Wait(sec)
			id := fmt.Sprint(" ", run.Results[0].Fields["id"])
			expect(t, lines(run.Results, "state", "id"), "k 1s firing"+id, c.want+id)
		})
	}
}

func TestStateIsKeptOnlyWithItsNameOperatorAndShape(t *testing.T) {
	const count = `n: {op: "aggregate", size: "10s", set: n: "count()"}`
	for next, want := range map[string]string{
		count + `, f: {op: "filter", where: "false"}`: "k 10s 2",
		strings.Replace(count, "n:", "m:", 1):         "k 10s 1",
		strings.Replace(count, "10s", "5s", 1):        "k 5s 1",
	} {
		run := pipetest.Topics(t, rules(t, count))
		run.Send("a", "k", sec, one)
		run.Wait(sec)
		run.Send("a", "k", 3*sec, one) // it is still waiting for stragglers
		run.Swap(rules(t, next), nil)
		run.Wait(time.Minute)
		expect(t, lines(run.Results, "n"), want)
	}
}

// BenchmarkSwap is the pause of a task with 10,000 keys in which a threshold is edited.
func BenchmarkSwap(b *testing.B) {
	plans := []*graph.Plan{fallSite(b, "fall", 3.5), fallSite(b, "fall", 3)}
	run := pipetest.Topics(b, plans[0])
	for at := time.Duration(0); at < 600*ms; at += 20 * ms {
		for key := range 10_000 {
			run.Send("accel", fmt.Sprint("resident-", key), at, falling(at))
		}
	}
	for i := 1; b.Loop(); i++ {
		run.Swap(plans[i%2], nil)
	}
}
