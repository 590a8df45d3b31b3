package core

import (
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

func TestMistakesNameTheirCause(t *testing.T) {
	const alert = `op: "alert", kind: "k", severity: "alert", when: "x > 1", `
	s := scene{sources: "in: schema: {x: number @unit(g), room: string}, si: schema: x: number @unit(m/s2)"}
	for node, want := range map[string]string{
		`op: "map", set: key: "room"`:                                     "rekey node",
		`op: "map", set: y: "x", units: z: "g"`:                           `unknown field "z"`,
		`op: "filter", where: "x"`:                                        "a condition is expected",
		`op: "select", keep: ["rom"]`:                                     `did you mean "room"?`,
		`op: "select", rename: x: "room"`:                                 `two fields named "room"`,
		`op: "merge", from: ["in", "si"]`:                                 "convert or rename it first",
		`op: "lookup", table: {a: v: 1, b: v: "one"}`:                     "mixes int and string",
		`op: "lookup", table: a: 1`:                                       `name the field with "as"`,
		`op: "rekey", to: "x"`:                                            "use string()",
		`op: "join", from: {a: "in", b: "si"}, maxAge: "1s", flat: true`:  `two fields named "x"`,
		`op: "join", from: {a: "in", b: "si"}, maxAge: c: "1s"`:           `unknown input "c"`,
		`op: "silence", after: "0"`:                                       "longer than 0",
		`op: "window"`:                                                    "size, count, gap or trigger",
		`op: "window", size: "1s", count: 5`:                              "count does not apply",
		`op: "window", count: 5, step: "1s"`:                              "a number of records",
		`op: "window", count: 5, fields: ["room"]`:                        "list it under keep",
		`op: "aggregate", set: n: "count()"`:                              "give the window's length",
		`op: "aggregate", size: "1s", set: y: "x"`:                        "mean(x) or last(x)",
		`op: "aggregate", size: "1s", set: y: "mean(room)"`:               "takes one number",
		`op: "aggregate", size: "1s", set: y: "quantile(x, 95)"`:          "from 0 to 1",
		`op: "aggregate", size: "30d", step: "1ms", set: n: "count()"`:    "lengthen step",
		`op: "aggregate", days: 1, dayStart: "7am", set: n: "count()"`:    "not a time of day",
		`op: "machine", states: idle: on: [{when: "x > 1", to: "idel"}]`:  `did you mean "idle"?`,
		`op: "machine", states: a: on: [{to: "a"}]`:                       "needs when, after or both",
		`op: "machine", states: a: on: [{after: "1s", when: "x > 1"}]`:    `unknown field "x"`,
		`op: "machine", vars: n: 0, states: a: set: n: "room"`:            `variable "n" is int`,
		`op: "machine", states: a: on: [{when: "x > 1", deadline: true}]`: "add after",
		alert + `rise: warning: "x > 2"`:                                  "no rise",
		alert + `per: "x"`:                                                "a string or an int",
		alert + `message: "in {rom}"`:                                     `did you mean "room"?`,
	} {
		_, err := pipetest.Parse(s.text(node))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "test.cue:3:") {
			t.Errorf("%s\n got %v\nwant %s, on line 3", node, err, want)
		}
	}
}
