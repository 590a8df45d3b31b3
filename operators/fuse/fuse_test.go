package fuse

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func pipeline(node string) string {
	return `lateness: "0"
		sources: a: schema: scores: {fall: number, sit: number, walk: number}
		sources: b: schema: scores: {walk: number, fall: number, sit: number}
		sources: c: schema: scores: {fall: number, sit: number, walk: number}
		sources: other: schema: {scores: {fall: number, run: number}, x: number}
		sources: plain: schema: x: number
		nodes: both: {op: "fuse", ` + node + `}
		sinks: out: from: "both"`
}

func pair(t *testing.T, more string) *graph.Plan {
	return pipetest.Plan(t, pipeline(`from: {a: "a", b: "b"}, `+more))
}

func scores(fall, sit, walk float64) pipetest.Fields {
	return pipetest.Fields{"scores": pipetest.Fields{"fall": fall, "sit": sit, "walk": walk}}
}

func expect(t *testing.T, r *pipetest.Run, want ...string) {
	t.Helper()
	var got []string
	for _, res := range r.Results {
		got = append(got, fmt.Sprint(res.Time, " ", res.Fields["label"], " ", res.Fields["degraded"], res.Fields["missing"]))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEachRuleHasItsOwnWinner(t *testing.T) {
	for method, want := range map[string]string{"logp": "sit", "fuzzy": "walk", "vote": "fall"} {
		r := pipetest.Files(t, pipetest.Plan(t, pipeline(`from: {a: "a", b: "b", c: "c"}, method: "`+method+`"`)))
		r.Send("a", "k", 0, scores(0.45, 0.40, 0.15))
		r.Send("b", "k", 0, scores(0.50, 0.12, 0.38))
		r.Send("c", "k", 0, scores(0.01, 0.84, 0.15))
		r.Finish()
		expect(t, r, "0s "+want+" false []")
	}
}

func TestArbitersSettleATiedVote(t *testing.T) {
	for arbiters, want := range map[string]string{``: "walk", `arbiters: ["a"]`: "fall"} {
		r := pipetest.Files(t, pair(t, `method: "vote", `+arbiters))
		r.Send("a", "k", 0, scores(0.6, 0.1, 0.3))
		r.Send("b", "k", 0, scores(0.1, 0.1, 0.8))
		r.Finish()
		expect(t, r, "0s "+want+" false []")
	}
}

func TestFusionCarriesOnWithoutAQuietSensorAndSaysSo(t *testing.T) {
	r := pipetest.Topics(t, pair(t, `method: "logp"`))
	r.Send("a", "k", time.Second, scores(0.8, 0.1, 0.1))
	r.Send("a", "k", 1999*time.Millisecond, scores(0.1, 0.8, 0.1))
	r.Wait(time.Millisecond)
	expect(t, r)
	r.Wait(time.Minute) // no record is needed to end the wait
	expect(t, r, "1s fall true [b]", "1.999s sit true [b]")
}

func TestABacklogIsNotDropped(t *testing.T) {
	r := pipetest.Topics(t, pair(t, `method: "fuzzy"`))
	const rounds = 2 * mostRounds
	for _, source := range []string{"a", "b"} {
		for i := range rounds {
			r.Send(source, "k", time.Duration(i)*time.Second, scores(0.8, 0.1, 0.1))
		}
		r.Wait(time.Minute)
	}
	if len(r.Results) != 2*rounds || len(r.Rejects) > 0 {
		t.Errorf("%d results and the rejects %v", len(r.Results), r.Rejects)
	}
}

func TestGatherJoinsNearTimes(t *testing.T) {
	r := pipetest.Files(t, pair(t, `method: "logp", gather: "50ms"`))
	for _, at := range [][2]time.Duration{{0, 50}, {5000, 5051}} {
		r.Send("a", "k", at[0]*time.Millisecond, scores(0.8, 0.1, 0.1))
		r.Send("b", "k", at[1]*time.Millisecond, scores(0.3, 0.1, 0.6))
	}
	r.Finish()
	expect(t, r, "0s fall false []", "5s fall true [b]", "5.051s walk true [a]")
}

func TestConcatenationLeavesAQuietSensorsFieldsMissing(t *testing.T) {
	r := pipetest.Files(t, pipetest.Plan(t, pipeline(`from: {p: "plain", a: "a"}, method: "concat"`)))
	r.Send("a", "k", 0, scores(1, 0, 0))
	r.Send("plain", "k", 0, pipetest.Fields{"x": 1.0})
	r.Send("a", "k", time.Second, scores(0, 1, 0))
	r.Finish()
	expect(t, r, "0s <nil> false []", "1s <nil> true [p]")
	if first, second := r.Results[0].Fields, r.Results[1].Fields; first["p_x"] != 1.0 || second["p_x"] != nil || second["a_scores"] == nil {
		t.Errorf("got %v", r.Results)
	}
}

func TestAScoreThatIsNoShareIsRejected(t *testing.T) {
	r := pipetest.Files(t, pair(t, `method: "logp"`))
	r.Send("a", "k", 0, scores(80, 10, 10))
	r.Finish()
	if len(r.Rejects) != 1 || !strings.Contains(r.Rejects[0].Reason, `"fall" is 80`) || len(r.Results) > 0 {
		t.Errorf("got %v and %v", r.Rejects, r.Results)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for node, want := range map[string]string{
		`from: {a: "a"}, method: "logp"`:                          "two inputs or more",
		`from: {a: "a", o: "other"}, method: "logp"`:              `"o" scores other classes (fall, run)`,
		`from: {a: "a", p: "plain"}, method: "vote"`:              `unknown field "scores"`,
		`from: {a: "a", b: "b"}, method: "vote", arbiters: ["z"]`: `unknown input "z"`,
		`from: {a: "a", b: "b"}, method: "logp", arbiters: ["a"]`: `only the method "vote"`,
		`from: {a: "a", b: "b"}, method: "logp", wait: "0"`:       "must be more than 0",
	} {
		if _, err := pipetest.Parse(pipeline(node)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", node, err, want)
		}
	}
}
