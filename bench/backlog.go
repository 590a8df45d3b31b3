package main

import (
	"fmt"
	"sync"
	"time"
)

// backlog is a topic that is filled before an engine starts. Its timestamps are those of a
// live feed, as after an outage.
type backlog struct {
	stream
	// topic fills it at the first call.
	topic func() (string, error)
}

func (b *bench) newBacklog(keys, records, width int) backlog {
	s := newStream(keys, max(100, b.scaled(records)/keys), noise())
	return backlog{s, sync.OnceValues(func() (string, error) {
		topic := b.newName()
		if err := b.createTopic(topic, width, "CreateTime"); err != nil {
			return "", err
		}
		return topic, b.produce(b.ctx, topic, width, s, false)
	})}
}

// kafkaWindows is workload B.
func kafkaWindows(b *bench) ([]contender, error) {
	full, short := b.newBacklog(1000, 6_000_000, partitions), b.newBacklog(1000, 120_000, partitions)
	return []contender{
		b.catchUp("Fuseline", "fuseline", full, 1000),
		b.catchUp("Kafka Streams", "streams", full, 1000),
		b.catchUp("Flink", "flink", full, 1000),
		b.catchUp("Quix Streams", "quix", short, 1000),
	}, b.startCluster()
}

// scaling is workload F.
func scaling(b *bench) ([]contender, error) {
	const records = 6_000_000
	base := b.newBacklog(1000, records, partitions)
	return []contender{
		b.catchUp("As B", "fuseline", base, 1000),
		b.catchUp("10,000 keys", "fuseline", b.newBacklog(10_000, records, partitions), 1000),
		b.catchUp("10 s windows", "fuseline", base, 10_000),
		b.catchUp("40 partitions", "fuseline", b.newBacklog(1000, records, 10*partitions), 1000),
	}, b.startCluster()
}

// catchUp measures an engine until it has committed a whole backlog. A peer is charged
// only for the last third, when it is warm. Fuseline is charged from its start.
func (b *bench) catchUp(name, engine string, input backlog, windowMillis int) contender {
	want := sync.OnceValue(func() expected { return expectWindows(input.stream, windowMillis) })
	return contender{name, engine, func() ([]figure, error) {
		topic, err := input.topic()
		if err != nil {
			return nil, err
		}
		want := want()
		j := job{
			name: b.newName(), input: topic, commitMillis: 1000, warmAfter: input.records() * 2 / 3,
			pipeline: "windows", args: []string{"-t", "input=" + topic, "-t", fmt.Sprintf("size=%dms", windowMillis)},
		}
		defer b.deleteTopics(j.name)
		output, err := b.newReader(j)
		if err != nil {
			return nil, err
		}
		defer output.client.Close()
		p, warm, err := b.startJob(engine, j)
		if err != nil {
			return nil, err
		}
		defer p.stop()
		records, cold := input.records(), 0.0
		if engine != "fuseline" {
			select {
			case <-warm:
				records, cold = records-j.warmAfter, p.cpu()
				if err := b.pin(p.cmd.Process.Pid, b.engineCore); err != nil {
					return nil, err
				}
			case <-p.ctx.Done():
			}
		}
		err = poll(p.ctx, 50*time.Millisecond, func() (bool, error) { return b.committed(j.name, topic) == input.records(), nil })
		if err != nil {
			return nil, err
		}
		figures := []figure{perCPUSecond(records, p.cpu()-cold), p.peakMemory()}
		_, err = output.await(p.ctx, 10*time.Second, want.check)
		return figures, err
	}}
}
