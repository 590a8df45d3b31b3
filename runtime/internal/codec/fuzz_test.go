package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/schemas"
)

var fuzzSettings = []string{
	``,
	`{"columns":["key","time","x","n","on","s","m","v"]}`,
	`{"prefix":"Gauge","columns":["s","_","time","x"],"key":"s"}`,
	`{"rate":50,"decimal":",","skip":1,"fields":{"x":{"scale":0.1},"v":{"offset":1}}}`,
	`{"time":{"date":"day","repeated":"sequence"},"encoding":"shift_jis"}`,
	`{"time":{"layout":"%d/%m/%Y %H:%M"},"separator":" "}`,
	`{"rate":2,"key":"a.k","samples":{"path":"a.s","interval":"dt","offset":"o"},"fields":{"x":{"path":"a.v[1]"},"v":{"scale":2}}}`,
	`{"format":"senml"}`,
}

// checkRecords fails unless each record passes its schema and reads back from its own JSON.
func checkRecords(t *testing.T, b *Batch) {
	for i := range b.Records {
		r := &b.Records[i]
		data := NewRecordEncoder(mixed).Append(nil, r)
		var again Batch
		if err := NewRecordDecoder(mixed).Decode(&again, &Message{Data: data}); err != nil || !json.Valid(data) {
			t.Fatalf("%s: %v", data, err)
		}
		if got := again.Records[0]; got.Key != r.Key || got.Time != r.Time || !schemas.StructValue(got.Values).Equal(schemas.StructValue(r.Values)) {
			t.Fatalf("%s reads back as %s", data, show(mixed, &again))
		}
	}
}

// FuzzMessage covers the JSON scanner with paths, samples and SenML, and text lines, numbers and times.
func FuzzMessage(f *testing.F) {
	for i, seed := range []string{
		`{"key":"a","time":"2024-03-01T08:00:00.5+01:00","x":-1.5e0,"n":7.0,"on":true,"s":"\u00e9\ud83d\ude00","v":[1,"2"],"m":[[1,2],[3,4]],"l":[{"id":1,"tags":["a"]}],"o":{"a":[null]}}`,
		"a;March 21st, 2024 at 2:05 pm;1,5;1 000;yes;\"b\"\"\";1;2;3;4;5",
		"Gauge 10.0.0.4 17 1.45562E+12 3\nLsm 1",
		`[{"x":"1.002,5"},{"v":[]}]`,
		`{"day":"27.10.2024","time":"02:30:00,5"}`,
		`{"time":"1/2/2024 10:00"}`,
		`{"time":5,"dt":1,"v":[1],"n":[1,2,3],"a":{"k":"a","v":[0,1],"s":[{"o":2,"on":true},[1,2],3]}}`,
		`[{"bn":"d:","bt":1.7e9,"bu":"V","bv":1,"bver":10,"n":"x","v":2},{"n":"on","t":-1,"vb":true},{"n":"s","vs":"a"},{"n":"n","bs":1,"s":2}]`,
	} {
		f.Add(uint8(i), []byte(seed))
	}
	f.Setenv(confluent.URLVariable, "") // a message that starts with a zero must reach no registry
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		d, err := NewDecoder(mixed, json.RawMessage(fuzzSettings[int(which)%len(fuzzSettings)]), paris)
		if err != nil {
			t.Fatal(err)
		}
		// The second time, the decoder goes by the members that it remembers.
		var first, second Batch
		m := Message{Data: data, Key: []byte("k"), Timestamp: 1e9}
		err = d.Decode(&first, &m)
		if again := d.Decode(&second, &m); (err == nil) != (again == nil) || show(mixed, &first) != show(mixed, &second) {
			t.Fatalf("first %s, %v; then %s, %v", show(mixed, &first), err, show(mixed, &second), again)
		}
		if err != nil && strings.HasPrefix(err.Error(), "invalid JSON") && json.Valid(data) && bytes.HasPrefix(data, []byte("{")) {
			t.Fatalf("valid JSON is refused: %v", err)
		}
		checkRecords(t, &first)
	})
}

// FuzzFile covers encodings, line ends, headers, quoting, JSON arrays and workbooks.
func FuzzFile(f *testing.F) {
	forms := savedForms()
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		f.Add(uint8(0), []byte(forms[name]))
	}
	f.Add(uint8(1), []byte("Title\na 0 1 2 on s 1 2 3 4 5 6\n"))
	f.Add(uint8(2), []byte("Lsm 1\nGauge a 1 0 1\n{\"time\":0}"))
	f.Add(uint8(3), []byte("skipped\nx;v0;v1;m\n1,5;1.000;2;1;2;3;4\n"))
	f.Add(uint8(4), []byte("day,time,l\n10/27/2024,02:30,\"[{\"\"id\"\":1}]\"\n"))
	f.Add(uint8(7), []byte("[\n{\"n\":\"x\",\"t\":1e9,\"v\":1}\n]\n[]"))
	// With the top bit set, the bytes are a sheet's rows: mutations of an archive rarely pass its checksums.
	f.Add(uint8(0x80), []byte(readingsSheet))
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		if which >= 0x80 {
			data = []byte(workbook(string(data)))
		}
		d, err := NewDecoder(mixed, json.RawMessage(fuzzSettings[int(which&0x7f)%len(fuzzSettings)]), paris)
		if err != nil {
			t.Fatal(err)
		}
		file, err := d.Open(bytes.NewReader(data), FileOptions{Key: "k"})
		for n := 0; n < 1000 && (err == nil || errors.As(err, new(Reject))); n++ {
			var b Batch
			if _, err = file.Next(&b); (err == nil) != (len(b.Records) > 0) {
				t.Fatalf("%d records with error %v", len(b.Records), err)
			}
			checkRecords(t, &b)
		}
	})
}

func FuzzPacked(f *testing.F) {
	f.Add([]byte(packedFrame[len(packedMark):]))
	_, full := writeSink(f, "packed", "v: [...number]", fullLine)
	f.Add(full[len(packedMark):])
	f.Fuzz(func(t *testing.T, data []byte) {
		var b Batch
		_ = NewRecordDecoder(mixed).Decode(&b, &Message{Data: append([]byte(packedMark), data...), Key: []byte("k")})
		checkRecords(t, &b)
	})
}
