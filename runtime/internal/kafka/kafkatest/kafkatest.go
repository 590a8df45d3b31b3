// Package kafkatest gives tests a Kafka broker, and a second client to check it with.
package kafkatest

import (
	"context"
	"crypto/rand"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// BrokersVariable is the environment variable that names a real cluster to test against,
// as a comma-separated list of host:port.
const BrokersVariable = "FUSELINE_TEST_BROKERS"

// Timeout bounds each wait in this package. It only matters when a test fails.
const Timeout = 90 * time.Second

// Cluster is the Kafka of one test.
type Cluster struct {
	Brokers []string
	// Real is false for the embedded broker.
	Real bool

	t testing.TB
}

// Start returns the cluster that [BrokersVariable] names, or else an embedded broker that
// lasts as long as the test. A real cluster is shared, so take names from [Cluster.Name].
func Start(t testing.TB) *Cluster {
	t.Helper()
	if list := os.Getenv(BrokersVariable); list != "" {
		return &Cluster{Brokers: strings.Split(list, ","), Real: true, t: t}
	}
	broker, err := kafka.StartEmbedded(kafka.EmbeddedConfig{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	return &Cluster{Brokers: []string{broker.Addr()}, t: t}
}

// StartReal is like [Start], but skips the test if there is no real cluster.
func StartReal(t testing.TB) *Cluster {
	t.Helper()
	if os.Getenv(BrokersVariable) == "" {
		t.Skipf("needs Apache Kafka: set %s=$(scripts/kafka start)", BrokersVariable)
	}
	return Start(t)
}

// At returns the cluster at the given addresses, which the test has started itself.
func At(t testing.TB, brokers ...string) *Cluster { return &Cluster{Brokers: brokers, t: t} }

// Addr returns the brokers as the --brokers flag takes them.
func (c *Cluster) Addr() string { return strings.Join(c.Brokers, ",") }

// Context returns a context that ends with the test, or after [Timeout].
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Timeout)
	t.Cleanup(cancel)
	return ctx
}

// Client returns a new client that is closed when the test ends.
func (c *Cluster) Client() *kafka.Client {
	c.t.Helper()
	return c.ClientWith(kafka.Config{})
}

// ClientWith is like [Cluster.Client], with settings other than the brokers.
func (c *Cluster) ClientWith(config kafka.Config) *kafka.Client {
	c.t.Helper()
	config.Brokers = c.Brokers
	client, err := kafka.Connect(Context(c.t), config)
	c.must(err)
	c.t.Cleanup(client.Close)
	return client
}

var notInNames = regexp.MustCompile(`[^a-z0-9]+`)

// Name returns a new name for a topic, group or pipeline: lower-case letters, digits and
// hyphens, starting with the test's name.
func (c *Cluster) Name() string {
	name := notInNames.ReplaceAllString(strings.ToLower(c.t.Name()), "-")
	return strings.TrimRight(name[:min(len(name), 40)], "-") + "-" + strings.ToLower(rand.Text()[:8])
}

// Topic creates a topic with a new name and returns that. Settings are pairs of a name
// and a value.
func (c *Cluster) Topic(partitions int32, settings ...string) string {
	c.t.Helper()
	spec := kafka.TopicSpec{Name: c.Name(), Partitions: partitions, Configs: map[string]string{}}
	for i := 0; i < len(settings); i += 2 {
		spec.Configs[settings[i]] = settings[i+1]
	}
	client := c.Client()
	defer client.Close()
	_, err := client.EnsureTopics(Context(c.t), spec)
	c.must(err)
	return spec.Name
}

// Peer returns a franz-go client that is closed when the test ends. It partitions keys
// as the Java client does.
func (c *Cluster) Peer(options ...kgo.Opt) *kgo.Client {
	c.t.Helper()
	defaults := []kgo.Opt{
		kgo.SeedBrokers(c.Brokers...),
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.FetchMaxWait(250 * time.Millisecond),
		kgo.MetadataMinAge(100 * time.Millisecond),
		kgo.ProducerLinger(0),
		kgo.DisableClientMetrics(),
	}
	peer, err := kgo.NewClient(append(defaults, options...)...)
	c.must(err)
	c.t.Cleanup(peer.Close)
	return peer
}

// Produce writes records with franz-go, partitioned by key.
func (c *Cluster) Produce(records ...*kgo.Record) {
	c.t.Helper()
	peer := c.Peer()
	defer peer.Close()
	c.must(peer.ProduceSync(Context(c.t), records...).FirstErr())
}

// Read returns, by way of franz-go, the committed records that a topic holds now, in
// order within each partition. It waits for the transactions that are open now to end.
func (c *Cluster) Read(topic string) []*kgo.Record {
	c.t.Helper()
	ctx, client := Context(c.t), c.Client()
	defer client.Close()
	partitions, err := client.Partitions(ctx, topic)
	c.must(err)
	bounds, err := client.Bounds(ctx, partitions...)
	c.must(err)
	ends := map[int32]int64{}
	for tp, b := range bounds {
		if b.Earliest < b.HighWatermark {
			ends[tp.Partition] = b.HighWatermark
		}
	}
	var records []*kgo.Record
	// Markers are kept because a log may end in one.
	c.consume(topic, kgo.KeepControlRecords(), func() bool { return len(ends) == 0 }, func(r *kgo.Record) {
		if r.Offset < ends[r.Partition] && !r.Attrs.IsControl() {
			records = append(records, r)
		}
		if r.Offset+1 >= ends[r.Partition] {
			delete(ends, r.Partition)
		}
	})
	return records
}

// ReadUntil reads a topic's committed records from its start with franz-go, until done is
// true of all that has been read, and returns that. The topic need not exist yet.
func (c *Cluster) ReadUntil(topic string, done func([]*kgo.Record) bool) []*kgo.Record {
	c.t.Helper()
	var records []*kgo.Record
	c.consume(topic, kgo.MetadataMaxAge(time.Second), func() bool { return done(records) }, func(r *kgo.Record) { records = append(records, r) })
	return records
}

// ReadN waits for a topic to hold n committed records, and returns at least those.
func (c *Cluster) ReadN(topic string, n int) []*kgo.Record {
	c.t.Helper()
	return c.ReadUntil(topic, func(records []*kgo.Record) bool { return len(records) >= n })
}

func (c *Cluster) consume(topic string, option kgo.Opt, done func() bool, each func(*kgo.Record)) {
	c.t.Helper()
	ctx, peer := Context(c.t), c.Peer(kgo.ConsumeTopics(topic), option)
	defer peer.Close()
	for n := 0; !done(); {
		fetches := peer.PollFetches(ctx)
		if err := fetches.Err(); ctx.Err() != nil || err != nil && !kerr.IsRetriable(err) {
			c.t.Fatalf("reading topic %s, after %d records: %v", topic, n, err)
		}
		n += fetches.NumRecords()
		fetches.EachRecord(each)
	}
}

func (c *Cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}
