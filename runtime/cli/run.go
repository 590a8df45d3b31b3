package cli

import (
	"context"
	"log/slog"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

func init() { commands = append(commands, runCommand) }

// A service runs beside a worker's tasks until the context ends. An error stops the
// worker, so a service rides out what waiting can mend.
type service func(ctx context.Context, h *host) error

// services holds what every live worker runs, from the init function of each one's file. A shadow runs none.
var services []service

// host is a worker as its services see it. Its Current method gives the version in force.
type host struct {
	*worker.Worker
	// path and pipeline say where the worker's own file is, and how to load it.
	path     string
	pipeline *pipelineFlags
	// metrics takes what a service shows on /metrics.
	metrics  prometheus.Registerer
	noIngest bool
}

// runFlags describe a worker.
type runFlags struct {
	pipeline pipelineFlags
	cluster  clusterFlags
	logs     logFlags
	http     httpFlags
	console  consoleFlags
	embedded kafka.EmbeddedConfig

	watch, shadow, print bool
	noIngest             bool
	warm                 warmFlag
	from                 string
	sessionTimeout       time.Duration
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run PIPELINE",
		Short: "Run a pipeline over Kafka, exactly once",
		Long: "Run a worker until it is interrupted. Workers of one pipeline share its partitions, and need no disk.\n" +
			"The file is published if the pipeline has never run; after that, `fuseline swap` and --watch change it.\n\n" +
			"Without --brokers, an embedded broker starts on loopback and the sinks' records are printed.\n" +
			"That serves trials: a real site needs a real Kafka.",
		Example: "  fuseline run site.cue --brokers kafka:9092 --http 127.0.0.1:8080\n" +
			"  fuseline run site.cue --listen 127.0.0.1:9092 --watch\n" +
			"  fuseline run candidate.cue --brokers kafka:9092 --shadow --print",
		GroupID: groupRun,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !cmd.Flags().Changed("print") {
				f.print = f.cluster.brokers == ""
			}
			return f.run(cmd.Context(), args[0])
		},
	}
	f.pipeline.register(cmd)
	f.cluster.register(cmd)
	f.logs.register(cmd)
	f.http.register(cmd)
	f.console.register(cmd)
	f.warm.register(cmd, "with --watch and --shadow, fill new nodes from this much history")
	flags := cmd.Flags()
	flags.BoolVar(&f.watch, "watch", false, "swap the pipeline in at the start, whenever its files change, and on SIGHUP")
	flags.BoolVar(&f.shadow, "shadow", false, "run beside the live pipeline, into NAME.shadow.* topics, paging no one")
	flags.BoolVar(&f.print, "print", false, "print the sinks' records as they are committed (the default without --brokers)")
	flags.BoolVar(&f.noIngest, "no-ingest", false, "leave the pipeline's inputs to the ingest command")
	flags.StringVar(&f.from, "from", "", "on the very first run, skip what arrived before `TIME` (default: nothing; for a shadow, -10m)")
	durationVar(cmd, &f.sessionTimeout, "session-timeout", 0, "how long the group waits for a silent worker (default 8s)")
	flags.StringVar(&f.embedded.Listen, "listen", "", "the embedded broker's `HOST:PORT` (default: a free loopback port)")
	flags.StringVar(&f.embedded.DataDir, "data", "", "keep the embedded broker's topics in `DIR`")
	cmd.MarkFlagsMutuallyExclusive("brokers", "listen")
	cmd.MarkFlagsMutuallyExclusive("brokers", "data")
	return cmd
}

