package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

// runLimit bounds one run of one contender.
const runLimit = 4 * time.Minute

// process is a program that is being measured.
type process struct {
	cmd *exec.Cmd
	// ctx ends with the process, and its cause says why.
	ctx     context.Context
	started time.Time
	stderr  bytes.Buffer
	exit    error
	done    chan struct{}
}

// start runs a command on some cores, in an empty folder and with Go's default settings. It must be stopped.
func (b *bench) start(cores string, stdout io.Writer, args ...string) (*process, error) {
	dir, err := os.MkdirTemp(b.work, "run-")
	if err != nil {
		return nil, err
	}
	limited, release := context.WithTimeoutCause(b.ctx, runLimit, fmt.Errorf("not done after %v", runLimit))
	ctx, cancel := context.WithCancelCause(limited)
	p := &process{ctx: ctx, started: time.Now(), done: make(chan struct{})}
	p.cmd = exec.CommandContext(limited, "taskset", append([]string{"-c", cores}, args...)...)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.Env = dir, stdout, &p.stderr, append(os.Environ(), "GOGC=", "GOMAXPROCS=")
	err = p.cmd.Start()
	go func() {
		defer release()
		defer close(p.done)
		if p.exit = p.cmd.Wait(); p.exit != nil {
			p.exit = fmt.Errorf("%w\n%s", p.exit, p.stderr.Bytes())
		}
		cancel(errors.Join(errors.New("the program ended"), p.exit))
	}()
	return p, err
}

// stop ends the process, in good order if that is quick.
func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
	select {
	case <-p.done:
	case <-time.After(3 * time.Second):
		_ = p.cmd.Process.Kill()
		<-p.done
	}
}

// cpu returns the seconds of user and system time that the running process has used.
func (p *process) cpu() float64 {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.cmd.Process.Pid))
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	if len(fields) < 13 {
		return 0
	}
	user, _ := strconv.ParseFloat(string(fields[11]), 64)
	system, _ := strconv.ParseFloat(string(fields[12]), 64)
	const ticksPerSecond = 100
	return (user + system) / ticksPerSecond
}

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory returns the most resident memory that the running process has had, in MB.
func (p *process) peakMemory() figure {
	f := figure{name: "peak memory, MB"}
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if match := highWater.FindSubmatch(status); match != nil {
		kib, _ := strconv.ParseFloat(string(match[1]), 64)
		f.value = kib * 1024 / 1e6
	}
	return f
}

// wait returns when the process has ended. It samples the memory, because what the
// kernel reports at the exit includes that of the parent.
func (p *process) wait() (seconds, cpu float64, memory figure, err error) {
	for memory = p.peakMemory(); sleep(p.ctx, 20*time.Millisecond) == nil; {
		memory.value = max(memory.value, p.peakMemory().value)
	}
	<-p.done
	state := p.cmd.ProcessState
	return time.Since(p.started).Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), memory, p.exit
}

// startJob runs a job on the engine's core. A peer has all cores until it is pinned, so that a
// JVM gets its compiling done. The channel is closed when it says "warm".
func (b *bench) startJob(engine string, j job) (*process, <-chan struct{}, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, nil, err
	}
	defer w.Close()
	warm := make(chan struct{})
	go func() {
		defer r.Close()
		for lines := bufio.NewScanner(r); lines.Scan(); {
			if lines.Text() == "warm" {
				close(warm)
			}
		}
	}()
	cores := b.allCores
	if engine == "fuseline" {
		cores = b.engineCore
	}
	p, err := b.start(cores, w, b.command(engine, j)...)
	return p, warm, err
}

// pin confines a process and its threads to some cores.
func (b *bench) pin(pid int, cores string) (err error) {
	for range 3 { // a thread may end while taskset goes through them
		if err = b.do("taskset", "-a", "-p", "-c", cores, strconv.Itoa(pid)); err == nil {
			break
		}
	}
	return err
}
