package kafka_test

import (
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// BenchmarkCommit measures from the start of a commit until a reader has its record.
func BenchmarkCommit(b *testing.B) {
	cluster, ctx := kafkatest.Start(b), b.Context()
	client, tp := cluster.Client(), kafka.TopicPartition{Topic: cluster.Topic(1)}
	tx, err := client.OpenTransactor(ctx, cluster.Name(), "")
	check(b, err)
	fetcher := client.NewFetcher(ctx, map[kafka.TopicPartition]int64{tp: 0}, kafka.FetchOptions{})
	defer fetcher.Close()
	batch := client.NewBatch()
	var times []time.Duration
	for b.Loop() {
		start := time.Now()
		check(b, batch.Append(tp, nil, []byte("alert")))
		check(b, tx.Commit(ctx, batch, nil))
		for seen := false; !seen; {
			results, err := fetcher.Poll(ctx)
			check(b, err)
			check(b, results[0].Err)
			seen = results[0].Len() > 0
		}
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1e3, "median-ms")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1e3, "p99-ms")
}

// BenchmarkThroughput writes records of 64 bytes to one partition, and reads them back.
func BenchmarkThroughput(b *testing.B) {
	const rounds, each = 10, 50_000
	cluster, ctx := kafkatest.Start(b), b.Context()
	client := cluster.Client()
	producer, batch, data := client.NewProducer(), client.NewBatch(), make([]byte, 64)
	var writing, reading time.Duration
	for b.Loop() {
		tp := kafka.TopicPartition{Topic: cluster.Topic(1)}
		start := time.Now()
		for range rounds {
			for range each {
				if err := batch.Append(tp, data[:10], data[10:]); err != nil {
					b.Fatal(err)
				}
			}
			check(b, producer.Send(ctx, batch))
		}
		written := time.Now()
		check(b, client.ReadRange(ctx, tp, 0, rounds*each, func(*kafka.Record) error { return nil }))
		writing, reading = writing+written.Sub(start), reading+time.Since(written)
	}
	b.ReportMetric(float64(b.N)*rounds*each/writing.Seconds(), "written/s")
	b.ReportMetric(float64(b.N)*rounds*each/reading.Seconds(), "read/s")
}
