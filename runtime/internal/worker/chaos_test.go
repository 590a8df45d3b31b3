//go:build unix

package worker_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

var (
	faults = flag.Int("faults", 6, "how many faults TestChaos causes")
	swaps  = flag.Int("swaps", 6, "how many swaps TestSwapsAmongKills makes")
	seed   = flag.Uint64("seed", 1, "the seed of both")
)

// chained hashes each key's records of two sources in order, so that one that is
// lost, doubled or out of place changes all later output.
const chained = `
	lateness: "200ms", idle: "1h", partitions: 6
	_input: string
	sources: {a: {topic: _input + ".a", schema: v: int}, b: {topic: _input + ".b", schema: v: int}}
	nodes: {
		both: {op: "merge", from: ["a", "b"]}
		chain: {op: "machine", from: "both", emit: "records", keep: ["v"], vars: {n: 0, hash: 0}
			states: on: set: {n: "n + 1", hash: "(hash * 31 + v) % 1000003"}}
		stat: {op: "aggregate", from: "chain", size: "50ms", step: "20ms", set: top: "max(hash)"}
		high: {op: "alert", from: "chain", when: "hash > 990000", kind: "high", severity: "alert"}
		some: {op: "filter", from: "chain", where: "n % 16 == 0"}
		moved: {op: "rekey", from: "some", to: "'group-' + key"}
	}
	sinks: {chain: from: "chain", stat: from: "stat", alerts: from: "high", moved: from: "moved"}
`

const chaosKeys = 30

var chaosSinks = []string{"chain", "stat", "alerts", "moved"}

// storm is a fleet under load.
type storm struct {
	*fleet
	random *rand.Rand
	proxy  *kafkatest.Proxy
	own    *kafkatest.OwnCluster
	// sent and seen count the records produced, and those committed to the sink chain.
	sent, seen atomic.Int64
	stopLoad   func()
}

func newStorm(t *testing.T, cluster *kafkatest.Cluster, size int, env ...string) *storm {
	r := newRigOn(t, cluster, chained+`_input: "x"`)
	r.ctx = t.Context()
	r.plan = r.version(r.chained())
	r.ensure()
	s := &storm{random: rand.New(rand.NewPCG(*seed, 0)), proxy: cluster.Proxy()}
	s.fleet = r.newFleet(s.proxy.Addr(), size, append(env, "WORKER_PARTS=1")...)
	tail := r.Peer(kgo.ConsumeTopics(r.topic("chain")), kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.FetchMaxWait(250*time.Millisecond))
	go func() {
		for r.ctx.Err() == nil {
			s.seen.Add(int64(tail.PollFetches(r.ctx).NumRecords()))
		}
	}()
	ctx, cancel := context.WithCancel(r.ctx)
	done := make(chan error, 1)
	go func() { done <- s.load(ctx) }()
	s.stopLoad = func() {
		cancel()
		r.must(<-done)
	}
	s.progress()
	return s
}

func (r *rig) chained() string { return fmt.Sprintf("%s\n_input: %q", chained, r.site.Name) }

// load writes the sources by turns, each once the other is acknowledged, so that the input has one order.
func (s *storm) load(ctx context.Context) error {
	random := rand.New(rand.NewPCG(*seed, 1))
	tick := time.NewTicker(40 * time.Millisecond)
	defer tick.Stop()
	for at := int64(0); ctx.Err() == nil; at += 7 {
		var records []*kgo.Record
		for key := range chaosKeys {
			records = append(records, s.record([]string{"a", "b"}[at%2], fmt.Sprint("k", key), at, fmt.Sprintf(`"v":%d`, random.IntN(1000))))
		}
		if err := s.peer.ProduceSync(s.ctx, records...).FirstErr(); err != nil {
			return err
		}
		s.sent.Add(chaosKeys)
		<-tick.C
	}
	return nil
}

// progress waits for some more output, and then for a random part of a commit interval's input.
func (s *storm) progress() {
	seen := s.seen.Load()
	s.until("output goes on", func() bool { return s.seen.Load() > seen })
	sent := s.sent.Load() + s.random.Int64N(15*chaosKeys)
	s.until("input goes on", func() bool { return s.sent.Load() >= sent })
}

func (s *storm) kill() {
	s.end(s.owner(s.random.IntN(len(s.workers))), syscall.SIGKILL)
	s.add()
}

