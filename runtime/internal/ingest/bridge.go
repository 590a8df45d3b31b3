package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/pace"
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

	// writing outlasts the context of Run, so that what has been received is written.
	writing context.Context

	mu       sync.Mutex
	troubles map[string]error // by input
	warned   map[[2]string]time.Time
}

// Options say what a bridge serves.
type Options struct {
	Site    site.Site
	Plan    *graph.Plan
	Log     *slog.Logger
	Metrics Metrics
	// Patient keeps trying an input that lacks its port or a secret, while the others are
	// served. Without it, that is an error of [Open].
	Patient bool
}

// Open creates the site's missing topics and starts listening. The bridge must then be run.
func Open(ctx context.Context, o Options) (*Bridge, error) {
	inputs, problems := compile(o.Plan)
	if len(problems) > 0 {
		return nil, graph.Problems(problems)
	}
	b := &Bridge{
		plan: o.Plan, site: o.Site, log: o.Log, metrics: o.Metrics, inputs: inputs,
		troubles: map[string]error{}, warned: map[[2]string]time.Time{},
	}
	var err error
	if b.topics, err = o.Site.Ensure(ctx, o.Plan); err != nil {
		return nil, err
	}
	for _, in := range inputs {
		in.queue = newQueue()
		b.report(in, errors.New("not yet started"))
		if err := b.open(in); err != nil && !o.Patient {
			for _, in := range inputs {
				if in.socket != nil {
					in.socket.Close()
				}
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
	in.socket = socket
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

// Run serves the inputs, through any outage, until the context ends. It then writes what it
// has received, and fails if Kafka does not take that in time.
func (b *Bridge) Run(ctx context.Context) error {
	writing, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	b.writing = writing
	var wg sync.WaitGroup
	left := make([]error, len(b.inputs))
	for i, in := range b.inputs {
		wg.Go(func() { left[i] = b.runInput(ctx, in) })
	}
	<-ctx.Done()
	defer time.AfterFunc(stopWithin, stop).Stop()
	wg.Wait()
	return errors.Join(left...)
}

// runInput gives an input a writer of its own, so that trouble with its topics or schemas holds up no other.
func (b *Bridge) runInput(ctx context.Context, in *input) error {
	writing, stop := context.WithCancel(b.writing)
	w := &writer{Bridge: b, queue: in.queue, producer: b.site.Client.NewProducer(), batch: b.site.Client.NewBatch(), repeats: newRepeats()}
	var wg sync.WaitGroup
	wg.Go(func() { w.run(writing) })
	b.serve(ctx, in)
	_ = in.queue.flush(writing, nil) // what is left is counted below
	stop()
	wg.Wait()
	left := 0
	for len(in.queue.messages) > 0 {
		w.taken = append(w.taken, <-in.queue.messages)
	}
	for _, m := range w.taken {
		left += count(m.input != nil && !m.recall)
	}
	if left > 0 {
		return fmt.Errorf("input %q stopped with %d messages that Kafka has not confirmed; none of them was acknowledged", in.name, left)
	}
	return nil
}

func (b *Bridge) serve(ctx context.Context, in *input) {
	defer b.metrics.up.DeleteLabelValues(in.name)
	if in.MQTT != nil {
		b.serveMQTT(ctx, in)
		return
	}
	for in.socket == nil && ctx.Err() == nil {
		if err := b.open(in); err != nil {
			b.report(in, err)
			b.warn("an input is not being served; trying again", in, "cause", err)
			pace.Sleep(ctx, time.Second)
		}
	}
	if in.socket == nil {
		return
	}
	_ = in.queue.put(b.writing, &message{input: in, recall: true}) // it fails only when the bridge has stopped
	if b.report(in, nil); in.HTTP != nil {
		b.serveHTTP(ctx, in)
	} else {
		b.serveTCP(ctx, in)
	}
}

// Ready returns nil if Kafka takes records, and each input is listening, subscribed or standing by.
func (b *Bridge) Ready() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, in := range b.inputs {
		if in.queue.stalled() {
			return fmt.Errorf("input %q: waiting for Kafka or the schema registry", in.name)
		}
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
	b.metrics.up.WithLabelValues(in.name).Set(float64(count(trouble == nil)))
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
