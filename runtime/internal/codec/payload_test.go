package codec

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/schemas"
)

func checkMessages(t *testing.T, fields schemas.Fields, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		if got := strings.TrimSuffix(brief.Replace(decodeOne(t, fields, c.settings, c.content)), "}"); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestNestedJSONIsReadByPath(t *testing.T) {
	const nested = `{"key":"meta.who","time":{"field":"meta.at"},"fields":{"x":{"path":"d.a[0]"},"y":{"path":"$.d.a[2].v"},"z":{"path":"d[\"z.raw\"]"}}}`
	checkMessages(t, xyz, []fileCase{
		{"all", nested, `{"x":9,"d":{"z.raw":3,"other":{"a":[9]},"a":[1,9,{"v":2}]},"meta":{"at":1000,"who":"k"}}`, `01 1,2,3`},
		{"a step is missing", nested, `{"x":9,"d":{"a":null},"meta":{"at":0,"who":"k"}}`, `field "x" (from "d.a[0]"): missing`},
		{"wrong value", nested, `{"d":{"a":["abc"]}}`, `field "x" (from "d.a[0]"): "abc" is not a number`},
		{"already flat", nested, `{"meta.at":0,"d.a[0]":1,"d":{"a":[1,0,{"v":2}],"z.raw":3}}`, `00 1,2,3`},
		{"one place for two fields", `{"fields":{"y":{"path":"x"},"z":{"path":"x","scale":2}}}`, `{"time":0,"x":2}`, `00 2,2,4`},
	})
	checkFiles(t, justX, []fileCase{
		{"flattened table", `{"fields":{"x":{"path":"d.a"}}}`, "time,d.a\n0,1\n", `00 1`},
		{"plain table", `{"fields":{"x":{"path":"d.a"}}}`, "time,x\n0,1\n", `00 1`},
		{"export", `{"rate":1,"format":"csv","fields":{"x":{"column":"raw","scale":2}}}`, exportMark + `,"format":1}` + "\n" + atZero + `,"x":1,"_kafka":{}}`, `00 1`},
	})
	if _, err := NewDecoder(justX, json.RawMessage(`{"fields":{"x":{"path":"a[b"}}}`), nil); err == nil || !strings.HasPrefix(err.Error(), `fields.x.path: "a[b" is not a path`) {
		t.Error(err)
	}
}

func TestMessageOfManySamples(t *testing.T) {
	const (
		listed = `{"rate":50,"samples":{"path":"s"}}`
		want   = `01 1,2,9 | 01.02 3,4,9`
	)
	checkMessages(t, xyz, []fileCase{
		{"objects", listed, `{"s":[{"x":1,"y":2}, {"y":4,"x":3}],"z":9,"time":1000}`, want},
		{"lists", listed, `{"time":1000,"s":[[1,2,9],[3,4,9]]}`, want},
		{"named lists", `{"rate":50,"samples":{"path":"a.s","columns":["_","y","x"]}}`, `{"time":1000,"z":9,"a":{"s":[[0,2,1],[0,4,3]]}}`, want},
		{"a list for each field", `{"samples":{"rate":"hz"}}`, `{"time":1000,"x":[1,3],"y":[ 2 , 4 ],"z":9,"hz":50}`, want},
		{"the same in an object", listed, `{"time":1000,"s":{"x":[1,3],"y":[2,4],"w":[]},"z":9}`, want},
		{"interval, stamped last", `{"samples":{"interval":"dt","stamp":"last"}}`, `{"time":1020,"x":[1,3],"y":[2,4],"z":9,"dt":20}`, want},
		{"times of their own", `{"samples":{}}`, `{"time":[1000,1020],"x":[1,3],"y":[2,4],"z":9}`, want},
		{"offsets", `{"samples":{"path":"s","offset":"time"}}`, `{"time":990,"z":9,"s":[{"time":10,"x":1,"y":2},{"time":30,"x":3,"y":4}]}`, want},
		{"arrival is the last sample's time", listed, `{"s":[[1,2,9],[3,4,9]]}`, `04.98 1,2,9 | 05 3,4,9`},
		{"shared values are scaled once", `{"rate":50,"samples":{},"fields":{"z":{"scale":3}}}`, `{"time":1000,"x":[1,3],"y":[2,4],"z":3}`, want},
		{"a plain record", listed, `{"time":0,"x":1,"y":2,"z":3}`, `00 1,2,3`},
		{"none", listed, `{"time":0,"s":[]}`, ``},
		{"unequal lists", `{"rate":1,"samples":{}}`, `{"x":[1,2],"y":[1]}`, `field "y": has 1 samples, but "x" has 2`},
		{"one is bad", listed, `{"time":0,"s":[[1,2,3],[1,2]]}`, `sample 2: field "z": missing`},
		{"a value too many", listed, `{"time":0,"s":[[0,1,2,3]]}`, `sample 1: has more than 3 values; name each with samples.columns, and write "_" for one that is not read`},
		{"no rate", `{"samples":{"rate":"hz"}}`, `{"time":0,"x":[1,2],"y":0,"z":0}`, "sample 1: has no time; give the source a `rate`, or name a member with samples.rate, samples.interval or samples.offset"},
		{"rate of zero", `{"samples":{"rate":"hz"}}`, `{"hz":0}`, `field "hz": 0 does not give a usable time between samples`},
		{"offsets not stated", listed, `{"time":1700000000000,"s":[{"time":10}]}`, `sample 1: its time seems to count from the message's; if so, set samples: offset: "time"`},
		{"too many", listed, `{"s":[` + strings.Repeat("0,", MaxSamples) + `0]}`, `field "s": has 100001 samples, which is beyond the limit of 100000 in a message`},
	})
	checkFiles(t, justX, []fileCase{
		{"single values", listed, `{"time":1000,"s":[1,2]}` + "\n" + `{"time":2000,"s":[3]}`, `01 1 | 01.02 2 | 02 3`},
		{"counted through the file", listed, `{"s":[1,2]}` + "\n" + `{"s":[3]}`, `00 1 | 00.02 2 | 00.04 3`},
		{"a table", listed, "time,x,s\n0,1,2\n", `00 1`},
	})
}

func TestSenML(t *testing.T) {
	const senml = `{"format":"senml"}`
	fields := schemas.Fields{schemas.Float.Type().In("°C").OrMissing().Field("temp"), schemas.Bool.Type().OrMissing().Field("open"), schemas.String.Type().OrMissing().Field("label")}
	const pack = `[{"bn":"urn:dev:mac:01:","bt":1.709280000001e9,"bu":"Cel","bv":20,"n":"temp","t":1,"v":1.5},
		{"n":"temp","v":-1}, {"n":"open","vb":true}, {"n":"body_temp","v":7},
		{"bn":"urn:dev:mac:02/","n":"label","vs":"hall","ut":60}]`
	const want = `{"key":"urn:dev:mac:01","time":"2024-03-01T08:00:00.001 "temp":19,"open":true | {"key":"urn:dev:mac:02","time":"2024-03-01T08:00:00.001 "label":"hall" | ` +
		`{"key":"urn:dev:mac:01","time":"2024-03-01T08:00:01.001 "temp":21.5`
	checkMessages(t, fields, []fileCase{
		{"bases, devices and times", senml, pack, want},
		{"relative to now, with the Kafka key", senml, `[{"n":"temp","t":-2,"v":1},{"n":"temp","s":2}]`, `03 "temp":1 | 05 "temp":2`},
		{"another name", `{"format":"senml","fields":{"temp":{"path":"3303/0/5700"}}}`, `[{"bn":"k/3303/0/","n":"5700","v":1}]`, `05 "temp":1`},
		{"another unit", senml, `[{"n":"temp","u":"K","v":300}]`, `SenML record 1: field "temp": is in K, but degC is expected; convert it with the field's scale, which may be 1`},
		{"converted", `{"format":"senml","fields":{"temp":{"offset":-273}}}`, `[{"n":"temp","u":"K","v":300}]`, `05 "temp":27`},
		{"must be understood", senml, `[{"n":"temp","v":1,"new_":1}]`, `SenML record 1: "new_" must be understood, and is not`},
		{"newer version", senml, `[{"bver":11}]`, `SenML record 1: SenML version 11 is not known here`},
		{"milliseconds", senml, `[{"t":1709280000000}]`, `SenML record 1: 1709280000000 is not a time in seconds, as SenML has them`},
		{"no field", senml, `[{"bn":"d:","n":"tmp","v":1}]`, `no SenML name ends in one of the fields "temp", "open", "label" (the last is d:tmp); say which does with fields: NAME: path`},
	})
	checkFiles(t, fields, []fileCase{
		{"over several lines", senml, pack, want},
		{"a pack a line", `{"format":"senml","time":{"start":"1970-01-01T00:00:10Z"}}`, "[{\"n\":\"temp\",\"v\":1}]\n[{\"n\":\"temp\",\"t\":1,\"v\":2}]\n", `10 "temp":1 | 11 "temp":2`},
		{"relative times", senml, `[{"n":"temp","v":1}]`, `1: SenML record 1: its time counts from when it was sent, which a file does not say; set time.start`},
	})
}

// packedFrame is version 1 as docs/formats.md describes it, spelled out by hand.
const packedFrame = "\xf5FP\x01\x29\x00\x00\x00" + atZero + "}" + "\x01mh\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\xfe\xff\x00\x01\x04\x00"

func TestPackedMessage(t *testing.T) {
	if _, got := writeSink(t, "packed", "m: [...[...number]]", atZero+`,"m":[[1,-2],[256,4]]}`); !strings.HasSuffix(string(got), packedFrame[8+1:]) {
		t.Errorf("%q", got)
	}
	checkMessages(t, mixed, []fileCase{
		{"fixture", ``, packedFrame, `00 "m":[[1,-2],[256,4]]`},
		{"flat, scaled, among others", `{"fields":{"m":{"scale":2}}}`, packedFrame[:49] + "\x01qB\x00\x00\x00\x00\x01\x00\x00\x00\x09\x01mB\x00\x00\x00\x00\x04\x00\x00\x00\x01\x02\x03\x04", `00 "m":[[2,4],[6,8]]`},
		{"cut short", ``, packedFrame[:len(packedFrame)-1], `the packed message is cut short`},
		{"wrong shape", ``, packedFrame[:49] + "\x01mB\x01\x00\x00\x00\x01\x00\x00\x00\x09", `field "m": is 1x1, expected 2x2`},
		{"huge", ``, packedFrame[:49] + "\x01md\xff\xff\xff\xff\xff\xff\xff\xff", `array "m" has more than the limit of 4194304 values`},
		{"newer", ``, "\xf5FP\x02\x00\x00\x00\x00", `the packed message has version 2, and this Fuseline reads version 1`},
	})
}

func TestPackingLosesNothing(t *testing.T) {
	fields := schemas.Fields{schemas.Vector.Field("v")}
	edges := rapid.SampledFrom([]float64{0, 127, 128, 255, 256, -128, -129, 32768, 65535, 65536, -32769, 1 << 31, 1 << 32, 1<<32 - 1, -1<<31 - 1, 0.5, 0.1, math.MaxFloat64})
	rapid.Check(t, func(t *rapid.T) {
		want := schemas.VectorValue(rapid.SliceOfN(edges, 0, 3).Draw(t, "v"))
		data := NewPackedEncoder(NewRecordEncoder(fields)).Append(nil, &schemas.Record{Key: "k", Values: []schemas.Value{want}})
		var b Batch
		if err := NewRecordDecoder(fields).Decode(&b, &Message{Data: data}); err != nil || !b.Records[0].Values[0].Equal(want) {
			t.Fatalf("%s, %v", show(fields, &b), err)
		}
	})
}
