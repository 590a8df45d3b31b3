package avro

import (
	"encoding/json"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/hamba/avro/v2"
)

const everyType = `{"type":"record","name":"R","fields":[
	{"name":"b","type":"boolean"}, {"name":"i","type":"int"}, {"name":"f","type":"float"}, {"name":"d","type":"double"},
	{"name":"s","type":"string"}, {"name":"raw","type":{"type":"fixed","name":"F","size":2}},
	{"name":"e","type":{"type":"enum","name":"E","symbols":["A","B"]}},
	{"name":"m","type":{"type":"map","values":{"type":"array","items":"long"}}},
	{"name":"price","type":{"type":"bytes","logicalType":"decimal","precision":5,"scale":2}},
	{"name":"day","type":{"type":"int","logicalType":"date"}},
	{"name":"at","type":{"type":"long","logicalType":"timestamp-micros"}},
	{"name":"nanos","type":{"type":"long","logicalType":"timestamp-nanos"}},
	{"name":"next","type":["null","R"]}]}`

// sample is written by the library that parses the schemas, which writes arrays in blocks with their size.
func sample(t testing.TB) (*Schema, []byte) {
	s, err := Parse(everyType)
	if err != nil {
		t.Fatal(err)
	}
	at := time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	data, err := avro.Marshal(s.root, map[string]any{
		"b": true, "i": -3, "f": float32(0.1), "d": 2.5, "s": "é\"", "raw": [2]byte{1, 2}, "e": "B", "m": map[string]any{"k": []any{int64(1), int64(2)}},
		"price": big.NewRat(-5, 4), "day": at, "at": at.Add(time.Microsecond), "nanos": int64(7), "next": nil,
	})
	if err != nil {
		t.Fatal(err)
	}
	return s, data
}

func TestEveryTypeBecomesJSON(t *testing.T) {
	const want = `{"b":true,"i":-3,"f":0.1,"d":2.5,"s":"é\"","raw":"AQI=","e":"B","m":{"k":[1,2]},"price":-125e-2,"day":"2024-03-01",` +
		`"at":"2024-03-01T00:00:00.000001Z","nanos":"1970-01-01T00:00:00.000000007Z","next":null}`
	s, data := sample(t)
	if got, err := s.AppendJSON(nil, data, 1000); err != nil || string(got) != want {
		t.Errorf("%s, %v", got, err)
	}
}

func FuzzAvro(f *testing.F) {
	s, data := sample(f)
	f.Add(data)
	f.Add([]byte(string(data[:len(data)-1]) + "\x02" + string(data)))
	finite := strings.NewReplacer("NaN", "0", "Infinity", "0")
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := s.AppendJSON(nil, data, 1<<16); err == nil && !json.Valid([]byte(finite.Replace(string(got)))) {
			t.Fatalf("%s is not JSON", got)
		}
	})
}
