package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	// stopWithin is how long a bridge that is stopping waits for Kafka.
	stopWithin = 5 * time.Second
	// stalledAfter is how long Kafka may keep a batch waiting before that counts as pressure.
	stalledAfter = 2 * time.Second
	// warnEvery is how often the same warning is logged for an input.
	warnEvery = 10 * time.Second
)

// Bridge serves the inputs of one plan.
type Bridge struct {
	plan    *graph.Plan
	site    site.Site
	topics  site.Topics
	log     *slog.Logger
	metrics Metrics
	inputs  []*input
	sockets map[string]net.Listener
	queue   *queue

	// writing outlasts the context of Run, so that what has been received is written.
	writing      context.Context
	waitingSince atomic.Int64

	mu       sync.Mutex
	troubles map[string]error // by input
	warned   map[[2]string]time.Time
}

// Open creates the site's missing topics and starts listening. The bridge must then be run.
func Open(ctx context.Context, s site.Site, plan *graph.Plan, log *slog.Logger, metrics Metrics) (*Bridge, error) {
	inputs, problems := compile(plan)
	if len(problems) > 0 {
		return nil, graph.Problems(problems)
	}
	b := &Bridge{
		plan: plan, site: s, log: log, metrics: metrics, inputs: inputs, queue: newQueue(),
		sockets: map[string]net.Listener{}, troubles: map[string]error{}, warned: map[[2]string]time.Time{},
	}
	var err error
	if b.topics, err = s.Ensure(ctx, plan); err != nil {
		return nil, err
	}
	for _, in := range inputs {
		if err := b.open(in); err != nil {
			for _, socket := range b.sockets {
				socket.Close()
			}
			return nil, fmt.Errorf("input %q: %w", in.name, err)
		}
	}
	return b, nil
}

// open finds out what is wrong with an input's secrets and address.
func (b *Bridge) open(in *input) error {
	var l listener
	kind := "tcp"
	switch {
	case in.MQTT != nil:
		b.troubles[in.name] = errors.New("not yet subscribed")
		_, err := in.MQTT.Options(in.MQTT.ClientID)
		return err
	case in.HTTP != nil:
		if _, err := in.HTTP.Token.Read(); err != nil {
			return fmt.Errorf("token: %w", err)
		}
		l, kind = in.HTTP.listener, "http"
	default:
		l = in.TCP.listener
	}
	socket, err := l.open()
	if err != nil {
		return err
	}
	b.sockets[in.name] = socket
	b.log.Info("listening", "input", in.name, kind, socket.Addr().String(), "tls", l.TLS != nil)
	switch {
	case socket.Addr().(*net.TCPAddr).IP.IsLoopback():
	case in.TCP != nil && (l.TLS == nil || l.TLS.CA == nil):
		b.log.Warn("anyone who can reach this address can send records; tls with a ca asks for a certificate", "input", in.name)
	case l.TLS == nil:
		b.log.Warn("the token crosses the network unencrypted; set tls", "input", in.name)
	}
	return nil
}

// Addr returns the address on which an HTTP or TCP input listens.
func (b *Bridge) Addr(input string) string { return b.sockets[input].Addr().String() }

// Run serves the inputs, through any outage, until the context ends. It then writes what it
// has received, and fails if Kafka does not take that in time.
func (b *Bridge) Run(ctx context.Context) error {
	writing, stop := context.WithCancel(context.WithoutCancel(ctx))
	b.writing = writing
	w := &writer{Bridge: b, producer: b.site.Client.NewProducer(), batch: b.site.Client.NewBatch(), repeats: newRepeats()}
	var writer, inputs sync.WaitGroup
	writer.Go(func() { w.run(writing) })
	for _, in := range b.inputs {
		if in.MQTT != nil {
			inputs.Go(func() { b.serveMQTT(ctx, in) })
			continue
		}
		_ = b.queue.put(writing, &message{input: in, recall: true}) // writing has not ended
		if in.HTTP != nil {
			inputs.Go(func() { b.serveHTTP(ctx, in, b.sockets[in.name]) })
		} else {
			inputs.Go(func() { b.serveTCP(ctx, in, b.sockets[in.name]) })
		}
	}
	<-ctx.Done()
	defer time.AfterFunc(stopWithin, stop).Stop()
	inputs.Wait()
	_ = b.queue.flush(writing, nil) // what is left is counted below
	stop()
	writer.Wait()
	left := 0
	for len(b.queue.messages) > 0 {
		w.taken = append(w.taken, <-b.queue.messages)
	}
	for _, m := range w.taken {
		left += count(m.input != nil && !m.recall)
	}
	if left > 0 {
		return fmt.Errorf("stopped with %d messages that Kafka has not confirmed; none of them was acknowledged", left)
	}
	return nil
}

func (b *Bridge) stalled() bool {
	since := b.waitingSince.Load()
	return since != 0 && time.Since(time.Unix(0, since)) > stalledAfter
}

// Ready returns nil if Kafka takes records, and each MQTT input is subscribed or standing by.
func (b *Bridge) Ready() error {
	if b.stalled() {
		return errors.New("waiting for Kafka")
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, in := range b.inputs {
		if err := b.troubles[in.name]; err != nil {
			return fmt.Errorf("input %q: %w", in.name, err)
		}
	}
	return nil
}

func (b *Bridge) report(in *input, trouble error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.troubles[in.name] = trouble
}

// warn logs something that a faulty device could cause thousands of times a second.
func (b *Bridge) warn(text string, in *input, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if what := [2]string{text, in.name}; time.Since(b.warned[what]) >= warnEvery {
		b.warned[what] = time.Now()
		b.log.Warn(text, append([]any{"input", in.name}, args...)...)
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
