package core

import (
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

const pulseAndPlace = "pulse: schema: bpm: int, place: schema: room: string"

func TestAJoinIsTheSameInEitherOrderOfFetching(t *testing.T) {
	const pulse, place = "0 pulse: bpm=70; 200ms pulse: bpm=71; 400ms pulse: bpm=72;", "0 place: room=bed; 300ms place: room=hall;"
	for _, input := range []string{pulse + place, place + pulse} {
		scene{
			sources: pulseAndPlace,
			node:    `op: "join", from: {pulse: "pulse", place: "place"}, on: ["pulse"], maxAge: "1s", flat: true`,
			input:   input,
			want:    "0s bpm=70 room=bed; 200ms bpm=71 room=bed; 400ms bpm=72 room=hall",
		}.check(t)
	}
}

func TestAJoinDoesNotWaitForAQuietSensor(t *testing.T) {
	const join = `op: "join", from: {pulse: "pulse", place: "place"}, on: ["pulse"], maxAge: "5s", flat: true`
	for _, liveOrFile := range []string{"", "end"} {
		s := scene{sources: pulseAndPlace, input: "0 place: room=bed; 5s pulse: bpm=70; 5001ms pulse: bpm=71; 6s place: room=hall; 7s pulse: bpm=72;" + liveOrFile}
		s.node, s.want = join+`, optional: ["place"]`, "5s bpm=70 room=bed; 5.001s bpm=71; 7s bpm=72 room=hall"
		s.check(t)
		s.node, s.want, s.counts = join, "5s bpm=70 room=bed; 7s bpm=72 room=hall", "unmatched=1"
		s.check(t)
	}
}

func TestAJoinTakesAPartnerOfTheSameInstant(t *testing.T) {
	scene{
		sources: pulseAndPlace,
		node:    `op: "join", from: {pulse: "pulse", place: "place"}, on: ["place"], maxAge: place: "1s"`,
		input:   "1s place: room=bed; 1s pulse: bpm=70; 2s pulse: bpm=71; 3s @bob place: room=hall; end",
		want:    "1s place=map[room:bed time:1000000000] pulse=map[bpm:70 time:1000000000]",
		counts:  "unmatched=1",
	}.check(t)
}

func TestWindowsOfTwoNodesPairUpToTheEnd(t *testing.T) {
	plan := pipetest.Plan(t, `sources: in: schema: x: int
		nodes: {
			low: {op: "aggregate", from: "in", size: "3s", step: "1s", set: low: "min(x)"}
			high: {op: "aggregate", from: "in", size: "3s", step: "1s", set: high: "max(x)"}
			both: {op: "join", from: {low: "low", high: "high"}, maxAge: "0", flat: true}
		}
		sinks: out: from: "both"`)
	live, file := pipetest.Topics(t, plan), pipetest.Files(t, plan)
	for i := range 2 {
		live.Send("in", "ann", time.Duration(i)*time.Second, pipetest.Fields{"x": i})
		file.Send("in", "ann", time.Duration(i)*time.Second, pipetest.Fields{"x": i})
	}
	live.Wait(time.Minute)
	file.Finish()
	const want = "1s high=0 low=0\n2s high=1 low=0\n3s high=1 low=0\n4s high=1 low=1"
	for name, run := range map[string]*pipetest.Run{"live": live, "file": file} {
		if got := (scene{}).print(run.Results); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", name, got, want)
		}
	}
}
