package worker_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// rig is one pipeline on a test's cluster.
type rig struct {
	*kafkatest.Cluster
	t    testing.TB
	ctx  context.Context
	site site.Site
	plan *graph.Plan
	peer *kgo.Client
}

func newRig(t testing.TB, text string) *rig {
	return newRigOn(t, kafkatest.Start(t), text)
}

func newRigOn(t testing.TB, cluster *kafkatest.Cluster, text string) *rig {
	r := &rig{Cluster: cluster, t: t, ctx: kafkatest.Context(t), site: site.Site{Client: cluster.Client(), Name: cluster.Name()}, peer: cluster.Peer()}
	r.plan = r.version(text)
	return r
}

func (r *rig) version(text string) *graph.Plan {
	return pipetest.Plan(r.t, fmt.Sprintf("%s\nname: %q", text, r.site.Name))
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) topic(name string) string { return r.site.Name + "." + name }

// ensure creates the pipeline's topics, as its first worker would.
func (r *rig) ensure() {
	_, err := r.site.Ensure(r.ctx, r.plan)
	r.must(err)
}

func (r *rig) create(name string, partitions int32, configs map[string]string) {
	_, err := r.site.Client.EnsureTopics(r.ctx, kafka.TopicSpec{Name: r.topic(name), Partitions: partitions, Configs: configs})
	r.must(err)
}

// running is a worker in this process.
type running struct {
	*worker.Worker
	stop func()
	log  *logBuffer
}

type logBuffer struct {
	sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

// start starts a worker and waits until it is at work.
func (r *rig) start(change ...func(*worker.Options)) *running {
	r.t.Helper()
	w := &running{log: &logBuffer{}}
	options := worker.Options{Site: r.site, Plan: r.plan, Log: slog.New(slog.NewTextHandler(w.log, nil))}
	options.Site.Client = r.Client()
	for _, f := range change {
		f(&options)
	}
	var err error
	w.Worker, err = worker.Start(r.ctx, options)
	r.must(err)
	ctx, cancel := context.WithCancel(r.ctx)
	done := make(chan error, 1)
	go func() { done <- w.Run(ctx) }()
	w.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.t.Errorf("the worker ended with: %v", err)
		}
	})
	r.t.Cleanup(func() {
		if w.stop(); r.t.Failed() {
			r.t.Log(w.log)
		}
	})
	r.until("the worker is ready", func() bool { return w.Ready() == nil })
	return w
}

// until polls for a condition.
func (r *rig) until(what string, holds func() bool) {
	r.t.Helper()
	tick := time.NewTicker(20 * time.Millisecond)
	defer tick.Stop()
	for deadline := time.After(kafkatest.Timeout); !holds(); {
		select {
		case <-tick.C:
		case <-deadline:
			r.t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// record is a source's record at a time in milliseconds, with more JSON members.
func (r *rig) record(source, key string, at int64, members string) *kgo.Record {
	return &kgo.Record{Topic: r.topic(source), Key: []byte(key), Value: fmt.Appendf(nil, `{"time":%d,%s}`, at, members)}
}

func (r *rig) send(records ...*kgo.Record) {
	r.t.Helper()
	r.must(r.peer.ProduceSync(r.ctx, records...).FirstErr())
}

func (r *rig) swap(plan *graph.Plan) site.Outcome {
	r.t.Helper()
	outcome, err := r.site.Swap(r.ctx, plan, site.Activation{By: "test", How: "swap", Warm: 300e9})
	r.must(err)
	return outcome
}

// show gives each record as its key and the named members, sorted by key but otherwise in order.
func show(records []*kgo.Record, names ...string) []string {
	records = slices.Clone(records)
	slices.SortStableFunc(records, func(a, b *kgo.Record) int { return strings.Compare(string(a.Key), string(b.Key)) })
	var out []string
	for _, rec := range records {
		var members map[string]any
		_ = json.Unmarshal(rec.Value, &members) // then none is found
		words := []string{string(rec.Key)}
		for _, name := range names {
			words = append(words, fmt.Sprint(members[name]))
		}
		out = append(out, strings.Join(words, " "))
	}
	return out
}

func expect(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got  %.2000q\nwant %.2000q", got, want)
	}
}
