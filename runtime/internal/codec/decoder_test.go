package codec

import (
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

var (
	xyz   = schemas.Fields{schemas.Float.Field("x"), schemas.Float.Field("y"), schemas.Float.Field("z")}
	justX = xyz[:1]
	mixed = schemas.Fields{
		schemas.Type{Kind: schemas.Float, Optional: true, Limits: &schemas.Limits{Min: -16, Max: 16, Text: ">=-16 & <=16"}}.Field("x"),
		schemas.Int.Type().OrMissing().Field("n"),
		schemas.Bool.Type().OrMissing().Field("on"),
		schemas.String.Type().OrMissing().Field("s"),
		schemas.Vector.Type().OrMissing().Field("v"),
		schemas.Type{Kind: schemas.Matrix, Rows: 2, Cols: 2, Optional: true}.Field("m"),
		schemas.ListOf(schemas.StructOf(schemas.Int.Field("id"), schemas.ListOf(schemas.String.Type()).OrMissing().Field("tags"))).OrMissing().Field("l"),
	}
	paris, _ = time.LoadLocation("Europe/Paris")
)

// show gives a batch in canonical form, a record a line.
func show(fields schemas.Fields, b *Batch) string {
	var lines []string
	for i := range b.Records {
		lines = append(lines, string(NewRecordEncoder(fields).Append(nil, &b.Records[i])))
	}
	return strings.Join(lines, "\n")
}

// decodeOne gives a message's records, or the reason for its rejection.
func decodeOne(t testing.TB, fields schemas.Fields, settings, data string) string {
	t.Helper()
	d, err := NewDecoder(fields, json.RawMessage(settings), paris)
	if err != nil {
		t.Fatal(err)
	}
	var b Batch
	if err := d.Decode(&b, &Message{Data: []byte(data), Key: []byte("k"), Timestamp: 5e9}); err != nil {
		if len(b.Records) > 0 {
			t.Errorf("a rejected message left %d records", len(b.Records))
		}
		return err.Error()
	}
	return show(fields, &b)
}

const atZero = `{"key":"k","time":"1970-01-01T00:00:00Z"`

func TestJSONValues(t *testing.T) {
	for members, want := range map[string]string{
		`"x": 1.5, "n": 7.0, "on": true, "s": "é\n\ud83d\ude00"`: `,"x":1.5,"n":7,"on":true,"s":"é\n😀"}`,
		`"x": "1,5", "n": "12", "on": 0, "s": 40`:                `,"x":1.5,"n":12,"on":false,"s":"40"}`,
		`"X": 2, "x": 1, "X": 3, "other": [{"a": "}"}, null]`:    `,"x":1}`,
		`"x": null, "n": NaN, "s": ""`:                           `,"s":""}`,
		`"n": 9007199254740993`:                                  `,"n":9007199254740993}`,
		`"v": [1, 2e-7, 1e21], "m": [1, 2, 3, 4]`:                `,"v":[1,2e-7,1e+21],"m":[[1,2],[3,4]]}`,
		`"v": [], "m": [[1, 2], [3, 4]]`:                         `,"v":[],"m":[[1,2],[3,4]]}`,
		`"l": [{"id": 1, "tags": ["a", "b"]}, {"id": 2}]`:        `,"l":[{"id":1,"tags":["a","b"]},{"id":2}]}`,
	} {
		if got := decodeOne(t, mixed, "", `{"time":0,`+members+`}`); got != atZero+want {
			t.Errorf("%s\n got %s\nwant %s", members, got, atZero+want)
		}
	}
}

func TestBadMessageIsRejectedWithItsReason(t *testing.T) {
	for data, want := range map[string]string{
		`{"time":0,"x":"abc"}`:             `field "x": "abc" is not a number`,
		`{"time":0,"x":17}`:                `field "x": 17 is out of bounds (>=-16 & <=16)`,
		`{"time":0,"x":1e999}`:             `field "x": +Inf is not a finite number`,
		`{"time":0,"x":[1]}`:               "field \"x\": is a list, but the schema says float; if it holds many samples, set the source's `samples`",
		`{"time":0,"n":7.5}`:               `field "n": 7.5 is not a whole number`,
		`{"time":0,"n":1e19}`:              `field "n": 1e19 is too large for an int`,
		`{"time":0,"m":[1,2,3]}`:           `field "m": has 3 values, expected 4 (2x2)`,
		`{"time":0,"m":[[1,2],[3]]}`:       `field "m": row 2: has 1 values, but the first row has 2`,
		`{"time":0,"l":[{"tags":[]}]}`:     `field "l": item 1: field "id": missing`,
		"{\"time\":0,\"s\":\"\xff\"}":      `field "s": "\xff" is not UTF-8; for a file, name its code page with the source's encoding setting`,
		`{"time":0,"x":1`:                  `invalid JSON: it ends where "," or "}" is expected`,
		`{"time":0} x`:                     `invalid JSON: expected the end at byte 12, found "x"`,
		`{"x":1}`:                          `field "time": missing; name the time with time.field, or set time.kafka`,
		`[{"time":0},{"time":0,"n":.5}]`:   `record 2: field "n": .5 is not a whole number`,
		` `:                                `the message is empty`,
		`{"a":` + strings.Repeat("[", 1e5): `it is nested deeper than the limit of 64 levels`,
		`{"v":[` + strings.Repeat("0,", MaxCells) + `0]}`: `field "v": has more than the limit of 4194304 values`,
		`{"key":"` + strings.Repeat("k", MaxKey+1) + `"}`: `field "key": a key of 1025 bytes is beyond the limit of 1024`,
		`{"s":"` + strings.Repeat("s", MaxMessage) + `"}`: `the record is longer than the limit of 16 MiB`,
	} {
		if got := decodeOne(t, mixed, "", data); got != want {
			t.Errorf("%.60s\n got %s\nwant %s", data, got, want)
		}
	}
}

func TestSettingsShapeTheRecord(t *testing.T) {
	const tiles = `{"prefix":"Gauge","columns":["ip","_","time","x"],"key":"ip"}`
	for _, c := range []struct{ settings, data, want string }{
		{`{"fields":{"x":{"column":"raw","scale":0.001,"offset":-1}}}`, `{"time":0,"raw":1250,"x":9}`, atZero + `,"x":0.25}`},
		{`{"key":"who","time":{"field":"t","unit":"s"}}`, `{"who":7,"t":1.25,"x":1}`, `{"key":"7","time":"1970-01-01T00:00:01.25Z","x":1}`},
		{`{"time":{"kafka":true}}`, `{"time":"junk","x":1}`, `{"key":"k","time":"1970-01-01T00:00:05Z","x":1}`},
		{`{"rate":50}`, `{"x":1}`, `{"key":"k","time":"1970-01-01T00:00:05Z","x":1}`},
		{`{"columns":["time","x"]}`, "0, -17, 5;\r\n", atZero + `,"x":-17}`},
		{tiles, "Gauge 10.0.0.4 17 1.45562E+12 3 4\nLsm 10.0.0.4 1 2 3", `{"key":"10.0.0.4","time":"2016-02-16T10:53:20Z","x":3}`},
		{tiles, "Gauges 10.0.0.4 17 0 3", ``},
		{tiles, "Gauge 10.0.0.4 17 0", `field "x": missing`},
		{tiles, `{"time":0,"x":1}`, atZero + `,"x":1}`},
		{``, `[{"time":0,"x":1}, {"time":0,"x":2}]`, atZero + `,"x":1}` + "\n" + atZero + `,"x":2}`},
	} {
		if got := decodeOne(t, justX, c.settings, c.data); got != c.want {
			t.Errorf("%s with %s\n got %s\nwant %s", c.data, c.settings, got, c.want)
		}
	}
}

func TestDefaultIsNotScaled(t *testing.T) {
	fields := schemas.Fields{schemas.Type{Kind: schemas.Float, Limits: &schemas.Limits{Min: 0, Max: 9, Default: 3.0}}.Field("x")}
	if got := decodeOne(t, fields, `{"fields":{"x":{"scale":100}}}`, `{"time":0}`); got != atZero+`,"x":3}` {
		t.Error(got)
	}
}

func TestMessageWithoutKeyIsRejectedAndBinaryKeysStayApart(t *testing.T) {
	d, data := NewRecordDecoder(justX), []byte(`{"time":0,"x":1}`)
	var b Batch
	if err := d.Decode(&b, &Message{Data: data}); err == nil || !strings.HasPrefix(err.Error(), "no key") {
		t.Errorf("without a key: %v", err)
	}
	if err := d.Decode(&b, &Message{Data: data, Key: []byte{0, 0xff}}); err != nil || b.Records[0].Key != "0x00ff" {
		t.Errorf("with a binary key: %v, %v", b.Records, err)
	}
}

func TestMistakesInSettingsNameTheirPath(t *testing.T) {
	fields := append(schemas.Fields{schemas.Vector.Field("v"), schemas.String.Field("s"), schemas.Int.Field("n")}, justX...)
	for settings, want := range map[string]string{
		`{"fields":{"xx":{}}}`:                      `fields.xx: the schema has no field "xx"; did you mean "x"?`,
		`{"fields":{"s":{"scale":2}}}`:              `fields.s.scale: only numbers can be scaled`,
		`{"fields":{"n":{"scale":0.5}}}`:            `fields.n.scale: this gives fractions`,
		`{"fields":{"x":{"column":"n"}}}`:           `fields.x.column: "n" is already read into field "n"`,
		`{"columns":["s","n","x","v"]}`:             `columns: no column is named "time"`,
		`{"columns":["time","s","n","v"]}`:          `columns: no column is named "x"`,
		`{"columns":["time","v","s","n","x"]}`:      `columns: "v" has no fixed size`,
		`{"columns":["time","s","s","n","x","v"]}`:  `columns: "s" is named twice`,
		`{"prefix":"Gauge"}`:                        `prefix: lines picked by a prefix have no header`,
		`{"separator":"ab"}`:                        `separator: "ab" cannot separate cells`,
		`{"encoding":"klingon"}`:                    `encoding: unknown encoding "klingon"`,
		`{"time":{"layout":"yyyy-MM-dd HH:mm:ss"}}`: `time.layout: "yyyy-MM-dd HH:mm:ss" does not spell a year`,
		`{"time":{"layout":"%Q"}}`:                  `time.layout: "%Q" is not known`,
		`{"time":{"start":"soon"}}`:                 `time.start: "soon" is not a clear date`,
	} {
		_, err := NewDecoder(fields, json.RawMessage(settings), time.UTC)
		if mistake := new(SettingError); !errors.As(err, &mistake) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", settings, err, want)
		}
	}
}

