package main

import (
	"errors"
	"net"
	"net/http"
	"time"
)

// smallSite is workload G.
func smallSite(b *bench) ([]contender, error) {
	return []contender{{"Fuseline, 50 residents", "fuseline", b.runSite}}, b.startCluster()
}

// runSite starts a site with no topics, feeds it, starts it again on its state, and leaves it alone.
func (b *bench) runSite() ([]figure, error) {
	const fedFor, quietFor = 6 * time.Second, 8 * time.Second
	life, err := recordedLife()
	if err != nil {
		return nil, err
	}
	name := b.newName()
	defer b.deleteTopics(name)
	p, first, err := b.startSite(name)
	if err != nil {
		return nil, err
	}
	defer p.stop()
	s := newStream(50, ticksIn(fedFor), life)
	s.start = time.Now().UnixMilli()
	fed := make(chan error, 1)
	go func() { fed <- b.produce(p.ctx, name+".accel", partitions, s, true) }()
	busy, err := p.loadBetween(time.Now(), time.Now().Add(fedFor))
	if err := errors.Join(err, <-fed); err != nil {
		return nil, err
	}
	if err := poll(p.ctx, 100*time.Millisecond, func() (bool, error) { return b.committed(name, name+".accel") == s.records(), nil }); err != nil {
		return nil, err
	}
	memory := p.peakMemory()
	p.stop()

	p, again, err := b.startSite(name)
	if err != nil {
		return nil, err
	}
	defer p.stop()
	quiet, err := p.loadBetween(time.Now().Add(time.Second), time.Now().Add(time.Second+quietFor))
	memory.value = max(memory.value, p.peakMemory().value)
	return []figure{{"first start, s", first}, {"restart, s", again}, memory, {"CPU at 50 Hz, %", busy}, {"CPU when quiet, %", quiet}}, err
}

// startSite returns a worker that is at work on all its tasks, and the seconds that this took.
func (b *bench) startSite(name string) (*process, float64, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, 0, err
	}
	listener.Close()
	address := listener.Addr().String()
	p, _, err := b.startJob("fuseline", job{name: name, pipeline: "site", args: []string{"--http", address}})
	if err != nil {
		return nil, 0, err
	}
	client := http.Client{Transport: &http.Transport{}, Timeout: time.Second}
	err = poll(p.ctx, 10*time.Millisecond, func() (bool, error) {
		response, err := client.Get("http://" + address + "/readyz")
		if err != nil {
			return false, nil // it is not listening yet
		}
		return response.StatusCode == http.StatusOK, response.Body.Close()
	})
	return p, time.Since(p.started).Seconds(), err
}
