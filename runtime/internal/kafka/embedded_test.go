package kafka_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

func embed(t *testing.T, config kafka.EmbeddedConfig) *kafka.Embedded {
	t.Helper()
	broker, err := kafka.StartEmbedded(config)
	check(t, err)
	t.Cleanup(broker.Close)
	return broker
}

func TestEmbeddedBrokerKeepsItsDataThroughARestart(t *testing.T) {
	t.Parallel()
	config := kafka.EmbeddedConfig{DataDir: t.TempDir()}
	broker := embed(t, config)
	_, err := kafka.StartEmbedded(config)
	contains(t, err, config.DataDir, "another broker is using it")

	f := on(t, kafkatest.At(t, broker.Addr()))
	tp, tx := f.partition(), f.open(f.Name(), "")
	check(t, tx.Commit(f.ctx, f.batch(tp, "before"), nil))
	fetcher := f.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{tp: f.bounds(tp).HighWatermark})
	config.Listen = broker.Addr()
	broker.Close()
	embed(t, config)

	// The client, its transactor and its fetcher all carry on.
	check(t, tx.Commit(f.ctx, f.batch(tp, "after"), nil))
	f.holds(tp, "before", "after")
	var values []string
	for len(values) == 0 {
		values = valuesOf(t, f.take(fetcher, tp))
	}
	equal(t, "values followed", values, []string{"after"})
}

func TestEmbeddedBrokerOpensAnEarlierDataFolder(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/broker-v1")))
	f := on(t, kafkatest.At(t, embed(t, kafka.EmbeddedConfig{DataDir: dir}).Addr()))
	tp := kafka.TopicPartition{Topic: "kept"}
	f.holds(tp, "one", "two")
	equal(t, "LogAppendTime", f.records(tp)[0].LogAppendTime, true)
}

func TestEmbeddedBrokerKeepsStamping(t *testing.T) {
	t.Parallel()
	f := on(t, kafkatest.At(t, embed(t, kafka.EmbeddedConfig{}).Addr()))
	tp, producer := f.partition(), f.client.NewProducer()
	for range 1010 { // past the hand-over from one hook to the next
		check(t, producer.Send(f.ctx, f.batch(tp, "x")))
	}
	stamped := 0
	for _, r := range f.records(tp) {
		if r.LogAppendTime {
			stamped++
		}
	}
	equal(t, "stamped records", stamped, 1010)
}

func TestKcatWritesAndReadsCommittedRecords(t *testing.T) {
	if _, err := exec.LookPath("kcat"); err != nil {
		t.Skip("kcat is not installed")
	}
	f := setUp(t)
	tp := f.partition()
	kcat := func(input string, args ...string) string {
		cmd := exec.CommandContext(f.ctx, "kcat", append([]string{"-q", "-b", f.Addr(), "-t", tp.Topic, "-X", "fetch.wait.max.ms=10"}, args...)...)
		cmd.Stdin, cmd.Stderr = strings.NewReader(input), t.Output()
		out, err := cmd.Output()
		check(t, err)
		return string(out)
	}
	check(t, f.open(f.Name(), "").Commit(f.ctx, f.batch(tp, "ours"), nil))
	kcat("theirs\n", "-P")
	f.holds(tp, "ours", "theirs")
	equal(t, "read by kcat", kcat("", "-C", "-e", "-X", "check.crcs=true"), "ours\ntheirs\n")
	equal(t, "records with the broker's time", strings.Count(kcat("", "-C", "-e", "-J"), `"tstype":"logappend"`), 2)
}
