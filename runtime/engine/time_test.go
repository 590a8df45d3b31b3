package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

const windows = `
	sources: a: schema: v: number
	sources: b: schema: v: number
	nodes: stat: {op: "aggregate", from: "a", size: "1s", set: n: "count()"}
	nodes: quiet: {op: "silence", from: "a", after: "30s"}
	sinks: {stat: from: "stat", quiet: from: "quiet", raw: from: ["a", "b"]}
`

var one = fields{"v": 1}

func TestAQuietKeyOrSourceHoldsUpNoOtherWindow(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, windows))
	run.Send("a", "quiet", 0, one)
	for at := time.Duration(0); at <= 2600*ms; at += 100 * ms {
		run.Send("a", "busy", at, one)
	}
	expect(t, lines(run.Sink("stat"), "n"), "busy 1s 10", "busy 2s 10")
}

func TestStragglersWithinLatenessAreSortedAndLaterOnesRejected(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, windows))
	run.SendAt(sec, "a", "k", 900*ms, one)
	run.SendAt(1499*ms, "a", "k", 800*ms, one)
	run.SendAt(1500*ms, "a", "k", 850*ms, one)
	run.SendAt(1500*ms, "b", "k", 100*ms, one) // another source has a time of its own
	run.SendAt(1500*ms, "a", "other", 100*ms, one)
	run.Wait(sec)
	expect(t, lines(run.Sink("raw")), "k 800ms", "k 900ms", "k 100ms", "other 100ms")
	expect(t, causes(run), "k late")
}

func TestTiesGoBySourceNameThenOffset(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, windows))
	for v, source := range []string{"b", "a", "b", "a"} {
		run.Send(source, "k", sec, fields{"v": v})
	}
	run.Wait(sec)
	expect(t, lines(run.Sink("raw"), "v"), "k 1s 1", "k 1s 3", "k 1s 0", "k 1s 2")
}

func TestARecordStampedNextYearMovesNoClock(t *testing.T) {
	for name, start := range map[string]func(*testing.T) *pipetest.Run{
		"topics": func(t *testing.T) *pipetest.Run { return pipetest.Topics(t, pipetest.Plan(t, windows)) },
		"files":  func(t *testing.T) *pipetest.Run { return pipetest.Files(t, pipetest.Plan(t, windows)) },
	} {
		t.Run(name, func(t *testing.T) {
			run := start(t)
			run.Send("a", "k", 0, one)
			run.SendAt(0, "a", "k", 365*24*time.Hour, one)
			run.Send("a", "k", 500*ms, one)
			run.Send("a", "k", 1200*ms, one)
			run.Finish()
			expect(t, lines(run.Sink("raw")), "k 0s", "k 500ms", "k 1.2s")
			expect(t, causes(run), "k future")
			expect(t, lines(run.Sink("quiet")))
		})
	}
}

func TestAFallThatAGapCutInTwoIsFoundInTheBacklog(t *testing.T) {
	run := pipetest.Topics(t, fallSite(t, "fall", 3.5))
	for _, key := range []string{"ada", "bo"} {
		fall(key, 0, 6*sec, run)
	}
	for at := 6 * sec; at < time.Hour; at += sec {
		run.Send("pulse", "ada", at, fields{"bpm": 70})
		run.Send("pulse", "bo", at, fields{"bpm": 70})
	}
	expect(t, lines(run.Sink("alerts"))) // missing data proves nothing
	for _, key := range []string{"ada", "bo"} {
		fall(key, 6*sec, 10*sec, run)
		run.Wait(time.Minute)
	}
	expect(t, lines(run.Sink("alerts"), "kind", "state"), "ada 7.1s fall firing", "bo 7.1s fall firing")
	expect(t, causes(run))
}

func TestAStoppedDeviceClosesItsWindowAfterIdleAndThenIsSilent(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, windows))
	run.Send("a", "k", 200*ms, one)
	run.Wait(10499 * ms)
	expect(t, lines(run.Sink("stat")))
	run.Wait(ms)
	expect(t, lines(run.Sink("stat"), "n"), "k 1s 1")
	run.Wait(time.Hour)
	expect(t, lines(run.Sink("quiet")), "k 30.2s")

	// A backlog's share of the emitted window is not emitted again, and is not late.
	run.Send("a", "k", 300*ms, one)
	run.Send("a", "k", 1300*ms, one)
	run.Wait(20 * sec)
	expect(t, lines(run.Sink("stat"), "n"), "k 1s 1", "k 2s 1")
	expect(t, causes(run))
}

func TestSilenceIsNotBelievedPastTheHorizon(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, windows))
	run.Trust(5 * int64(sec))
	run.Send("a", "k", 0, one)
	run.Wait(time.Hour)
	expect(t, lines(run.Sink("quiet")))
	run.Trust(schemas.Never)
	expect(t, lines(run.Sink("quiet")), "k 30s")
}