func (s *storm) freeze() {
	i := s.owner(s.random.IntN(len(s.workers)))
	frozen := s.workers[i].Process
	s.must(frozen.Signal(syscall.SIGSTOP))
	s.awaitTakeover(i, time.Now())
	s.must(frozen.Signal(syscall.SIGCONT))
}

func (s *storm) join() {
	if s.add(); len(s.workers) > 4 {
		s.end(0, syscall.SIGTERM)
	}
}

func (s *storm) leave() {
	if s.end(s.random.IntN(len(s.workers)), syscall.SIGTERM); len(s.workers) < 3 {
		s.add()
	}
}

// cut loses a few requests or responses at one step of a commit, and then every connection.
func (s *storm) cut() {
	step := []kmsg.Key{kmsg.AddPartitionsToTxn, kmsg.Produce, kmsg.TxnOffsetCommit, kmsg.EndTxn, kmsg.EndTxn}[s.random.IntN(5)]
	fate := []kafkatest.Fate{kafkatest.LoseRequest, kafkatest.LoseResponse}[s.random.IntN(2)]
	var cuts atomic.Int32
	s.proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key == step && cuts.Add(1) <= 3 {
			return fate
		}
		return kafkatest.Pass
	})
	s.until("a commit is cut", func() bool { return cuts.Load() >= 3 })
	s.proxy.Intercept(nil)
	s.proxy.Cut()
}

// killLeader kills the broker that leads one of the state's partitions, and brings it back once the others serve.
func (s *storm) killLeader() {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: kmsg.StringPtr(s.site.StateTopic())}}
	var leader int
	s.until("every replica is in sync", func() bool {
		metadata, err := request.RequestWith(s.ctx, s.peer)
		if err != nil || len(metadata.Topics[0].Partitions) == 0 {
			return false
		}
		partitions := metadata.Topics[0].Partitions
		leader = int(partitions[s.random.IntN(len(partitions))].Leader)
		return !slices.ContainsFunc(partitions, func(p kmsg.MetadataResponseTopicPartition) bool { return len(p.ISR) < 3 })
	})
	s.own.Kill(leader)
	sent := s.sent.Load() + 2*chaosKeys
	s.until("the output has caught up", func() bool { return s.seen.Load() >= sent })
	s.own.Restart(leader)
}

// settle ends the load and the workers once all is through, and returns each sink's lines by key.
func (s *storm) settle() map[string][]string {
	s.stopLoad()
	s.awaitOutput(s.sent.Load())
	for len(s.workers) > 0 {
		s.end(0, syscall.SIGTERM)
	}
	return s.output()
}

func (r *rig) awaitOutput(sent int64) {
	r.ReadN(r.topic("chain"), int(sent))
	r.ReadN(r.topic("moved"), int(sent/chaosKeys/16*chaosKeys))
}

func (r *rig) output() map[string][]string {
	out := map[string][]string{}
	for _, sink := range chaosSinks {
		for _, rec := range r.Read(r.topic(sink)) {
			series := sink + " " + string(rec.Key)
			out[series] = append(out[series], string(rec.Value))
		}
	}
	return out
}

// undisturbed returns what one worker makes of the same input, under another name.
func (s *storm) undisturbed() map[string][]string {
	calm := newRigOn(s.t, s.Cluster, s.chained())
	w := calm.start()
	calm.awaitOutput(s.sent.Load())
	w.stop()
	return calm.output()
}

func compare(got, want map[string][]string) error {
	if len(want) < 3*chaosKeys {
		return fmt.Errorf("only %d series to compare", len(want))
	}
	for _, series := range slices.Concat(slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got))) {
		a, b := append(slices.Clip(got[series]), "nothing"), append(slices.Clip(want[series]), "nothing")
		for i := range min(len(a), len(b)) {
			if a[i] != b[i] {
				return fmt.Errorf("%w: %s, record %d:\ngot  %s\nwant %s", errDiffers, series, i, a[i], b[i])
			}
		}
	}
	return nil
}

var errDiffers = errors.New("the output differs")

