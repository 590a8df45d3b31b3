package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// fileFilter is workload A.
func fileFilter(b *bench) ([]contender, error) {
	s := newStream(100, b.scaled(10_000), noise())
	input, want := filepath.Join(b.work, "a.jsonl"), expectFilter(s)
	row := func(name, needs string, args ...string) contender {
		return contender{name, needs, func() ([]figure, error) {
			_, cpu, memory, err := b.runOnFile(b.engineCore, want, args...)
			return []figure{perCPUSecond(s.records(), cpu), memory}, err
		}}
	}
	return []contender{
		row("Fuseline", "fuseline", b.fuseline, "replay", b.pipeline("filter"), "--input", "accel="+input),
		row("Benthos", "benthos", "env", "GOGC=800", "BENCH_INPUT="+input, filepath.Join(b.cache, "benthos"), "run", filepath.Join(b.source, "peers/benthos/filter.yaml")),
		row("Hand-written loop", "loop", filepath.Join(b.cache, "loop"), input),
	}, writeFile(input, s)
}

// twoCores is workload E. A run is a replay on one core and one on two, and then a replay on each
// core at once. Those share nothing, so their speed-up is the most that the machine gives.
func twoCores(b *bench) ([]contender, error) {
	s := newStream(1000, b.scaled(3000), noise())
	input := filepath.Join(b.work, "e.jsonl")
	row := func(name, pipeline string, want expected) contender {
		return contender{name, "fuseline", func() ([]figure, error) {
			args := []string{b.fuseline, "replay", b.pipeline(pipeline), "--input", "accel=" + input}
			one, _, _, err1 := b.runOnFile(b.engineCore, want, args...)
			two, _, _, err2 := b.runOnFile("0,"+b.engineCore, want, args...)
			apart, err3 := b.runOnEach([]string{"0", b.engineCore}, args...)
			return []figure{
				{"one core, s", one}, {"two cores, s", two}, {"speed-up", one / two}, {"speed-up of two processes", 2 * one / apart},
			}, cmp.Or(err1, err2, err3)
		}}
	}
	return []contender{row("Map and filter", "filter", expectFilter(s)), row("Windows", "windows", expectWindows(s, 1000))}, writeFile(input, s)
}

// runOnEach runs a command on each of the cores at once, and returns the seconds until all are done.
func (b *bench) runOnEach(cores []string, args ...string) (float64, error) {
	var processes []*process
	for _, core := range cores {
		output, err := os.CreateTemp(b.work, "output-")
		if err != nil {
			return 0, err
		}
		defer os.Remove(output.Name())
		defer output.Close()
		p, err := b.start(core, output, args...)
		if err != nil {
			return 0, err
		}
		defer p.stop()
		processes = append(processes, p)
	}
	for _, p := range processes {
		if <-p.done; p.exit != nil {
			return 0, p.exit
		}
	}
	return time.Since(processes[0].started).Seconds(), nil
}

func perCPUSecond(records int, cpu float64) figure {
	return figure{"thousand records per CPU-second", float64(records) / cpu / 1000}
}

func writeFile(path string, s stream) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	for tick := range s.ticks {
		for key, name := range s.keys {
			fmt.Fprintf(w, `{"key":"%s","time":%d%s`+"\n", name, s.time(tick), s.at(key, tick).json())
		}
	}
	return cmp.Or(w.Flush(), file.Close())
}

// runOnFile measures a command from its start to its end, and then checks what it printed.
func (b *bench) runOnFile(cores string, want expected, args ...string) (seconds, cpu float64, memory figure, err error) {
	output, err := os.CreateTemp(b.work, "output-")
	if err != nil {
		return 0, 0, memory, err
	}
	defer os.Remove(output.Name())
	defer output.Close()
	p, err := b.start(cores, output, args...)
	if err == nil {
		seconds, cpu, memory, err = p.wait()
	}
	if err == nil {
		_, err = output.Seek(0, 0)
	}
	var got []result
	for lines := json.NewDecoder(output); err == nil && lines.More(); {
		got = append(got, result{})
		err = lines.Decode(&got[len(got)-1])
	}
	return seconds, cpu, memory, cmp.Or(err, want.check(got))
}