// run runs a worker with its services, and with any more that are given.
func (f *runFlags) run(ctx context.Context, path string, more ...service) error {
	addSpareThreads()
	log, err := f.logs.logger()
	if err != nil {
		return err
	}
	plan, err := f.pipeline.load(path)
	if err != nil {
		return err
	}
	options, err := f.options(path, plan, log)
	if err != nil {
		return err
	}
	server, err := f.http.bind(log)
	if err != nil {
		return err
	}
	defer server.close()
	console, closeConsole, err := f.console.open(ctx, &f.http, server, options.Site, log)
	if err != nil {
		return err
	}
	defer closeConsole()
	server.start()
	brokers := f.cluster.brokers
	if brokers == "" {
		broker, err := kafka.StartEmbedded(f.embedded)
		if err != nil {
			return err
		}
		defer broker.Close()
		brokers = broker.Addr()
		log.Info("embedded broker started; a real site needs a real Kafka", "brokers", brokers)
	}
	if options.Site.Client, err = awaitKafka(ctx, brokers, log); err != nil {
		return unlessStopped(ctx, err)
	}
	defer options.Site.Client.Close()
	w, err := worker.Start(ctx, options)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	return unlessStopped(ctx, f.serve(ctx, &host{w, path, &f.pipeline, server.registry, f.noIngest}, append(more, server.serve, console)))
}

// addSpareThreads lets a commit hear the broker while tasks keep every core busy. With no thread
// to spare, Go looks at the network only every 10 ms, and an alert needs three round trips.
func addSpareThreads() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 4)
	}
}

func (f *runFlags) options(path string, plan *graph.Plan, log *slog.Logger) (worker.Options, error) {
	options := worker.Options{
		Site: site.Site{Name: plan.Name, Shadow: f.shadow}, Plan: plan, Checks: checks, Log: log, SessionTimeout: f.sessionTimeout,
	}
	if f.shadow && f.cluster.brokers == "" {
		return options, usagef("--shadow needs the --brokers of the live pipeline")
	}
	if f.shadow && f.from == "" {
		f.from = "-10m"
	}
	if f.watch || f.shadow {
		options.Publish = &site.Activation{By: site.Whoami(), How: "watch", Warm: f.warm.get()}
	}
	words := []string{"fuseline", "swap", path, "--brokers", f.cluster.brokers}
	for _, tag := range f.pipeline.tags {
		words = append(words, "-t", tag)
	}
	if options.SwapHint = shellWords(words); f.cluster.brokers == "" {
		options.SwapHint = "add --watch"
	}
	var err error
	options.From, err = parseTime("--from", f.from, plan.Zone)
	return options, err
}

func (f *runFlags) serve(ctx context.Context, h *host, running []service) error {
	if !f.shadow {
		running = append(running, services...)
	}
	if f.watch {
		running = append(running, func(ctx context.Context, h *host) error { return h.watch(ctx, f.warm.get()) })
	}
	if f.print {
		printing, err := printSinks(ctx, h, func(_ string, line []byte) error {
			_, err := os.Stdout.Write(append(line[:len(line):len(line)], '\n'))
			return err
		})
		if err != nil {
			return err
		}
		running = append(running, printing)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return h.Run(ctx) })
	for _, s := range running {
		group.Go(func() error { return unlessStopped(ctx, s(ctx, h)) })
	}
	err := group.Wait()
	h.Log.Info("stopped")
	return err
}

// printSinks returns a service that gives use each record committed to a sink from now on.
func printSinks(ctx context.Context, h *host, use func(topic string, line []byte) error) (service, error) {
	plan, _ := h.Current()
	from, err := h.Site.Ends(ctx, h.Site.SinkTopics(plan))
	return func(ctx context.Context, h *host) error {
		return h.FollowTopics(ctx, h.Site.SinkTopics, from, func(res *kafka.Result, rec *kafka.Record) error { return use(res.Topic, rec.Value) })
	}, err
}

// awaitKafka connects, waiting for brokers that are not up yet.
func awaitKafka(ctx context.Context, brokers string, log *slog.Logger) (*kafka.Client, error) {
	config, err := kafka.ConfigFromEnv(brokers)
	if err != nil {
		return nil, exit{statusUsage, err}
	}
	config.Logger = log
	wait := pace.Backoff{First: 250 * time.Millisecond, Longest: 5 * time.Second}
	for {
		client, err := kafka.Connect(ctx, config)
		if err == nil || !kafka.Transient(err) {
			return client, err
		}
		log.Error("cannot reach Kafka; trying again", "cause", err)
		if !wait.Sleep(ctx) {
			return nil, err
		}
	}
}

// unlessStopped drops the error of work that was asked to stop.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// shellWords joins words into a command that a POSIX shell reads back as the same words.
func shellWords(words []string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@"
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = word; strings.Trim(word, plain) != "" || word == "" {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
