package core

import "testing"

func TestOnlyDataEndsATimeLimitUnlessItIsADeadline(t *testing.T) {
	door := func(deadline string) string {
		return `op: "machine", states: {
			shut: on: [{when: "open", to: "opened"}]
			opened: on: [{when: "!open", to: "shut"}, {after: "1m", deadline: ` + deadline + `, to: "ajar"}]
			ajar: {}
		}`
	}
	const opened = "0s state=opened elapsed=0;"
	for _, s := range []scene{
		{node: door("true"), input: "0 open=true; wait 1h", want: opened + "1m0s state=ajar elapsed=60"},
		{node: door("false"), input: "0 open=true; wait 1h", want: opened},
		{node: door("false"), input: "0 open=true; wait 1h; 59s open=false", want: opened + "59s state=shut elapsed=59"},
		{node: door("false"), input: "0 open=true; wait 1h; 60s open=false", want: opened + "1m0s state=ajar elapsed=60"},
	} {
		s.schema, s.show = "open: bool", "state elapsed"
		s.check(t)
	}
}

func TestAGuardMustHoldWithoutABreak(t *testing.T) {
	scene{
		schema: "x: number",
		node:   `op: "machine", states: {low: on: [{when: "x > 1", for: "2s", to: "high"}], high: {}}`,
		input:  "0 x=2; 1s x=2; 2s x=0; 3s x=2; 4999ms x=2; 5s x=2",
		show:   "state previous",
		want:   "5s state=high previous=low",
	}.check(t)
}

func TestVariablesAreSetInOrderAndReset(t *testing.T) {
	scene{
		schema: "x?: number",
		node: `op: "machine", emit: "records", vars: {total: 0, half: null}
			states: on: set: {total: "total + x", half: "total / 2"}
			on: [{when: "total > 4", set: {total: null, half: null}}]`,
		input: "0 x=1.5; 1s; 2s x=3; 3s x=1",
		show:  "total half",
		want:  "0s total=1.5 half=0.75; 1s total=1.5 half=0.75; 2s total=0; 3s total=1 half=0.5",
	}.check(t)
}

func TestATimeLimitSeesKeptFields(t *testing.T) {
	scene{
		schema: "room?: string",
		node: `op: "machine", keep: ["room"], emit: "marked", states: {
			waiting: on: [{after: "1s", when: "room == 'bath'", emit: true}, {after: "2s", when: "room == 'bath'", emit: true}]
		}`,
		input: "0 room=bed; 1s room=bath; 1500ms; 5s room=bed",
		show:  "room",
		want:  "2s room=bath",
	}.check(t)
}

func TestAFailedRecordLeavesTheMachineAsItWas(t *testing.T) {
	scene{
		schema:  "x: number",
		node:    `op: "machine", emit: "records", vars: {n: 0, y: 0}, states: on: set: {n: "n + 1", y: "1 / x"}`,
		input:   "0 x=1; 1s x=0; 2s x=2",
		show:    "n",
		want:    "0s n=1; 2s n=2",
		rejects: []string{"not a finite number"},
	}.check(t)
}

func TestACycleOfTimeLimitsCannotStallATask(t *testing.T) {
	scene{
		node:   `op: "machine", emit: "marked", states: tick: on: [{after: "1ms", deadline: true, to: "tick"}]`,
		input:  "0; wait 20h",
		counts: "stalled=1",
	}.check(t)
}

func TestEditingAGuardKeepsTheMachinesState(t *testing.T) {
	counter := func(limit string) string {
		return `op: "machine", vars: n: 0, states: {a: {set: n: "n + 1", on: [{when: "n >= ` + limit + `", to: "b"}]}, b: {}}`
	}
	scene{node: counter("9"), swaps: []string{counter("3")}, input: "0; 1s; swap; 5s", show: "n", want: "5s n=3"}.check(t)
}
