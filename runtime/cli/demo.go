package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/pipelines"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/demo"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

func init() { commands = append(commands, demoCommand) }

type demoFlags struct {
	run      runFlags
	duration time.Duration
	dir      string
	seed     uint64
}

func demoCommand() *cobra.Command {
	f := demoFlags{run: runFlags{watch: true, logs: logFlags{"text", "warn"}}}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a simulated care unit, with the console",
		Long: "Run all five shipped systems on simulated residents, through the embedded broker. Within half a minute a\n" +
			"sensor fails, a resident falls and a strategy is swapped; the console has a button for each.\n" +
			"The site's file is left to edit, and each save is swapped in.",
		Example: "  fuseline demo\n  fuseline demo --duration 30s --dir my-unit",
		GroupID: groupRun,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if f.duration < 0 {
				return usagef("--duration cannot be negative")
			}
			return f.play(cmd.Context(), cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&f.run.http.addr, "http", "", "serve the console on `HOST:PORT` (default: 127.0.0.1:8080, or a free port)")
	durationVar(cmd, &f.duration, "duration", 0, "end after this long (default: run until interrupted)")
	cmd.Flags().StringVar(&f.dir, "dir", "", "keep the site's file in `DIR`, and use one that is there (default: a new temporary folder)")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "the seed of the simulation")
	return cmd
}

func (f *demoFlags) play(ctx context.Context, out io.Writer) error {
	path, err := f.siteFile()
	if err != nil {
		return err
	}
	broker, err := kafka.StartEmbedded(kafka.EmbeddedConfig{})
	if err != nil {
		return err
	}
	defer broker.Close()
	f.run.cluster.brokers = broker.Addr()
	client, err := f.run.cluster.connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	show, err := demo.NewShow(ctx, client, out, f.seed, func(tags ...string) (*graph.Plan, error) { return (&pipelineFlags{tags}).load(path) })
	if err != nil {
		return unlessStopped(ctx, err)
	}
	if f.run.http.addr == "" {
		f.run.http.addr = usualAddress()
	}
	f.run.http.actions = show.Actions()
	f.run.http.listening = func(url string) {
		fmt.Fprintf(out, "A simulated care unit. Ctrl-C ends it.\n  console:   %s\n  site file: %s (edit and save it)\n  brokers:   %s\n\n", url, path, broker.Addr())
	}
	var cancel context.CancelFunc
	if ctx, cancel = context.WithCancel(ctx); f.duration > 0 {
		defer time.AfterFunc(f.duration, cancel).Stop()
	}
	defer cancel()
	err = f.run.run(ctx, path, func(ctx context.Context, h *host) error { return show.Run(ctx, h.Worker) })
	if err == nil {
		show.Summarise()
	}
	return err
}

// usualAddress is port 8080 on loopback if that is free, and otherwise any port.
func usualAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:8080")
	if err != nil {
		return "127.0.0.1:0"
	}
	defer listener.Close()
	return listener.Addr().String()
}

// siteFile returns the path of the demo's pipeline, which it writes unless it is there.
func (f *demoFlags) siteFile() (path string, err error) {
	if f.dir == "" {
		f.dir, err = os.MkdirTemp("", "fuseline-demo-")
	} else {
		err = os.MkdirAll(f.dir, 0o750)
	}
	if err != nil {
		return "", err
	}
	path = filepath.Join(f.dir, "site.cue")
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return path, err
	}
	text, err := pipelines.FS.ReadFile("sites/demo.cue")
	if err != nil {
		return "", err
	}
	return path, os.WriteFile(path, text, 0o600)
}
