package cli

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/ingest"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func init() {
	commands = append(commands, ingestCommand)
	checks = append(checks, ingest.Check)
	services = append(services, ingestService)
}

type ingestFlags struct {
	pipeline pipelineFlags
	cluster  clusterFlags
	logs     logFlags
	http     httpFlags
}

func ingestCommand() *cobra.Command {
	var f ingestFlags
	cmd := &cobra.Command{
		Use:   "ingest PIPELINE",
		Short: "Bridge devices that speak MQTT, HTTP or TCP to the sources' topics",
		Long: "Serve the inputs of the pipeline's ingest section until interrupted. A message is acknowledged\n" +
			"only once Kafka has it, and one that cannot be used goes to the pipeline's rejects.\n\n" +
			"`fuseline run` serves the same inputs, which is enough for a small site.",
		Example: "  fuseline ingest site.cue --brokers kafka:9092 --http 127.0.0.1:8081",
		GroupID: groupRun,
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.run(cmd.Context(), args[0]) },
	}
	f.pipeline.register(cmd)
	f.cluster.require(cmd)
	f.logs.register(cmd)
	f.http.register(cmd)
	return cmd
}

func (f *ingestFlags) run(ctx context.Context, path string) error {
	log, err := f.logs.logger()
	if err != nil {
		return err
	}
	plan, err := f.pipeline.load(path)
	if err != nil {
		return err
	}
	if !ingest.Declared(plan) {
		return usagef("%s has no inputs; declare one like\n\tingest: tags: {mqtt: url: \"mqtt://localhost\", to: SOURCE: topic: \"ward/{key}/SOURCE\"}", path)
	}
	server, err := f.http.listen(log)
	if err != nil {
		return err
	}
	defer server.close()
	client, err := awaitKafka(ctx, f.cluster.brokers, log)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer client.Close()
	s := site.Site{Client: client, Name: plan.Name}
	bridge, err := ingest.Open(ctx, ingest.Options{Site: s, Plan: plan, Log: log, Metrics: ingest.NewMetrics(server.registry)})
	if err != nil {
		return unlessStopped(ctx, err)
	}
	server.readyWhen(bridge.Ready)
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { ingest.WarnIfOutdated(ctx, s, plan, log) })
	defer log.Info("stopped")
	return bridge.Run(ctx)
}

// ingestService serves the inputs of the version in force. A swap that leaves them
// as they are closes no connection.
func ingestService(ctx context.Context, h *host) error {
	if h.noIngest {
		return nil
	}
	metrics, ready := ingest.NewMetrics(h.metrics), new(readiness)
	h.Need(ready.check)
	for ctx.Err() == nil {
		plan, _ := h.Current()
		same, cancel := context.WithCancel(ctx)
		var wg sync.WaitGroup
		if ingest.Declared(plan) {
			ready.is(errStarting)
			wg.Go(func() {
				serveInputs(same, ingest.Options{Site: h.Site, Plan: plan, Log: h.Log, Metrics: metrics, Patient: true}, ready)
			})
		} else {
			ready.is(nil)
		}
		for next, changed := h.Current(); ctx.Err() == nil && ingest.Same(plan, next); next, changed = h.Current() {
			select {
			case <-changed:
			case <-ctx.Done():
			}
		}
		cancel()
		wg.Wait()
	}
	return nil
}

var errStarting = errors.New("the inputs are starting")

// readiness is that of the bridge that is running, or why none is.
type readiness struct{ current atomic.Pointer[func() error] }

func (r *readiness) follow(check func() error) { r.current.Store(&check) }
func (r *readiness) is(trouble error)          { r.follow(func() error { return trouble }) }

func (r *readiness) check() error {
	if check := r.current.Load(); check != nil {
		return (*check)()
	}
	return errStarting
}

// serveInputs keeps trying: trouble with the inputs must not stop the worker's tasks.
func serveInputs(ctx context.Context, options ingest.Options, ready *readiness) {
	wait := pace.Backoff{First: time.Second, Longest: 15 * time.Second}
	for ctx.Err() == nil {
		bridge, err := ingest.Open(ctx, options)
		if err == nil {
			ready.follow(bridge.Ready)
			err = bridge.Run(ctx)
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			ready.is(fmt.Errorf("the inputs are not being served: %w", err))
			options.Log.Error("the inputs are not being served", "cause", err)
		}
		wait.Sleep(ctx)
	}
}
