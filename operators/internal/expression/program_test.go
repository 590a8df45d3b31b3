package expression

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/schemas"
)

var (
	g      = schemas.Float.Type().In("g")
	fields = schemas.Fields{
		g.Field("x"), g.Field("y"), schemas.Int.Field("count"), schemas.String.Field("room"),
		schemas.Float.Type().In("m").Field("max"), schemas.Float.Type().OrMissing().Field("gone"),
		schemas.ListOf(g).Field("v"), schemas.StructOf(schemas.Int.Field("bpm")).Field("pulse"),
		schemas.Null.Field("broken"),
	}
	record = schemas.Record{Key: "ann", Time: 90e9, Values: []value{
		schemas.FloatValue(3), schemas.FloatValue(-4), schemas.IntValue(7), schemas.StringValue("hall"),
		schemas.FloatValue(2.5), {}, schemas.VectorValue([]float64{4, 1, 3, 2}),
		schemas.StructValue([]value{schemas.IntValue(60)}), {},
	}}
)

// outcome gives "value: type", or the error.
func outcome(compile func(string, Scope) (*Program, error), text string) string {
	p, err := compile(text, Scope{Fields: fields})
	if err != nil {
		return "mistake: " + err.Error()
	}
	v, err := p.Eval(record)
	if err != nil {
		return "error: " + err.Error()
	}
	t := p.Type()
	if err := t.Check(v); err != nil || (!v.IsNull() && v.Kind() != t.Kind) {
		return fmt.Sprintf("a %s is not a %s: %v", v.Kind(), t, err)
	}
	optional := map[bool]string{true: "?"}[t.Optional]
	return fmt.Sprintf("%v: %s%s", t.Native(v), t, optional)
}

