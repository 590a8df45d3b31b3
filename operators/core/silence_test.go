package core

import (
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestSilenceIsReportedOnceWithoutAnotherRecord(t *testing.T) {
	scene{
		node:  `op: "silence", after: "30s"`,
		input: "0; 29999ms; wait 10m; 20m; wait 10m",
		show:  "silent",
		want:  "59.999s silent=true; 20m30s silent=true",
	}.check(t)
}

func TestSilenceSaysWhenDataReturns(t *testing.T) {
	scene{
		node:  `op: "silence", after: "30s", resume: true`,
		input: "1s; 5m; 5m1s",
		want:  "31s silent=true since=1000000000; 5m0s silent=false since=1000000000",
	}.check(t)
}

func TestAListedDeviceThatNeverSpokeIsReported(t *testing.T) {
	for _, liveOrFile := range []string{"", "end"} {
		scene{
			node:  `op: "silence", after: "30s", keys: ["ann", "bob"]`,
			input: "0; 20s; 40s; 60s;" + liveOrFile,
			show:  "silent",
			want:  "30s @bob silent=true",
		}.check(t)
	}
}

func TestAListedDeviceIsNotReportedAgainAfterExpiry(t *testing.T) {
	scene{
		settings: `expire: "1h"`,
		node:     `op: "silence", after: "2h", keys: ["ann"]`,
		input:    "wait 3h; wait 100h",
		show:     "silent",
		want:     "2h0m0s silent=true",
	}.check(t)
}

func TestAListedDeviceWhoseTimesAreBeforeTheWatchIsReported(t *testing.T) {
	run := pipetest.Topics(t, pipetest.Plan(t, `
		sources: tag: schema: {}
		nodes: quiet: {op: "silence", from: "tag", after: "30s", keys: ["ann"]}
		sinks: out: from: "quiet"`))
	run.Wait(time.Hour)
	run.Watch(run.Clock(), nil)
	run.Send("tag", "ann", time.Second, nil)
	run.Wait(time.Minute)
	if len(run.Results) != 1 || run.Results[0].Time != 31*time.Second {
		t.Errorf("got %v, want one silence at 31s", run.Results)
	}
}
