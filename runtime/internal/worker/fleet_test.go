//go:build unix

package worker_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/worker"
)

// TestMain lets the test binary be a worker, which a test can then kill or freeze.
func TestMain(m *testing.M) {
	if version := os.Getenv("WORKER_VERSION"); version != "" {
		if err := beWorker(version); err != nil {
			fmt.Fprintln(os.Stderr, "worker:", err)
			os.Exit(1)
		}
		return
	}
	_ = flag.Set("test.parallel", "6") // these tests mostly wait; the command line may still say otherwise
	m.Run()
}

func beWorker(version string) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	go func() { // it must not outlive the test
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(1)
	}()
	plan, err := graph.Unmarshal([]byte(version))
	if err != nil {
		return err
	}
	options := worker.Options{Site: site.Site{Name: plan.Name}, Plan: plan, Log: slog.With("pid", os.Getpid())}
	if options.SessionTimeout, err = time.ParseDuration(os.Getenv("WORKER_SESSION")); err != nil {
		return err
	}
	if os.Getenv("WORKER_UNFENCED") != "" {
		options.WithoutFencing()
	}
	if os.Getenv("WORKER_PARTS") != "" {
		options.InParts()
	}
	for ctx.Err() == nil { // as a service manager would start it again
		var w *worker.Worker
		if options.Site.Client, err = kafka.Connect(ctx, kafka.Config{Brokers: strings.Split(os.Getenv("WORKER_BROKERS"), ",")}); err == nil {
			w, err = worker.Start(ctx, options)
		}
		if err == nil {
			return w.Run(ctx)
		}
		options.Log.Error("cannot start", "cause", err)
	}
	return nil
}

// fleet is a pipeline's workers, each in a process.
type fleet struct {
	*rig
	brokers string
	env     []string
	workers []*exec.Cmd
	log     logBuffer
}

func (r *rig) newFleet(brokers string, size int, env ...string) *fleet {
	f := &fleet{rig: r, brokers: brokers, env: env}
	r.t.Cleanup(func() {
		for len(f.workers) > 0 {
			f.end(0, syscall.SIGKILL)
		}
		if log := f.log.String(); r.t.Failed() {
			r.t.Log(log[max(0, len(log)-20_000):])
		}
	})
	for range size {
		f.add()
	}
	return f
}

func (f *fleet) add() {
	cmd := exec.Command(os.Args[0])
	cmd.Env = slices.Concat(os.Environ(), []string{"WORKER_VERSION=" + string(f.plan.Marshal()), "WORKER_BROKERS=" + f.brokers, "WORKER_SESSION=2s"}, f.env)
	cmd.Stderr = &f.log
	_, err := cmd.StdinPipe()
	f.must(err)
	f.must(cmd.Start())
	f.workers = append(f.workers, cmd)
}

func (f *fleet) end(i int, sig syscall.Signal) {
	f.must(f.workers[i].Process.Signal(sig))
	_ = f.workers[i].Wait() // the signal is its error
	f.workers = slices.Delete(f.workers, i, i+1)
}

// owner returns the index of a worker that has tasks, once there is one, looking from an index on.
func (f *fleet) owner(from int) (found int) {
	f.until("a worker has tasks", func() bool {
		for n := range f.workers {
			found = (from + n) % len(f.workers)
			if tasks, _ := f.tasksOf(found); len(tasks) > 0 {
				return true
			}
		}
		return false
	})
	return found
}

func (f *fleet) tasksOf(i int) ([]int32, error) {
	members, err := f.site.Workers(f.ctx)
	for _, m := range members {
		if strings.HasSuffix(m.Worker, fmt.Sprint("/", f.workers[i].Process.Pid)) {
			return m.Tasks, nil
		}
	}
	return nil, err
}

// awaitTakeover waits until other workers than number i have committed on every task since a time.
func (f *fleet) awaitTakeover(i int, since time.Time) {
	f.until("the others have every task", func() bool {
		statuses, err := f.site.Statuses(f.ctx)
		return err == nil && !slices.ContainsFunc(statuses, func(s site.Status) bool {
			return s.Time.Before(since) || strings.HasSuffix(s.Worker, fmt.Sprint("/", f.workers[i].Process.Pid))
		})
	})
}
