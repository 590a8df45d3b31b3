package worker_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/confluent/registrytest"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func TestRegistryOutageHoldsRecordsAndRejectsNone(t *testing.T) {
	registry := registrytest.Start(t)
	registry.Add(registrytest.Schema{Schema: `{"type":"record","name":"R","fields":[{"name":"time","type":"long"},{"name":"v","type":"long"}]}`})
	r := newRig(t, `
		lateness: "0", partitions: 1
		sources: a: {format: "avro", schema: v: int}
		sinks: out: {from: "a", format: "protobuf"}`)
	w := r.start()
	registry.Fail(registrytest.Refusal(http.StatusInternalServerError, 50001, "Error in the backend datastore"))
	for _, value := range []string{"\x00\x00\x00\x00\x01\x00\x02", "\x00\x00\x00\x00\x09", "\x00\x00\x00\x00\x01\x02\x04"} {
		r.send(&kgo.Record{Topic: r.topic("a"), Key: []byte("ada"), Value: []byte(value)})
	}
	r.until("the outage is logged", func() bool { return strings.Contains(w.log.String(), "waits for a message's schema") })
	registry.Fail(nil)

	var got []string
	for _, record := range r.ReadN(r.topic("out"), 2) {
		text, err := confluent.FromEnv().AppendJSON(nil, record.Value)
		r.must(err)
		got = append(got, string(text))
	}
	expect(t, got, `{"sink":"out","key":"ada","time":"1970-01-01T00:00:00Z","v":1}`, `{"sink":"out","key":"ada","time":"1970-01-01T00:00:00.001Z","v":2}`)
	expect(t, show(r.Read(r.topic("rejects")), "reason"), `ada schema 9: the schema registry answers "Schema not found" (error 40403)`)

	registry.Fail(registrytest.Refusal(http.StatusConflict, 409, "Schema being registered is incompatible with an earlier schema"))
	next := r.version(`partitions: 1, sources: a: schema: v: string, sinks: out: {from: "a", format: "avro"}`)
	if _, err := r.site.Swap(r.ctx, next, site.Activation{By: "test", How: "swap"}); err == nil || !strings.Contains(err.Error(), "incompatible") {
		t.Errorf("the swap ends with %v", err)
	}
}

func TestASchemaNamedInAHeaderIsRead(t *testing.T) {
	registrytest.Start(t).Add(registrytest.Schema{
		GUID:   "61616161-6161-6161-6161-616161616161",
		Schema: `{"type":"record","name":"R","fields":[{"name":"time","type":"long"},{"name":"v","type":"long"}]}`,
	})
	r := newRig(t, copying)
	r.start()
	header := kgo.RecordHeader{Key: "__value_schema_id", Value: []byte("\x01" + strings.Repeat("a", 16))}
	r.send(&kgo.Record{Topic: r.topic("a"), Key: []byte("ada"), Value: []byte("\x00\x0e"), Headers: []kgo.RecordHeader{header}})
	expect(t, show(r.ReadN(r.topic("out"), 1), "v"), "ada 7")
}
