package core

import "testing"

func TestMapSeesTheInputAndEarlierNewFields(t *testing.T) {
	scene{
		schema: "x: number, y: number",
		node:   `op: "map", set: {x: "y", y: "x", d: "x - y", twice: "d * 2"}`,
		input:  "0 x=5 y=2",
		want:   "0s d=3 twice=6 x=2 y=5",
	}.check(t)
}

func TestIntsAndFloatsMix(t *testing.T) {
	scene{
		schema: "share: number, n: int",
		node:   `op: "map", set: {percent: "share * 100", rest: "n % 4", half: "n / 2"}`,
		input:  "0 share=0.25 n=7.0",
		show:   "percent rest half",
		want:   "0s percent=25 rest=3 half=3.5",
	}.check(t)
}

func TestARecordThatFailsIsRejectedAndTheRestGoOn(t *testing.T) {
	scene{
		schema:  "x: number",
		node:    `op: "map", set: y: "1 / x"`,
		input:   "0 x=0; 1s x=2",
		want:    "1s x=2 y=0.5",
		rejects: []string{"1 / 0 is not a finite number"},
	}.check(t)
}

func TestFilterDropsWhatIsFalseOrMissing(t *testing.T) {
	scene{
		schema: "x?: number",
		node:   `op: "filter", where: "!(x <= 1)"`,
		input:  "0 x=1; 1s; 2s x=1.5",
		want:   "2s x=1.5",
	}.check(t)
}

// In Paris the night into 29 March 2026 lasts seven hours, and the one into 25 October nine.
func TestANightRuleIsRightWhenTheClocksChange(t *testing.T) {
	scene{
		settings: `timezone: "Europe/Paris"`,
		node:     `op: "filter", where: "during('22:00', '06:00')"`,
		input: `2026-03-28T20:59:59Z; 2026-03-28T21:00:00Z; 2026-03-29T03:59:59Z; 2026-03-29T04:00:00Z
			2026-10-24T19:59:59Z; 2026-10-24T20:00:00Z; 2026-10-25T00:30:00Z; 2026-10-25T01:30:00Z
			2026-10-25T04:59:59Z; 2026-10-25T05:00:00Z`,
		want: `2026-03-28T21:00:00Z; 2026-03-29T03:59:59Z
			2026-10-24T20:00:00Z; 2026-10-25T00:30:00Z; 2026-10-25T01:30:00Z; 2026-10-25T04:59:59Z`,
	}.check(t)
}

func TestSelectKeepsDropsAndRenames(t *testing.T) {
	s := scene{schema: "a: int, b: int, c: int", input: "0 a=1 b=2 c=3"}
	s.node, s.want = `op: "select", keep: ["c", "a"]`, "0s a=1 c=3"
	s.check(t)
	s.node, s.want = `op: "select", drop: ["c"], rename: {a: "b", b: "a"}`, "0s a=2 b=1"
	s.check(t)
}

func TestMergeLeavesNothingOfTheRecordBefore(t *testing.T) {
	scene{
		sources: "door: schema: {level: int, open: bool}, lamp: schema: level: number",
		node:    `op: "merge", from: {entrance: "door", light: "lamp"}, label: "what"`,
		input:   "0 door: level=1 open=true; 1s lamp: level=0.5",
		want:    "0s level=1 open=true what=entrance; 1s level=0.5 what=light",
	}.check(t)
}

func TestLookupHandlesNamesThatAreNotInTheTable(t *testing.T) {
	const table = `op: "lookup", by: "tag", table: {"1": {room: "bed", floor: -70}, "2": room: "bath"}`
	const known = "0s floor=-70 room=bed tag=1; "
	for _, s := range []scene{
		{node: table, want: known + "1s room=bath tag=2; 2s tag=3"},
		{node: table + `, default: {room: "?", floor: -90.5}`, want: known + "1s floor=-90.5 room=bath tag=2; 2s floor=-90.5 room=? tag=3"},
		{node: table + `, unknown: "drop"`, want: known + "1s room=bath tag=2"},
		{node: table + `, unknown: "reject"`, want: known + "1s room=bath tag=2", rejects: []string{`"3" is not in the table`}},
	} {
		s.schema, s.input, s.counts = "tag: int", "0 tag=1; 1s tag=2; 2s tag=3", "misses=1"
		s.check(t)
	}
}

func TestLookupGoesByTheKeyAndTakesPlainValues(t *testing.T) {
	scene{
		node:  `op: "lookup", as: "limits", table: {ann: [50, 100], bob: [40, 120]}`,
		input: "0; 1s @bob",
		want:  "0s limits=[50 100]; 1s @bob limits=[40 120]",
	}.check(t)
}

func TestRekeySendsOneCopyToEachKey(t *testing.T) {
	scene{
		schema:  "people: [...string]",
		node:    `op: "rekey", to: "people", as: "room"`,
		input:   `0 @hall people=["bob","cy","bob"]; 1s @hall people=[]; 2s @hall people=["bob",""]; wait 2s`,
		show:    "room",
		want:    "0s @bob room=hall; 0s @cy room=hall",
		counts:  "no_key=1",
		rejects: []string{"missing or empty key"},
	}.check(t)
}

func TestChangePassesOnlyChanges(t *testing.T) {
	scene{
		schema: "room?: string",
		node:   `op: "change", of: "room", previous: "left"`,
		input:  "0 room=bed; 1s @bob room=bed; 2s; 3s room=bed; 4s room=bath",
		want:   "0s room=bed; 1s @bob room=bed; 4s left=bed room=bath",
	}.check(t)
}

func TestChangeNoticesASlowDrift(t *testing.T) {
	scene{
		schema: "x: number",
		node:   `op: "change", of: "x", tolerance: 1, initial: false`,
		input:  "0 x=0; 1s x=0.5; 2s x=1; 3s x=1.5; 4s x=2",
		want:   "3s x=1.5",
	}.check(t)
}