func TestNumbersAreReadAndWrittenAsTheStandardLibraryDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 50 {
			text := rapid.StringMatching(`-?(0|[1-9][0-9]{0,22})(\.[0-9]{1,22})?(e[+-]?[0-9]{1,2})?`).Draw(t, "text")
			want, _ := strconv.ParseFloat(text, 64)
			number, end := scanDecimal([]byte(text), 0)
			if got := number.float([]byte(text)); end != len(text) || math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%s read as %v up to byte %d", text, got, end)
			}
			spelling, _ := json.Marshal(want + 0)
			if got := jsontext.AppendFloat(nil, want); string(got) != string(spelling) && want != 0 {
				t.Fatalf("%s written as %s", spelling, got)
			}
		}
	})
}

func TestRecordSurvivesItsCanonicalForm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		finite := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64)
		want := schemas.Record{Key: rapid.StringN(1, 20, -1).Draw(t, "key"), Time: rapid.Int64Range(minTime, maxTime).Draw(t, "time"), Values: []schemas.Value{
			schemas.FloatValue(rapid.Float64Range(-16, 16).Draw(t, "x")),
			schemas.IntValue(rapid.Int64().Draw(t, "n")),
			schemas.BoolValue(rapid.Bool().Draw(t, "on")),
			schemas.StringValue(rapid.String().Draw(t, "s")),
			schemas.VectorValue(rapid.SliceOf(finite).Draw(t, "v")),
			schemas.MatrixValue(2, 2, rapid.SliceOfN(finite, 4, 4).Draw(t, "m")),
			{},
		}}
		data := NewEncoder("out", mixed).Append(nil, &want)
		var outside struct{ Sink, Key, Time, S string }
		if err := json.Unmarshal(data, &outside); err != nil || outside.Sink != "out" || outside.Key != want.Key || outside.S != want.Values[3].Str() ||
			outside.Time != time.Unix(0, want.Time).UTC().Format(time.RFC3339Nano) {
			t.Fatalf("encoding/json reads %s as %+v, %v", data, outside, err)
		}
		var b Batch
		if err := NewRecordDecoder(mixed).Decode(&b, &Message{Data: data}); err != nil {
			t.Fatalf("%s: %v", data, err)
		}
		clear(data) // the record must not point into it
		if got := b.Records[0]; got.Key != want.Key || got.Time != want.Time || !schemas.StructValue(got.Values).Equal(schemas.StructValue(want.Values)) {
			t.Fatalf("got %s", show(mixed, &b))
		}
	})
}

func TestAnyBytesGiveValidJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")) + "\u2028"
		var got string
		if err := json.Unmarshal(jsontext.AppendString(nil, text), &got); err != nil || got != string([]rune(text)) {
			t.Fatalf("%q became %q, %v", text, got, err)
		}
	})
}

var sampleLine = []byte(`{"key":"resident-1","time":1700000000020,"x":0.0664,"y":-0.6992,"z":-0.3867}`)

func TestDecodingAndEncodingDoNotAllocate(t *testing.T) {
	d, e := NewRecordDecoder(mixed), NewEncoder("out", mixed)
	m := Message{Data: []byte(`{"key":"a","time":"2024-03-01T08:00:00.5Z","x":0.12345678901234567,"n":1,"on":true,"s":"a\n","v":[1],"m":[[1,2],[3,4]],"l":[{"id":1}]}`)}
	var b Batch
	var out []byte
	run := func() {
		b.Reset()
		if err := d.Decode(&b, &m); err != nil {
			t.Fatal(err)
		}
		out = e.Append(out[:0], &b.Records[0])
	}
	run()
	if n := testing.AllocsPerRun(100, run); n != 0 {
		t.Errorf("%v allocations a record", n)
	}
}

func BenchmarkDecodeJSON(b *testing.B) {
	d, m := NewRecordDecoder(xyz), Message{Data: sampleLine}
	var batch Batch
	for b.Loop() {
		batch.Reset()
		if err := d.Decode(&batch, &m); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkEncodeJSON(b *testing.B) {
	var batch Batch
	if err := NewRecordDecoder(xyz).Decode(&batch, &Message{Data: sampleLine}); err != nil {
		b.Fatal(err)
	}
	e := NewEncoder("out", xyz)
	var out []byte
	for b.Loop() {
		out = e.Append(out[:0], &batch.Records[0])
	}
}

func TestARowWhereJSONIsExpectedSuggestsColumns(t *testing.T) {
	if got := decodeOne(t, justX, `{}`, "0,1.5"); !strings.HasSuffix(got, "set the source's `columns`") {
		t.Error(got)
	}
}
