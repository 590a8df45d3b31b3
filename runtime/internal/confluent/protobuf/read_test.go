package protobuf

import (
	"encoding/json"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"
)

const everyType = `syntax = "proto3";
import "google/protobuf/timestamp.proto";
import "google/protobuf/duration.proto";
import "google/protobuf/wrappers.proto";
message M {
	enum E { A = 0; B = 1; }
	bool b = 1; int32 i = 2; sint64 z = 3; uint64 u = 4; sfixed32 sf = 5; fixed64 fx = 6; float f = 7; double d = 8;
	string s = 9; bytes raw = 10; E e = 11; repeated int32 list = 12; map<int32, string> m = 13; optional double absent = 14;
	google.protobuf.Timestamp at = 15; google.protobuf.Duration took = 16; google.protobuf.Int32Value n = 17; M next = 18;
	oneof either { int32 left = 19; string right = 20; }
}`

func schema(t testing.TB) *Schema {
	s, err := Parse(everyType)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// encode has the standard library of the format write a message.
func encode(t testing.TB, s *Schema, text string) []byte {
	m := dynamicpb.NewMessage(s.file.Messages().Get(0))
	if err := prototext.Unmarshal([]byte(text), m); err != nil {
		t.Fatal(err)
	}
	data, err := proto.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

const full = `b:true i:-3 z:-4 u:18446744073709551615 sf:-5 fx:6 f:0.1 d:2.5 s:"é" raw:"\x01\x02" e:B list:[1,-2] m:{key:7 value:"a"}
	at:{seconds:1 nanos:5} took:{seconds:1 nanos:500000000} n:{} right:"r"`

func TestEveryTypeBecomesJSON(t *testing.T) {
	s := schema(t)
	const zeros = `{"b":false,"i":0,"z":0,"u":0,"sf":0,"fx":0,"f":0,"d":0,"s":"","raw":"","e":"A","list":[],"m":{}`
	for _, c := range []struct {
		parts []string
		want  string
	}{
		{[]string{full}, `{"b":true,"i":-3,"z":-4,"u":18446744073709551615,"sf":-5,"fx":6,"f":0.1,"d":2.5,"s":"é","raw":"AQI=","e":"B","list":[1,-2],"m":{"7":"a"},` +
			`"at":"1970-01-01T00:00:01.000000005Z","took":1.5,"n":0,"right":"r"}`},
		{nil, zeros + `}`},
		// Messages that follow each other are merged.
		{[]string{`list:1 i:1 at:{seconds:1} right:"r"`, `i:2 list:2 at:{nanos:1} left:3`},
			strings.NewReplacer(`"i":0`, `"i":2`, `[]`, `[1,2]`).Replace(zeros) + `,"at":"1970-01-01T00:00:01.000000001Z","left":3}`},
	} {
		data := []byte{0}
		for _, text := range c.parts {
			data = append(data, encode(t, s, text)...)
		}
		if got, err := s.AppendJSON(nil, data, 1000); err != nil || string(got) != c.want {
			t.Errorf("%v\n got %s, %v\nwant %s", c.parts, got, err, c.want)
		}
	}
}

func TestSchemasAsRegistriesSpellThem(t *testing.T) {
	const spelledOut = `message M {
		repeated .M.TagsEntry tags = 1;
		message TagsEntry { option map_entry = true; string key = 1; int32 value = 2; }
		message Inner { int32 n = 1; }
	}`
	for _, c := range []struct{ name, text, data, want string }{
		{"a map as a message", spelledOut, "\x00\x0a\x05\x0a\x01a\x10\x07", `{"tags":{"a":7}}`},
		{"which has an index", spelledOut, "\x04\x00\x02\x08\x07", `{"n":7}`},
		{"a plain map has none", `message M { map<string, int32> tags = 1; message Inner { int32 n = 1; } }`, "\x04\x00\x00\x08\x07", `{"n":7}`},
		{"nor has an enum", `enum E { A = 0; } message M {} message N { E e = 1; }`, "\x02\x02", `{"e":"A"}`},
		{"aliases", `message M { E e = 1; enum E { option allow_alias = true; A = 0; B = 1; C = 1; } }`, "\x00\x08\x01", `{"e":"B"}`},
		{"options of its own", `import "confluent/meta.proto"; option java_package = "x";
			message M { repeated int32 n = 1 [packed = false, json_name = "m", (confluent.field_meta) = {doc: "d"}]; }`, "\x00\x08\x07", `{"n":[7]}`},
	} {
		s, err := Parse(`syntax = "proto3"; ` + c.text)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
		} else if got, err := s.AppendJSON(nil, []byte(c.data), 1000); err != nil || string(got) != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.name, got, err, c.want)
		}
	}
}

func FuzzProtobuf(f *testing.F) {
	s := schema(f)
	f.Add(append([]byte{0}, encode(f, s, full)...))
	f.Add(append([]byte{2, 0}, encode(f, s, "next:{"+full+"}")...))
	finite := strings.NewReplacer("NaN", "0", "Infinity", "0")
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := s.AppendJSON(nil, data, 1<<16); err == nil && !json.Valid([]byte(finite.Replace(string(got)))) {
			t.Fatalf("%s is not JSON", got)
		}
	})
}
