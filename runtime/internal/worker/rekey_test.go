package worker_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestRekeyReachesEveryNewKeyInItsOwnTask(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "50ms"
		sources: a: schema: v: int
		nodes: fan: {op: "rekey", from: "a", to: "['all', v % 2 == 0 ? 'even' : 'odd']"}
		nodes: count: {op: "machine", from: "fan", emit: "records", vars: n: 0, states: on: set: n: "n + 1"}
		nodes: last: {op: "filter", from: "count", where: "n % 8 == 0"}
		sinks: out: from: "last"`)
	r.start()
	r.start()
	r.round(1)
	r.round(2)
	expect(t, show(r.ReadN(r.topic("out"), 4), "n"), "all 8", "all 16", "even 8", "odd 8")
}

func TestAKeyIsNeverSplitAcrossTasks(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
		lateness: "3s"
		sources: {a: schema: v: int, b: schema: v: int}
		nodes: both: {op: "merge", from: ["a", "b"]}
		nodes: count: {op: "machine", from: "both", emit: "records", keep: ["v"], vars: n: 0, states: on: set: n: "n + 1"}
		sinks: out: from: "count"`)
	r.create("a", 4, nil)
	r.create("b", 3, nil)
	w := r.start()
	var records []*kgo.Record
	var want []string
	for i := range 12 {
		rec := r.record([]string{"a", "b"}[i%2], "ada", int64(i), fmt.Sprintf(`"key":"ada","v":%d`, i))
		if rec.Partition = int32(i % 3); i%4 == 0 {
			rec.Key = nil
		}
		records, want = append(records, rec), append(want, fmt.Sprint("ada ", i, " ", i+1))
	}
	r.must(r.Peer(kgo.RecordPartitioner(kgo.ManualPartitioner())).ProduceSync(r.ctx, records...).FirstErr())
	expect(t, show(r.ReadN(r.topic("out"), 12), "v", "n"), want...)
	for _, fix := range []string{"give every source topic 4 partitions", "partitioner=murmur2"} {
		if !strings.Contains(w.log.String(), fix) {
			t.Errorf("the log does not say %q", fix)
		}
	}
}