// TestChaos kills partition leaders too if it may start a cluster of its own.
func TestChaos(t *testing.T) {
	t.Parallel()
	var s *storm
	if os.Getenv(kafkatest.ClustersVariable) == "" {
		s = newStorm(t, kafkatest.Start(t), 3)
	} else {
		own := kafkatest.StartOwn(t, 3)
		s = newStorm(t, own.Cluster, 3)
		s.own = own
	}
	kinds := map[string]func(){"kill": s.kill, "freeze": s.freeze, "join": s.join, "leave": s.leave, "cut": s.cut, "leader": s.killLeader}
	// A deck has each kind, so that a short run meets them all. Brokers are slow to come back, so they are killed less often.
	var deck []string
	counts, began := map[string]int{}, time.Now()
	for n := range *faults {
		if len(deck) == 0 {
			if deck = []string{"kill", "freeze", "join", "leave", "cut", "kill"}; s.own != nil && n%24 == 0 {
				deck[5] = "leader"
			}
			s.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		}
		kinds[deck[0]]()
		counts[deck[0]]++
		deck = deck[1:]
		s.progress()
	}
	got := s.settle()
	t.Logf("seed %d: faults %v in %v; %d records in", *seed, counts, time.Since(began).Round(time.Second), s.sent.Load())
	s.must(compare(got, s.undisturbed()))
	expect(t, show(s.Read(s.topic("rejects")), "reason"))
}

func TestChaosFindsDoubledOutputWithoutFencing(t *testing.T) {
	t.Parallel()
	s := newStorm(t, kafkatest.Start(t), 2, "WORKER_UNFENCED=1")
	s.until("a woken worker has committed", func() bool {
		s.freeze()
		s.owner(0)
		s.progress()
		lines := s.output()
		return slices.ContainsFunc(slices.Collect(maps.Values(lines)), func(series []string) bool {
			return len(slices.Compact(slices.Sorted(slices.Values(series)))) < len(series)
		})
	})
	err := compare(s.settle(), s.undisturbed())
	if !errors.Is(err, errDiffers) {
		t.Fatalf("the comparison ended with: %v", err)
	}
	t.Log(err)
}

func TestSwapsAmongKillsLoseNothingAndReplayAsRun(t *testing.T) {
	t.Parallel()
	s := newStorm(t, kafkatest.Start(t), 2)
	kills := 0
	for n := range *swaps {
		// Each version edits a threshold. Two of three also replace a node with state, which takes a warm-up.
		text := strings.Replace(s.chained(), "990000", fmt.Sprint(900_000+n), 1)
		plan := s.version(strings.Replace(text, `"50ms"`, fmt.Sprintf(`"%dms"`, 60+20*(n-n%3/2)%100), 1))
		done := make(chan error, 1)
		go func() {
			_, err := s.site.Swap(s.ctx, plan, site.Activation{By: "test", How: "swap", Warm: 2e9})
			done <- err
		}()
		if n%4 == 1 {
			s.kill()
			kills++
		}
		s.must(<-done)
		s.progress()
	}
	live := s.settle()
	t.Logf("seed %d: %d swaps, %d kills; %d records in", *seed, *swaps, kills, s.sent.Load())
	calm := s.undisturbed()
	for series := range live {
		if !strings.HasPrefix(series, "chain") && !strings.HasPrefix(series, "moved") {
			calm[series] = live[series] // these depend on the versions
		}
	}
	maps.DeleteFunc(calm, func(series string, _ []string) bool {
		return live[series] == nil && strings.HasPrefix(series, "alerts")
	})
	s.must(compare(live, calm))
	s.must(compare(s.asRun(), live))
}

type printed struct {
	*replay.Printer
	t testing.TB
}

func (p printed) Reject(r engine.Reject) { p.t.Errorf("rejected: %s", r.Reason) }

func (r *rig) asRun() map[string][]string {
	history, err := rewind.ReadHistory(r.ctx, r.site)
	r.must(err)
	var text bytes.Buffer
	out := printed{replay.NewPrinter(&text, nil), r.t}
	_, err = history.Replay(r.ctx, rewind.Range{}, out, rewind.Options{})
	r.must(errors.Join(err, out.Flush()))
	lines := map[string][]string{}
	for line := range strings.Lines(text.String()) {
		quoted := strings.Split(line, `"`) // {"sink":"…","key":"…"
		series := quoted[3] + " " + quoted[7]
		lines[series] = append(lines[series], strings.TrimSpace(line))
	}
	return lines
}
