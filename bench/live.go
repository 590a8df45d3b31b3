package main

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"slices"
	"sync"
	"time"
)

// measured is how long a live run is measured for, after its warm-up.
const measured = 30 * time.Second

func ticksIn(d time.Duration) int { return int(d.Milliseconds()) / period }

// fullLoad is workload C.
func fullLoad(b *bench) ([]contender, error) {
	return []contender{b.wearable(b.scaled(10_000))}, b.warmCluster()
}

// latency is workload D. The peers cannot run the wearable pipeline, so they meet Fuseline on B's job.
func latency(b *bench) ([]contender, error) {
	return []contender{
		b.wearable(b.scaled(5000)),
		b.liveWindows("Fuseline", "fuseline", b.scaled(1000), 3*time.Second),
		b.liveWindows("Kafka Streams", "streams", b.scaled(1000), 20*time.Second),
		b.liveWindows("Flink", "flink", b.scaled(1000), 20*time.Second),
		b.liveWindows("Quix Streams", "quix", b.scaled(100), 5*time.Second),
	}, b.warmCluster()
}

// warmCluster gives a broker that the harness has started live traffic, and throws the figures
// away. Until its compiler is done, a broker needs half as much CPU again and stalls now and then.
func (b *bench) warmCluster() error {
	if err := cmp.Or(b.startCluster(), b.install("fuseline")); err != nil || !b.cluster.own || b.cluster.warm {
		return err
	}
	b.cluster.warm = true
	log.Print("warming the broker up")
	_, err := b.liveWindows("", "fuseline", b.scaled(1000), 80*time.Second).run()
	return err
}

// live is a run that is fed in real time.
type live struct {
	engine string
	job    job
	stream stream
	warmUp time.Duration
	// checker returns the check of the output, once the stream has its start.
	checker func(stream) func([]result) error
}

func (b *bench) liveWindows(name, engine string, keys int, warmUp time.Duration) contender {
	return contender{fmt.Sprintf("%s, windows, %d keys", name, keys), engine, func() ([]figure, error) {
		return b.runLive(live{
			engine: engine, job: job{pipeline: "windows", args: []string{"-t", "rule=alert"}, commitMillis: 100},
			stream: newStream(keys, ticksIn(warmUp+measured+time.Second), noise()), warmUp: warmUp,
			checker: func(s stream) func([]result) error { return expectWindows(s, 1000).check },
		})
	}}
}

var recordedLife = sync.OnceValues(dailyLife)

// wearable has a resident fall every third tick, to give enough latencies.
func (b *bench) wearable(residents int) contender {
	const warmUp, decision = 10 * time.Second, 2500 * time.Millisecond
	return contender{fmt.Sprintf("Fuseline, wearable, %d residents", residents), "fuseline", func() ([]figure, error) {
		life, err := recordedLife()
		if err != nil {
			return nil, err
		}
		impacts := make([]int, min(residents, ticksIn(measured)/3))
		for key := range impacts {
			impacts[key] = ticksIn(warmUp-decision) + 3*key
		}
		return b.runLive(live{
			engine: "fuseline", job: job{pipeline: "wearable"}, warmUp: warmUp,
			stream: newStream(residents, ticksIn(warmUp+measured+time.Second), withFalls(life, impacts)),
			checker: func(s stream) func([]result) error {
				return func(got []result) error {
					for key, tick := range impacts {
						due := millis(s.time(tick + ticksIn(decision)))
						if !slices.ContainsFunc(got, func(r result) bool { return r.Key == s.keys[key] && r.Time >= due-200 && r.Time <= due+200 }) {
							return fmt.Errorf("the fall of %s raised no alert", s.keys[key])
						}
					}
					return nil
				}
			},
		})
	}}
}

// runLive measures the latency from when the deciding record was due to be sent, so a
// generator or broker that is slow counts against the engine.
func (b *bench) runLive(l live) ([]figure, error) {
	j, s := l.job, l.stream
	j.name = b.newName()
	j.input = j.name + ".accel"
	defer b.deleteTopics(j.name)
	if err := b.createTopic(j.input, partitions, "LogAppendTime"); err != nil {
		return nil, err
	}
	output, err := b.newReader(j)
	if err != nil {
		return nil, err
	}
	defer output.client.Close()
	p, _, err := b.startJob(l.engine, j)
	if err != nil {
		return nil, err
	}
	defer p.stop()

	s.start = time.Now().Add(2*time.Second).UnixMilli() / 1000 * 1000
	from, check := time.UnixMilli(s.start).Add(l.warmUp), l.checker(s)
	fed := make(chan error, 1)
	go func() { fed <- b.produce(p.ctx, j.input, partitions, s, true) }()
	pinned := cmp.Or(sleep(p.ctx, time.Until(from)-time.Second), b.pin(p.cmd.Process.Pid, b.engineCore))
	load, err := p.loadBetween(from, from.Add(measured))
	if err := errors.Join(pinned, err, <-fed); err != nil {
		return nil, err
	}
	behind := time.Since(time.UnixMilli(s.time(s.ticks - 1)))
	got, err := output.await(p.ctx, 20*time.Second, check)
	var delays []float64
	for _, r := range got {
		// The deciding record is the key's first that is not before the result's time.
		decided := time.UnixMilli((int64(r.Time) + period - 1) / period * period)
		if !decided.Before(from) && decided.Before(from.Add(measured)) {
			delays = append(delays, r.seen.Sub(decided).Seconds()*1000-lateness)
		}
	}
	if err != nil || len(delays) == 0 {
		return nil, errors.Join(err, fmt.Errorf("%d alerts were measured", len(delays)))
	}
	return []figure{
		{"median, ms", quantile(delays, 0.5)}, {"p99, ms", quantile(delays, 0.99)}, {"alerts", float64(len(delays))},
		{"CPU, % of a core", load}, p.peakMemory(), {"feed behind at the end, ms", behind.Seconds() * 1000},
	}, nil
}

// loadBetween returns the percentage of a core that the process uses between two times to come.
func (p *process) loadBetween(from, to time.Time) (float64, error) {
	if err := sleep(p.ctx, time.Until(from)); err != nil {
		return 0, err
	}
	before, started := p.cpu(), time.Now()
	err := sleep(p.ctx, time.Until(to))
	return 100 * (p.cpu() - before) / time.Since(started).Seconds(), err
}