func TestTheEndOfAFileMovesEveryKeyToTheLatestTime(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, windows))
	run.Send("a", "early", 0, one)
	run.Send("a", "last", 45*sec, one)
	run.Finish()
	expect(t, lines(run.Sink("stat"), "n"), "early 1s 1", "last 46s 1")
	expect(t, lines(run.Sink("quiet")), "early 30s")
}

func TestAListedKeyThatNeverSpokeIsWatchedByItsOwnerAlone(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, `
		sources: a: schema: v: number
		nodes: quiet: {op: "silence", from: "a", after: "30s", keys: ["mine", "theirs"]}
		sinks: quiet: from: "quiet"`))
	run.Watch(int64(5*sec), func(key string) bool { return key == "mine" })
	store{}.restart(t, run)
	run.Wait(time.Minute)
	expect(t, lines(run.Sink("quiet")), "mine 35s")
}

func TestAWatchedSourceThatNeverSpokeDoesNotHurryOldData(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, `
		sources: {a: schema: v: number, b: schema: v: number}
		nodes: both: {op: "merge", from: ["a", "b"]}
		nodes: quiet: {op: "silence", from: "both", after: "30s", keys: ["k"]}
		sinks: quiet: from: "quiet"`))
	run.Wait(time.Hour)
	run.Watch(run.Clock(), nil)
	for at := time.Duration(0); at < time.Minute; at += sec {
		run.Send("a", "k", at, one)
		run.Wait(sec)
	}
	expect(t, lines(run.Sink("quiet")))
}

func TestIdleKeysExpireACapRefusesMoreAndOpenAlertsStay(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, `
		expire: "1m", maxKeys: 100
		sources: a: schema: v: number
		nodes: high: {op: "alert", from: "a", when: "v > 5", kind: "high", severity: "alert"}
		sinks: alerts: from: "high"`))
	stored := store{}
	run.Send("a", "open", 0, fields{"v": 9})
	for i := range 20_000 {
		if run.Send("a", fmt.Sprint(i), time.Duration(i)*sec, one); i%1000 == 999 {
			if stats := run.Stats(); stats.Keys > 63 || stats.Expired < 930 {
				t.Fatalf("after %d keys, %d are held and %d have just expired", i, stats.Keys, stats.Expired)
			}
			stored.restart(t, run)
		}
	}
	if len(stored) > 63 {
		t.Errorf("%d keys are stored", len(stored))
	}
	run.Wait(time.Hour)
	for i := range 100 {
		run.Send("a", fmt.Sprint("burst", i), 7*time.Hour, one)
	}
	expect(t, causes(run), "burst99 too-many-keys")
	run.Send("a", "open", 7*time.Hour, one)
	run.Wait(sec)
	expect(t, lines(run.Sink("alerts"), "state"), "open 0s firing", "open 7h0m0s resolved")
}

func TestKeysExpireInFilesToo(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, windows+`expire: "1m"`))
	for i := range 20_000 {
		run.Send("a", fmt.Sprint(i), time.Duration(i)*sec, one)
	}
	if keys := run.Stats().Keys; keys > 3000 {
		t.Errorf("%d keys are held", keys)
	}
	if run.Finish(); len(run.Sink("stat")) != 20_000 {
		t.Errorf("%d windows, want one for each key", len(run.Sink("stat")))
	}
}

func TestARestartInTheMiddleOfAForPagesOnceAndResolves(t *testing.T) {
	run, stored := pipetest.Topics(t, pipetest.Plan(t, `
		sources: a: schema: v: number
		nodes: high: {op: "alert", from: "a", when: "v > 5", for: "20s", kind: "high", severity: "alert"}
		sinks: alerts: from: "high"`)), store{}
	run.Send("a", "k", 0, fields{"v": 9})
	for range 4 {
		stored.restart(t, run)
		run.Wait(15 * sec)
	}
	run.Send("a", "k", time.Minute, one)
	run.Wait(sec)
	alerts := run.Sink("alerts")
	expect(t, lines(alerts, "state", "id"), fmt.Sprint("k 20s firing ", alerts[0].Fields["id"]), fmt.Sprint("k 1m0s resolved ", alerts[0].Fields["id"]))
}

func TestAnOperatorsErrorRejectsOneRecordWithItsOrigin(t *testing.T) {
	run := pipetest.Files(t, pipetest.Plan(t, `
		sources: a: schema: v: int
		nodes: rest: {op: "map", from: "a", set: rest: "10 % v"}
		sinks: out: from: "rest"`))
	for i, v := range []int{3, 0, 4} {
		run.Send("a", "k", time.Duration(i)*sec, fields{"v": v})
	}
	run.Finish()
	expect(t, lines(run.Sink("out"), "rest"), "k 0s 1", "k 2s 2")
	expect(t, causes(run), "k operator")
	if r := run.Rejects[0]; r.Origin.String() != "a:2" || string(r.Raw) != "map[v:0]" {
		t.Errorf("the reject is %+v", r)
	}
}
