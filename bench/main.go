// Command bench measures Fuseline and its peers; docs/performance.md gives the method.
// It needs Linux with two cores, and for the peers Java 17, Maven and Python 3.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// A workload readies its input and returns the things to compare.
type workload func(*bench) ([]contender, error)

var workloads = map[rune]workload{
	'A': fileFilter, 'B': kafkaWindows, 'C': fullLoad, 'D': latency, 'E': twoCores, 'F': scaling, 'G': smallSite,
}

// A contender is one row of a table. A run fails if its output is wrong.
type contender struct {
	name string
	// needs is the program to install first.
	needs string
	run   func() ([]figure, error)
}

// bench holds the settings, and what the workloads share.
type bench struct {
	ctx               context.Context
	runs              int
	scale             float64
	only              *regexp.Regexp
	fuseline, brokers string

	source, cache, work string
	// An engine has the last core to itself. The broker and the harness have the others.
	engineCore, otherCores, allCores string

	installed map[string]bool
	cluster   *cluster
	serial    int
}

func main() {
	log.SetFlags(log.Ltime)
	b := &bench{installed: map[string]bool{}}
	flag.IntVar(&b.runs, "runs", 3, "how often to run each contender; in A, E and F, three times that")
	flag.Float64Var(&b.scale, "scale", 1, "multiply the records of A, B, E and F and the residents of C and D by this")
	only := flag.String("only", "", "run only the contenders whose names match this `REGEXP`")
	flag.StringVar(&b.fuseline, "fuseline", "", "measure this `BINARY` (default: build one)")
	flag.StringVar(&b.brokers, "brokers", "", "use the one broker at `HOST:PORT` (default: start Apache Kafka)")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run -C bench . [flags] [WORKLOADS]\n\nWORKLOADS are letters from A to G; the default is all.")
		flag.PrintDefaults()
	}
	flag.Parse()
	letters := strings.ToUpper(strings.Join(flag.Args(), ""))
	if letters == "" {
		letters = "ABCDEFG"
	}
	var err error
	if b.only, err = regexp.Compile("(?i)" + *only); err != nil || b.runs < 1 || b.scale <= 0 || strings.Trim(letters, "ABCDEFG") != "" {
		flag.Usage()
		os.Exit(2)
	}
	if err := b.main(letters); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) main(letters string) (err error) {
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := b.prepare(); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	defer b.stopCluster()
	for _, letter := range letters {
		if failed := b.compare(letter); failed != nil {
			err = errors.Join(err, fmt.Errorf("workload %c: %w", letter, failed))
		}
		if b.ctx.Err() != nil {
			break
		}
	}
	return err
}

func (b *bench) prepare() (err error) {
	cores := runtime.NumCPU()
	if runtime.GOOS != "linux" || cores < 2 {
		return errors.New("the benchmark needs Linux and two cores")
	}
	b.engineCore, b.otherCores, b.allCores = fmt.Sprint(cores-1), fmt.Sprintf("0-%d", cores-2), fmt.Sprintf("0-%d", cores-1)
	if b.source, err = os.Getwd(); err != nil {
		return err
	}
	if _, err := os.Stat("peers"); err != nil {
		return errors.New("run it in the folder bench: go run -C bench")
	}
	if b.cache, err = os.UserCacheDir(); err != nil {
		return err
	}
	b.cache = filepath.Join(b.cache, "fuseline", "bench")
	if b.installed["fuseline"] = b.fuseline != ""; b.fuseline == "" {
		b.fuseline = filepath.Join(b.cache, "fuseline")
	}
	if b.fuseline, err = filepath.Abs(b.fuseline); err != nil {
		return err
	}
	if err := b.pin(os.Getpid(), b.otherCores); err != nil {
		return err
	}
	b.work, err = os.MkdirTemp("", "fuseline-bench-")
	return err
}

// compare runs the contenders in turn, round after round, so that a slow spell of the machine hits all alike.
func (b *bench) compare(letter rune) (failures error) {
	contenders, err := workloads[letter](b)
	if err != nil {
		return err
	}
	var results table
	rounds := b.runs
	if strings.ContainsRune("AEF", letter) { // a run of a few seconds feels every change in the machine's speed
		rounds *= 3
	}
	for round := range rounds {
		for _, c := range contenders {
			if !b.only.MatchString(c.name) || b.ctx.Err() != nil {
				continue
			}
			var figures []figure
			started := time.Now()
			err := b.install(c.needs)
			if err == nil {
				figures, err = c.run()
			}
			if err != nil {
				figures, failures = nil, errors.Join(failures, fmt.Errorf("%s, run %d: %w", c.name, round+1, err))
				log.Printf("%c %s: %v", letter, c.name, err)
			} else {
				log.Printf("%c %s: %v in %.0f s", letter, c.name, figures, time.Since(started).Seconds())
			}
			results.add(c.name, figures)
		}
	}
	fmt.Printf("\n%s", results.markdown(string(letter)))
	return errors.Join(failures, b.ctx.Err())
}

func (b *bench) scaled(n int) int { return max(1, int(float64(n)*b.scale)) }

// newName returns a name for topics and groups that no other run has had.
func (b *bench) newName() string {
	b.serial++
	return fmt.Sprintf("%s%04d", b.prefix(), b.serial)
}

func (b *bench) prefix() string { return filepath.Base(b.work) + "-" }

// poll calls done until it is true or fails.
func poll(ctx context.Context, every time.Duration, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		if err := sleep(ctx, every); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
