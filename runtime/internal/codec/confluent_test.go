package codec

import (
	"encoding/hex"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/confluent/registrytest"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

var update = flag.Bool("update", false, "record what Confluent's serializers write in testdata")

// peer runs testdata/peer.py with the Python that FUSELINE_CONFLUENT_PYTHON names.
func peer(t *testing.T, args ...string) []string {
	python := os.Getenv("FUSELINE_CONFLUENT_PYTHON")
	if python == "" {
		t.Skip("set FUSELINE_CONFLUENT_PYTHON to a Python with the packages that testdata/peer.py names")
	}
	cmd := exec.Command(python, append([]string{"-B", "testdata/peer.py"}, args...)...)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

// A recording is what Confluent's serializers registered and wrote.
type recording struct {
	Schemas  []registrytest.Schema
	Messages []string
}

const recordingPath = "testdata/confluent.json"

// recorded starts a registry with the recorded schemas, and returns the messages.
func recorded(t testing.TB) []string {
	var r recording
	data, _ := os.ReadFile(recordingPath)
	if err := json.Unmarshal(data, &r); err != nil {
		t.Fatal(err)
	}
	server := registrytest.Start(t)
	for _, s := range r.Schemas {
		server.Add(s)
	}
	return r.Messages
}

func unhex(t testing.TB, text string) string {
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

const wardSource = `sources: s: {
	schema: {x: number, y: number, posture: string, grid: [...[...number]], bed: int, volts?: number, steps: *-1 | int}
	fields: {x: path: "accel.x", y: path: "accel.y", bed: path: "tags.bed"}
}`

// checkWardMessages expects Avro, Avro with two fields added, and the same in Protobuf.
func checkWardMessages(t *testing.T, messages []string) {
	const want = `{"key":"zoé","time":"2024-03-01T08:00:00.02Z","x":0.1,"y":0,"posture":"LYING","grid":[[1,-2],[3,4]],"bed":7,"volts":-2.75,"steps":`
	source := pipetest.Plan(t, wardSource).Sources[0]
	for i, steps := range []string{"-1}", "12}", "-1}", "12}"} {
		if got := decodeOne(t, source.Fields, string(source.Settings), unhex(t, messages[i])); got != want+steps {
			t.Errorf("message %d: %s", i, got)
		}
	}
}

func TestWhatConfluentsSerializersWriteIsRead(t *testing.T) {
	server := registrytest.Start(t)
	messages := peer(t, "write", server.URL)
	checkWardMessages(t, messages)
	if *update {
		data, _ := json.MarshalIndent(recording{server.Schemas(), messages}, "", "\t")
		if err := os.WriteFile(recordingPath, append(data, '\n'), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestWhatConfluentsSerializersOnceWroteIsRead(t *testing.T) { checkWardMessages(t, recorded(t)) }

const (
	everyKind = `x?: number, n?: int, on?: bool, s?: string, v?: [...number], m?: [...[...number]], l?: [...{id: int, tags: [...string]}], ll?: [...[...int]]`
	fullLine  = `{"key":"zoé","time":"1969-12-31T23:59:59.25Z","x":0,"n":-7,"on":true,"s":"é","v":[1,0.5],"m":[[1,2],[3,4]],"l":[{"id":1,"tags":["a"]}],"ll":[[1],[2,3]]}`
)

// writeSink returns a record as a sink of this schema and format writes it.
func writeSink(t testing.TB, format, schema, line string) (schemas.Fields, []byte) {
	plan := pipetest.Plan(t, `sources: s: schema: {`+schema+`}, sinks: out: {from: "s", format: "`+format+`"}`)
	sinks, err := Prepare(t.Context(), plan, func(*graph.Sink) string { return format })
	var b Batch
	if err == nil {
		err = NewRecordDecoder(plan.Sources[0].Fields).Decode(&b, &Message{Data: []byte(line)})
	}
	if err != nil {
		t.Fatal(err)
	}
	return plan.Sources[0].Fields, sinks.Encoder(plan.Sinks[0]).Append(nil, &b.Records[0])
}

func TestEveryFormatReadsBack(t *testing.T) {
	registrytest.Start(t)
	for _, format := range []string{"json", "avro", "protobuf", "packed"} {
		fields, message := writeSink(t, format, everyKind, fullLine)
		if got := decodeOne(t, fields, "", string(message)); got != fullLine {
			t.Errorf("%s: %s", format, got)
		}
		fields, message = writeSink(t, format, "x?: number, s?: string", atZero+"}")
		if got := decodeOne(t, fields, "", string(message)); got != atZero+"}" {
			t.Errorf("%s, with fields missing: %s", format, got)
		}
	}
}

func TestConfluentsDeserializersReadOursWhenFieldsComeAndGo(t *testing.T) {
	args := []string{"read", registrytest.Start(t).URL}
	for _, format := range []string{"avro", "protobuf"} {
		_, first := writeSink(t, format, everyKind, fullLine)
		_, later := writeSink(t, format, "added: number, s: string", atZero+`,"added":5,"s":"b"}`)
		args = append(args, hex.EncodeToString(first), hex.EncodeToString(later))
	}
	want := []string{
		`{"key":"zoé","l":[{"id":1,"tags":["a"]}],"ll":[[1],[2,3]],"m":[[1.0,2.0],[3.0,4.0]],"n":-7,"on":true,"s":"é","sink":"out","time":"1969-12-31 23:59:59.250000+00:00","v":[1.0,0.5],"x":0.0}`,
		`{"added":5.0,"key":"k","s":"b","sink":"out","time":"1970-01-01 00:00:00+00:00"}`,
		`{"key":"zoé","l":[{"id":"1","tags":["a"]}],"ll":[{"items":["1"]},{"items":["2","3"]}],"m":[{"items":[1.0,2.0]},{"items":[3.0,4.0]}],"n":"-7","on":true,"s":"é","sink":"out","time":"1969-12-31T23:59:59.250Z","v":[1.0,0.5],"x":0.0}`,
		`{"key":"k","s":"b","sink":"out","time":"1970-01-01T00:00:00Z"}`,
	}
	if got := strings.Join(peer(t, args...), "\n"); got != strings.Join(want, "\n") {
		t.Errorf("got\n%s", got)
	}
}

func TestProtobufNumbersAreKeptAndNeverReused(t *testing.T) {
	server := registrytest.Start(t)
	for _, c := range [][2]string{
		{"a?: int, b?: int", "a = 4;\n  optional sint64 b = 5;\n}"},
		{"c?: int, a?: int", "c = 6;\n  optional sint64 a = 4;\n}"},
		{"a?: int", "a = 4;\n  reserved 6;\n}"},
		{"a?: int, d?: int", "a = 4;\n  optional sint64 d = 7;\n}"},
		{"a?: int, d?: int", "a = 4;\n  optional sint64 d = 7;\n}"},
	} {
		writeSink(t, "protobuf", c[0], atZero+"}")
		if all := server.Schemas(); !strings.Contains(all[len(all)-1].Schema, c[1]) || len(all) > 4 {
			t.Errorf("%s gives schema %d:\n%s", c[0], len(all), all[len(all)-1].Schema)
		}
	}
}

func TestEdgesOfASinkShareOneSchema(t *testing.T) {
	server := registrytest.Start(t)
	plan := pipetest.Plan(t, `sources: {a: schema: x: number, b: schema: y: number}, sinks: out: {from: ["a", "b"], format: "avro"}`)
	sinks, err := Prepare(t.Context(), plan, func(s *graph.Sink) string { return s.Topic })
	if err != nil {
		t.Fatal(err)
	}
	message := sinks.Encoder(plan.Sinks[1]).Append(nil, &schemas.Record{Key: "k", Values: []schemas.Value{schemas.FloatValue(2)}})
	if got := decodeOne(t, plan.Sources[1].Fields, "", string(message)); got != atZero+`,"y":2}` || len(server.Schemas()) != 1 || server.Schemas()[0].Subject != "test.out-value" {
		t.Errorf("%s with %v", got, server.Schemas())
	}
}

func TestBadFramedMessageIsRejectedWithItsReason(t *testing.T) {
	if got := decodeOne(t, justX, "", "\x00\x00\x00\x00\x01"); !strings.HasSuffix(got, "set FUSELINE_REGISTRY_URL") && os.Getenv("FUSELINE_REGISTRY_URL") == "" {
		t.Error(got)
	}
	server := registrytest.Start(t)
	for _, s := range [][2]string{
		{"", `{"type":"record","name":"R","fields":[{"name":"x","type":"double"}]}`},
		{"", `{"type":"array","items":"null"}`},
		{"", `{"type":"record","name":"R","fields":[{"name":"r","type":"R"}]}`},
		{"", `{"type":"wrong"}`},
		{"PROTOBUF", `syntax = "proto3"; import "confluent/meta.proto"; message M { double x = 1 [(confluent.field_meta).doc = "g"]; M m = 2; confluent.Meta unknown = 3; }`},
		{"JSON", `{}`},
	} {
		server.Add(registrytest.Schema{Type: s[0], Schema: s[1]})
	}
	const atFive = `{"key":"k","time":"1970-01-01T00:00:05Z",`
	for data, want := range map[string]string{
		"\x01\x00\x00\x00\x00\x00\x00\xf8\x7f":     `field "x": "NaN" is not a number`,
		"\x01\x00":                                 `schema 1: field "x": the data is cut short`,
		"\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00": `schema 1: 1 bytes are left over`,
		"\x02\xfe\xff\xff\xff\xff\xff\xff\x7f":     `schema 2: it unpacks to more than the limit for a message of its size`,
		"\x03":                                     `schema 3: field "r": it is nested deeper than the limit of 64 levels`,
		"\x04":                                     `schema 4: avro: unknown type: wrong`,
		"\x05\x00\x1a\x00":                         atFive + `"x":0}`,
		"\x05\x02\x02":                             `schema 5: the schema has no message of index 1`,
		"\x05\x00\x08\x01":                         `schema 5: field "x" is not of the schema's type`,
		"\x05\x00\x12\x05":                         `schema 5: the data is damaged or cut short`,
		"\x06{\"x\":3}":                            atFive + `"x":3}`,
		"\x07":                                     `schema 7: the schema registry answers "Schema not found" (error 40403)`,
	} {
		if got := decodeOne(t, justX, `{"rate":1}`, "\x00\x00\x00\x00"+data); got != want {
			t.Errorf("%q\n got %s\nwant %s", data, got, want)
		}
	}
	if got := decodeOne(t, justX, `{"format":"protobuf"}`, "\x08\x01"); !strings.HasPrefix(got, "it is not in Confluent's wire format") {
		t.Error(got)
	}
}
