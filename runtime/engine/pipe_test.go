package engine_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

func ExamplePipe() {
	plan, err := graph.Parse("site.cue", `
		name: "site"
		sources: pulse: schema: bpm: int & >0
		nodes: fast: {op: "alert", from: "pulse", when: "bpm > 100", kind: "fast", severity: "warning"}
		sinks: alerts: from: "fast"`, graph.Options{})
	if err != nil {
		panic(err)
	}
	pipe := engine.NewPipe(plan, nil)
	go func() {
		defer close(pipe.In())
		for i, bpm := range []int{70, -1, 120, 80} {
			pipe.In() <- engine.Message{Key: "ada", Time: time.Unix(int64(i), 0), Fields: map[string]any{"bpm": bpm}}
		}
	}()
	for result := range pipe.Out() {
		switch r := result.(type) {
		case engine.Message:
			fmt.Println(r.Key, r.Time.Unix(), r.Fields["kind"], r.Fields["state"])
		case engine.Reject:
			fmt.Println(r.Origin, r.Cause)
		}
	}
	// Output:
	// message:2 malformed
	// ada 2 fast firing
	// ada 3 fast resolved
}

func TestAPipeWithAClockNoticesSilence(t *testing.T) {
	plan := pipetest.Plan(t, windows)
	synctest.Test(t, func(t *testing.T) {
		pipe, began := engine.NewPipe(plan, time.Now), time.Now()
		pipe.In() <- "text"
		if r := (<-pipe.C).(engine.Reject); r.Reason != "a string is no engine.Message" {
			t.Errorf("the reason is %q", r.Reason)
		}
		pipe.In() <- engine.Message{Stream: "a", Key: "k", Time: began, Fields: one}
		var got []string
		for range 3 {
			got = append(got, fmt.Sprint((<-pipe.C).(engine.Message).Stream, " ", time.Since(began)))
		}
		expect(t, got, "raw 500ms", "stat 10.5s", "quiet 30.5s")
		close(pipe.In())
		pipe.AwaitCompletion()
	})
}
