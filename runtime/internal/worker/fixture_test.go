package worker_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

var freeze = flag.String("freeze", "", "write the topics of a site to testdata/NAME.jsonl, as when a format gets a new version")

// stored is one record of a site's topics.
type stored struct {
	Topic  string
	Offset int64
	Time   time.Time
	Key    string
	Value  []byte
}

func frozenSite(t *testing.T, limit int) *rig {
	broker, err := kafka.StartEmbedded(kafka.EmbeddedConfig{}) // the site's name is fixed, so no cluster is shared
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	r := newRigOn(t, kafkatest.At(t, broker.Addr()), counting)
	r.site.Name = "frozen"
	r.plan = pipetest.Plan(t, counting+fmt.Sprintf(`
		name: "frozen", partitions: 1, expire: "3650d"
		nodes: high: {op: "alert", from: "count", when: "v > %d", kind: "high", severity: "alert"}
		sinks: alerts: from: "high"`, limit))
	return r
}

// TestFreeze leaves two versions, an open alert, a reject, a checkpoint in parts, and a journal past it.
func TestFreeze(t *testing.T) {
	if *freeze == "" {
		t.Skip("needs -freeze NAME")
	}
	r := frozenSite(t, 5)
	r.start((*worker.Options).InParts)
	r.send(r.record("a", "ada", 1, `"v":9`), r.record("a", "ada", 2, `"v":"?"`))
	r.ReadN(r.topic("alerts"), 1)
	_, err := r.site.Swap(r.ctx, frozenSite(t, 7).plan, site.Activation{By: "test", How: "swap"})
	r.must(err)
	r.round(1)
	r.ReadUntil(r.topic("state"), func(state []*kgo.Record) bool {
		return slices.ContainsFunc(state, func(rec *kgo.Record) bool { return string(rec.Key) == "0/k7" })
	})
	r.send(r.record("a", "ada", 3, `"v":9`))
	r.ReadN(r.topic("out"), 10)
	var text bytes.Buffer
	anonymous := strings.NewReplacer(site.Whoami(), "test", site.OwnAbilities().Worker, "test/1")
	for _, topic := range []string{"a", "state", "control", "status", "rejects"} {
		for _, rec := range r.Read(r.topic(topic)) {
			r.must(json.NewEncoder(&text).Encode(stored{rec.Topic, rec.Offset, rec.Timestamp, string(rec.Key), []byte(anonymous.Replace(string(rec.Value)))}))
		}
	}
	r.must(os.WriteFile(filepath.Join("testdata", *freeze+".jsonl"), text.Bytes(), 0o644))
}

func TestStoredSitesOpenWhole(t *testing.T) {
	t.Parallel()
	paths, _ := filepath.Glob("testdata/*.jsonl")
	if len(paths) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, path := range paths {
		r := frozenSite(t, 99)
		r.create("a", 1, map[string]string{"message.timestamp.type": "CreateTime"}) // so that its records keep their times
		r.ensure()
		r.thaw(path)
		if statuses, err := r.site.Statuses(r.ctx); err != nil || len(statuses) != 1 || statuses[0].Rejects["malformed"] != 1 {
			t.Errorf("%s: the statuses are %+v, %v", path, statuses, err)
		}
		var reject site.Reject
		if r.must(json.Unmarshal(r.Read(r.topic("rejects"))[0].Value, &reject)); reject.Raw != `{"time":2,"v":"?"}` {
			t.Errorf("%s: the reject is %+v", path, reject)
		}
		r.start()
		r.send(r.record("a", "ada", 4, `"v":6`))
		r.send(r.record("a", "k7", 2, `"v":1`))
		expect(t, show(r.ReadN(r.topic("out"), 2), "n"), "ada 3", "k7 2")
		expect(t, show(r.ReadN(r.topic("alerts"), 1), "state"), "ada resolved")

		log := &site.Log{Site: r.site}
		r.must(log.Update(r.ctx))
		previous, err := log.Previous()
		r.must(err)
		plan, err := log.Load(r.ctx, previous.Version, previous.Generation)
		r.must(err)
		r.swap(plan)
		r.send(r.record("a", "ada", 5, `"v":6`))
		expect(t, show(r.ReadN(r.topic("alerts"), 2), "state"), "ada resolved", "ada firing")
	}
}

// thaw writes a fixture's records. Offsets on the control topic name generations, so
// there it fills the places of transaction markers.
func (r *rig) thaw(path string) {
	text, err := os.ReadFile(path)
	r.must(err)
	var control int64
	for line := range bytes.Lines(text) {
		var s stored
		r.must(json.Unmarshal(line, &s))
		for ; s.Topic == r.site.ControlTopic() && control <= s.Offset; control++ {
			if control < s.Offset {
				r.send(&kgo.Record{Topic: s.Topic})
			}
		}
		r.send(&kgo.Record{Topic: s.Topic, Timestamp: s.Time, Key: []byte(s.Key), Value: s.Value})
	}
}