func expect(t *testing.T, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if got := outcome(Compile, text); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestValuesAndTypes(t *testing.T) {
	expect(t, map[string]string{
		"x * 100":                          "300: float",
		"count / 2":                        "3.5: float",
		"count % 4 + 1":                    "4: int",
		"count == 7.0":                     "true: bool",
		"max(max, count)":                  "7: float (m)",
		"count > 1 ? 1 : 0.5":              "1: float",
		"1 < x <= 3":                       "true: bool",
		"let a = x + 1; a * a":             "16: float",
		`room not in ["bed", "bath"]`:      "true: bool",
		"count in 5..9":                    "true: bool",
		`key + "@" + upper(room)`:          "ann@HALL: string",
		"seconds(time)":                    "90: float (s)",
		`time - duration("1m")`:            "30000000000: int (ns)",
		"x > 9 ? [room] : []":              "[]: list of string",
		"pulse.bpm":                        "60: int",
		"{a: x, b: room}.b":                "hall: string",
		`{hall: 1, bed: 2.5}[room]`:        "1: float?",
		"[x, y, 0]":                        "[3 -4 0]: vector[3] (g)",
		"[[1, 2], [3, count]][1]":          "[3 7]: vector[2]",
		"v[-1]":                            "2: float (g)",
		"v?.[9]":                           "<nil>: float (g)?",
		"v[1:3]":                           "[1 3]: vector (g)",
		"abs(v - 3)":                       "[1 2 0 1]: vector (g)",
		"[len(v), sum(v), mean(v)]":        "[4 10 2.5]: vector[3]",
		"[median(v), quantile(v, 0.25)]":   "[2.5 1.75]: vector[2] (g)",
		"[std([0.1, 0.1, 0.1]), std([5])]": "[0 0]: vector[2]",
		"std([2, 4, 4, 4, 5, 5, 7, 9])":    "2: float",
		"mean(x, y)":                       "-0.5: float (g)",
		"argmin(v)":                        "1: int",
		"diff(sort(v))":                    "[1 1 1]: vector (g)",
		"concat([x], [y, 1])":              "[3 -4 1]: vector[3] (g)",
		"angle([x, 0], [0, y])":            "90: float (deg)",
		"clamp(count, 0, 5)":               "5: int",
		"round(pi, 2)":                     "3.14: float",
		`int("12") + int(max) + int(true)`: "15: int (m)",
		"count(v, # > x - 1)":              "2: int",
		"filter(v, #index % 2 == 0)":       "[4 3]: vector (g)",
		"map(1..2, [#, x])":                "[[1 3] [2 3]]: list of vector[2]",
		"findIndex(v, # < 2)":              "1: int?",
		`join(split("a-b", "-"), "+")`:     "a+b: string",
		`room matches "^h.l+$"`:            "true: bool",
		"string(max) + room[:1]":           "2.5h: string",
	})
}

func TestMissingValuesPropagate(t *testing.T) {
	expect(t, map[string]string{
		"gone + 1":               "<nil>: float?",
		"sqrt(gone) > 1":         "<nil>: bool?",
		"!(gone > 1)":            "<nil>: bool?",
		"gone > 1 && false":      "false: bool?",
		"gone > 1 && true":       "<nil>: bool?",
		"gone > 1 || true":       "true: bool?",
		"gone > 1 || false":      "<nil>: bool?",
		"gone > 1 || gone < 1":   "<nil>: bool?",
		"gone > 1 ? 1 : 2":       "<nil>: int?",
		"gone == 1":              "<nil>: bool?",
		"gone == nil":            "true: bool",
		"nil != x":               "true: bool",
		"gone ?? 2":              "2: float",
		"gone in [1, 2]":         "<nil>: bool?",
		"[x, gone]":              "<nil>: vector[2]?",
		"count > 9 ? room : nil": "<nil>: string?",
	})
}

func TestUnitsAreKeptWhereThatIsSafe(t *testing.T) {
	expect(t, map[string]string{
		"x + y":                          "-1: float (g)",
		"abs(y - 1)":                     "5: float (g)",
		"sqrt(x*x + y**2)":               "5: float (g)",
		"hypot(x, y)":                    "5: float (g)",
		"sqrt(x*x + max*max)":            "3.905124837953327: float",
		"seconds(time) > duration('1s')": "mistake: > mixes s and ns in `seconds(time) > duration('1s')`; convert one of them first",
		"x * 2":                          "6: float",
		"x + max":                        "mistake: + mixes g and m in `x + max`; convert one of them first",
		"x < max":                        "mistake: < mixes g and m in `x < max`; convert one of them first",
	})
}

func TestMistakesNameTheCause(t *testing.T) {
	expect(t, map[string]string{
		"":            "mistake: the expression is empty",
		"x +":         "mistake: unexpected end in `x +`",
		"x = 1":       "mistake: unexpected \"=\" at character 3 in `x = 1`; compare with ==",
		"sqr(x)":      "mistake: unknown function \"sqr\" in `sqr(x)`; did you mean \"sqrt\"?",
		"sqrt(room)":  "mistake: sqrt cannot take (string) in `sqrt(room)`; use sqrt(number) or sqrt(vector)",
		"room > 1":    "mistake: > cannot take string and int in `room > 1`",
		"pulse.bmp":   "mistake: pulse has no field \"bmp\" in `pulse.bmp`; did you mean \"bpm\"? (it has bpm)",
		"[x, y][2]":   "mistake: index 2 is outside a vector[2] (g) in `[x, y][2]`",
		"nil":         "mistake: the result is always missing in `nil`",
		"now()":       "mistake: there is no now() in `now()`; use time, the record's own, so that a replay gives the same result",
		"keys(pulse)": "mistake: unknown function \"keys\" in `keys(pulse)`",

		`during("25:00", "06:00")`: "mistake: \"25:00\" is not a time of day like \"22:00\" in `during(\"25:00\", \"06:00\")`",
	})
	if _, err := Compile("broken + 1", Scope{Fields: fields}); !errors.Is(err, ErrFollows) {
		t.Errorf("a field without a type gave %v", err)
	}
}

func TestResultsThatAreNotFiniteAreErrors(t *testing.T) {
	expect(t, map[string]string{
		"x / 0 > 1":   "error: 3 / 0 is not a finite number in `x / 0 > 1`",
		"sqrt(y)":     "error: sqrt(-4) is not a finite number in `sqrt(y)`",
		"time * time": "error: 90000000000 * 90000000000 does not fit an int in `time * time`",
		"mean(v[:0])": "error: mean of no values in `mean(v[:0])`",
		"v[count]":    "error: index 7 is outside 4 items in `v[count]`",
	})
}

func TestSizeAndCostAreBounded(t *testing.T) {
	doubling := func(start, step string) string {
		return "let a = " + start + ";" + strings.Repeat("let a = "+step+";", 60) + "a"
	}
	for text, want := range map[string]string{
		strings.Repeat("x+", 1500) + "x":                "more than 2000 terms",
		strings.Repeat("(", 20000):                      "more than 2000 terms",
		doubling("x", "{l: a, r: a}"):                   "more than 2000 terms",
		"len(0..count*1000000000)":                      "more than 5000000 steps",
		"all(1..9999, all(1..9999, all(1..9999, x>0)))": "more than 5000000 steps",
		doubling("room", "a + a"):                       "more than 5000000 steps",
		doubling("room", "[a, a]"):                      "more than 5000000 steps",
		doubling("v", "concat(a, a)"):                   "more than 5000000 steps",
	} {
		if got := outcome(Compile, text); !strings.Contains(got, want) {
			t.Errorf("%.60s gave %.200s", text, got)
		}
	}
}

func TestTemplates(t *testing.T) {
	for text, want := range map[string]string{
		"":                               ": string",
		"{key} in {room}: {x/7} {max} g": "ann in hall: 0.429 2.5 g: string",
		"{x * 100} {pi} {gone} {v}":      "300 3.14 ? [4, 1, 3, 2]: string",
		`{{x}} { {a: "}"}.a } {pulse}`:   "{x} } {bpm: 60}: string",
		"a {x":                           "mistake: unmatched { in `a {x`; write {{ for a brace",
		"{rom}":                          "mistake: unknown field \"rom\" in `rom`",
	} {
		if got := outcome(CompileTemplate, text); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	for _, text := range []string{
		"sqrt(x*x + y*y) > 1 && room in ['hall', 'bed']", "let a = gone ?? x; {a: a, b: [a, y]}", "median(v[1:]) + pulse.bpm",
		"angle([x, y, 1], [0, -1, 0])", "during('22:00', '06:00') ? hour() : day()", "count(v, # > 1)", "max(abs(v * 2))",
	} {
		p, err := Compile(text, Scope{Fields: fields})
		if err != nil {
			t.Fatal(err)
		}
		if n := testing.AllocsPerRun(10, func() { _, err = p.Eval(record) }); n > 0 || err != nil {
			t.Errorf("%s: %v allocations, error %v", text, n, err)
		}
	}
}
