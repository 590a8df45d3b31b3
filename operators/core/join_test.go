package core

import "testing"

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
