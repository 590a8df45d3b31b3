package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// cluster is the harness's way to the broker, through a client that no engine uses.
type cluster struct {
	client *kgo.Client
	admin  *kadm.Client
	own    bool
	warm   bool
}

// kafkaScript runs scripts/kafka. The broker inherits the harness's cores.
func (b *bench) kafkaScript(command string) (string, error) {
	cmd := exec.Command("../scripts/kafka", command)
	cmd.Env = append(os.Environ(), "KAFKA_PORT="+cmp.Or(os.Getenv("KAFKA_PORT"), "29092"), "KAFKA_DIR="+b.work+"/kafka")
	// The script leaves out the optimising compiler, to start sooner. Here the broker must be fast,
	// and its collector's pauses rare: they would count against every engine's latency.
	cmd.Env = append(cmd.Env, "_JAVA_OPTIONS=-XX:TieredStopAtLevel=4 -Xms4g -Xmx4g -Xmn3500m -XX:+AlwaysPreTouch")
	cmd.Stderr = os.Stderr
	output, err := cmd.Output()
	return strings.TrimSpace(string(output)), err
}

// startCluster does nothing if the cluster is up.
func (b *bench) startCluster() (err error) {
	if b.cluster != nil {
		return nil
	}
	c := &cluster{own: b.brokers == ""}
	if c.own {
		if b.brokers, err = b.kafkaScript("start"); err != nil {
			return fmt.Errorf("starting Kafka: %w", err)
		}
	}
	if c.client, err = kgo.NewClient(kgo.SeedBrokers(b.brokers)); err != nil {
		return err
	}
	c.admin, b.cluster = kadm.NewClient(c.client), c
	return nil
}

func (b *bench) stopCluster() {
	if b.cluster == nil {
		return
	}
	defer b.cluster.client.Close()
	if !b.cluster.own {
		b.deleteTopics(b.prefix())
	} else if _, err := b.kafkaScript("stop"); err != nil {
		log.Print("stopping Kafka: ", err)
	}
}

// createTopic takes the topic's message.timestamp.type.
func (b *bench) createTopic(name string, partitions int, timestamps string) error {
	forEver := "-1"
	_, err := b.cluster.admin.CreateTopic(b.ctx, int32(partitions), 1, map[string]*string{"message.timestamp.type": &timestamps, "retention.ms": &forEver}, name)
	return cmp.Or(err, b.awaitTopic(name))
}

// awaitTopic returns when all of a new topic's partitions answer.
func (b *bench) awaitTopic(name string) error {
	ctx, cancel := context.WithTimeout(b.ctx, 30*time.Second)
	defer cancel()
	return poll(ctx, 20*time.Millisecond, func() (bool, error) {
		ends, err := b.cluster.admin.ListEndOffsets(ctx, name)
		return err == nil && len(ends[name]) > 0 && ends.Error() == nil, nil
	})
}

// deleteTopics frees the broker of a run's data, so that compacting it does not slow the next run.
func (b *bench) deleteTopics(prefix string) {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	topics, err := b.cluster.admin.ListTopics(ctx)
	if err == nil {
		_, err = b.cluster.admin.DeleteTopics(ctx, slices.DeleteFunc(topics.Names(), func(name string) bool { return !strings.Contains(name, prefix) })...)
	}
	if err != nil {
		log.Print("deleting topics: ", err)
	}
}

// committed returns how many records of a topic a group has committed.
func (b *bench) committed(group, topic string) (n int) {
	offsets, _ := b.cluster.admin.FetchOffsets(b.ctx, group) // the group may not exist yet
	for _, o := range offsets[topic] {
		n += int(max(o.At, 0))
	}
	return n
}

// reader gathers the committed output of a job.
type reader struct {
	client  *kgo.Client
	mu      sync.Mutex
	results []result
	err     error
}

// newReader creates the job's output topic and follows it. Its client must be closed.
func (b *bench) newReader(j job) (*reader, error) {
	topic := j.name + ".alerts"
	if err := b.createTopic(topic, partitions, "LogAppendTime"); err != nil {
		return nil, err
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(b.brokers), kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()))
	if err != nil {
		return nil, err
	}
	r := &reader{client: client}
	go func() {
		for b.ctx.Err() == nil {
			fetches := client.PollFetches(b.ctx)
			if fetches.IsClientClosed() {
				return
			}
			r.take(fetches, time.Now())
		}
	}()
	return r, nil
}

func (r *reader) take(fetches kgo.Fetches, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.err = cmp.Or(r.err, fetches.Err())
	for _, record := range fetches.Records() {
		got := result{seen: now}
		// Only Fuseline's alerts are also resolved, which is work beyond the peers'.
		if r.err = cmp.Or(r.err, json.Unmarshal(record.Value, &got)); got.State != "resolved" {
			r.results = append(r.results, got)
		}
	}
}

// await returns the output once check accepts it, or check's last error after a while.
func (r *reader) await(ctx context.Context, patience time.Duration, check func([]result) error) (got []result, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var wrong error
	err = poll(ctx, 100*time.Millisecond, func() (bool, error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		got, wrong = slices.Clip(r.results), check(r.results)
		return wrong == nil, r.err
	})
	if err != nil && wrong != nil {
		err = fmt.Errorf("%w: %w", wrong, err)
	}
	return got, err
}
