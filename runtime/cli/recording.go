package cli

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
)

// recordingFlags name what a replay reads: files, or a range of the source topics.
type recordingFlags struct {
	inputs  inputFlags
	cluster clusterFlags

	from, to               string
	fromOffsets, toOffsets []string
	warm                   warmFlag
	topics                 rewind.Options

	// client is set by connect, with --brokers.
	client *kafka.Client
}

// A playback runs a plan over a recording. Flush, which may be nil, is called whenever the output should be written.
type playback func(plan *graph.Plan, out engine.Output, flush func() error) (engine.Stats, error)

func (f *recordingFlags) register(cmd *cobra.Command) {
	f.inputs.register(cmd)
	f.cluster.register(cmd)
	f.warm.register(cmd, "first run this much history before the range, and drop its output")
	flags := cmd.Flags()
	flags.StringVar(&f.from, "from", "", "start with what reached Kafka at `TIME`: -2h, 2026-03-01T22:00 (local) or RFC 3339")
	flags.StringVar(&f.to, "to", "", "stop before what reached Kafka at `TIME`")
	flags.StringSliceVar(&f.fromOffsets, "from-offset", nil, "start at an offset: `N`, TOPIC=N or TOPIC/PARTITION=N; repeatable")
	flags.StringSliceVar(&f.toOffsets, "to-offset", nil, "stop before an offset: `N`, TOPIC=N or TOPIC/PARTITION=N; repeatable")
	flags.StringSliceVar(&f.topics.Keys, "keys", nil, "replay only these `KEYS` of the topics, with commas between")
}

// connect checks the flags, and connects if there are brokers. Call close afterwards.
func (f *recordingFlags) connect(cmd *cobra.Command) (err error) {
	if f.cluster.brokers == "" {
		for _, name := range []string{"from", "to", "from-offset", "to-offset", "warm", "keys", "speed", "as-run", "export", "output-topic"} {
			if cmd.Flags().Changed(name) {
				return usagef("--%s is for topics; add --brokers", name)
			}
		}
		return nil
	}
	if len(f.inputs.args) > 0 || f.inputs.sort {
		return usagef("--brokers replays topics, and --input and --sort are for files; choose one")
	}
	if cmd.Flags().Changed("key") {
		f.topics.Keys = append(f.topics.Keys, f.inputs.key)
	}
	f.client, err = f.cluster.connect(cmd.Context())
	return err
}

func (f *recordingFlags) close() {
	if f.client != nil {
		f.client.Close()
	}
}

func (f *recordingFlags) parseRange(zone *time.Location) (r rewind.Range, err error) {
	r.Warm = time.Duration(f.warm.get())
	if r.From, err = parseTime("--from", f.from, zone); err != nil {
		return r, err
	}
	if r.To, err = parseTime("--to", f.to, zone); err != nil {
		return r, err
	}
	if !r.To.IsZero() && !r.To.After(r.From) {
		return r, usagef("--to %s is not after --from %s", f.to, f.from)
	}
	if r.FromOffsets, err = parseOffsets("--from-offset", f.fromOffsets); err != nil {
		return r, err
	}
	r.ToOffsets, err = parseOffsets("--to-offset", f.toOffsets)
	return r, err
}

func parseOffsets(flag string, args []string) (rewind.Offsets, error) {
	offsets := rewind.Offsets{}
	for _, arg := range args {
		name, number, named := strings.Cut(arg, "=")
		if !named {
			name, number = "", arg
		}
		offset, err := strconv.ParseInt(number, 10, 64)
		if err != nil || offset < 0 {
			return nil, usagef("%s %s: write N, TOPIC=N or TOPIC/PARTITION=N", flag, arg)
		}
		offsets[name] = offset
	}
	return offsets, nil
}

// open returns a playback that gives each of the plans the same input.
func (f *recordingFlags) open(ctx context.Context, r *report, plans ...*graph.Plan) (playback, error) {
	if f.client == nil {
		return f.openFiles(ctx, r, plans)
	}
	span, err := f.parseRange(plans[0].Zone)
	if err != nil {
		return nil, err
	}
	stretch, err := rewind.Resolve(ctx, f.client, span, plans...)
	if err != nil {
		return nil, err
	}
	for _, note := range stretch.Notes {
		r.note(note)
	}
	return func(plan *graph.Plan, out engine.Output, flush func() error) (engine.Stats, error) {
		return stretch.Replay(ctx, plan, out, f.options(r, flush))
	}, nil
}

func (f *recordingFlags) options(r *report, flush func() error) rewind.Options {
	options := f.topics
	r.offsets, options.Progress, options.Flush = true, r.progress, flush
	return options
}

func (f *recordingFlags) openFiles(ctx context.Context, r *report, plans []*graph.Plan) (playback, error) {
	inputs := map[string][]replay.Input{} // by version, which a tap does not change
	var options replay.Options
	for _, plan := range plans {
		var err error
		if inputs[plan.Version], options, err = f.inputs.parse(plan, r); err != nil {
			return nil, err
		}
	}
	return func(plan *graph.Plan, out engine.Output, flush func() error) (engine.Stats, error) {
		if flush != nil {
			options.Flush = flush
		}
		paths := map[string]string{}
		for _, in := range inputs[plan.Version] {
			paths[in.Source] = in.Path
		}
		if len(paths) == len(inputs[plan.Version]) {
			if exported, err := rewind.OpenExported(paths); err != nil {
				return engine.Stats{}, err
			} else if exported != nil {
				return exported.Replay(ctx, plan, out, rewind.Options{Flush: options.Flush})
			}
		}
		return replay.Run(ctx, plan, inputs[plan.Version], out, options)
	}, nil
}
