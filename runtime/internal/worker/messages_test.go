package worker_test

import (
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The messages are spelled out as version 1 of publish, ingest and a rekey node wrote them.
func TestVersion1MessagesAreRead(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "0", partitions: 1
		sources: a: {schema: v: number, fields: v: scale: 10}
		nodes: moved: {op: "rekey", from: "a", to: "'hall'"}
		sinks: {read: from: "a", moved: from: "moved"}`)
	r.create("a", 1, nil)
	r.create("rekey", 1, nil)
	header := func(name, value string) kgo.RecordHeader { return kgo.RecordHeader{Key: name, Value: []byte(value)} }
	r.send(&kgo.Record{
		Topic: r.topic("a"), Key: []byte("ada"), Value: []byte(`{"key":"ada","time":"1970-01-01T00:00:01Z","v":1.5}`),
		Headers: []kgo.RecordHeader{header("fuseline-format", "record"), header("fuseline-source", "a")},
	})
	r.send(&kgo.Record{
		Topic: r.topic("rekey"), Key: []byte("yard"), Value: []byte(`{"key":"yard","time":"1970-01-01T00:00:01Z","v":7}`),
		Headers: []kgo.RecordHeader{header("fuseline-stream", "moved"), header("fuseline-generation", "0")},
	})
	r.start()
	expect(t, show(r.ReadN(r.topic("read"), 1), "v"), "ada 1.5")
	expect(t, show(r.ReadN(r.topic("moved"), 2), "v"), "hall 1.5", "yard 7")
}
