//go:build linux && !race

package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// capped replays input through a pipeline with 512 MiB of memory and 20 s of CPU time, and returns stderr.
func capped(t *testing.T, pipeline, input string) (status int, stderr string) {
	dir := t.TempDir()
	for name, content := range map[string]string{"p.cue": pipeline + "\nname: \"limits\"", "in": input} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out strings.Builder
	cmd := exec.Command("sh", "-c", "ulimit -d 524288 && ulimit -t 20 && exec fuseline replay p.cue --input s=in --rejects /dev/null")
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &out, append(os.Environ(), "GOGC=100", "GOMAXPROCS=2")
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	usage := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	t.Logf("%s of CPU time", time.Duration(usage.Utime.Nano()+usage.Stime.Nano()).Round(10*time.Millisecond))
	return cmd.ProcessState.ExitCode(), out.String()
}

func repeated(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

// gzipBomb unpacks to 4 GiB of one line.
func gzipBomb() string {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write(make([]byte, 4<<20))
	w.Close()
	return strings.Repeat(member.String(), 1024)
}

// TestLimits goes past each limit of docs/limits.md. Where a record is at fault, the good one after it must be read.
func TestLimits(t *testing.T) {
	const (
		source = `sources: s: {rate: 50, schema: {x?: number, v?: [...number]}}` + "\n"
		plain  = source + `sinks: out: from: "s"` + "\n"
		good   = "\n" + `{"x":1}` + "\n"
		both   = "read 2 records, wrote 1,"
	)
	node := func(n string) string { return source + `nodes: n: {from: "s", ` + n + `}, sinks: out: from: "n"` }
	for _, c := range []struct {
		name, pipeline, input string
		status                int
		want                  []string
	}{
		{"record size", plain, `{"s":"` + strings.Repeat("a", 17<<20) + `"}` + good, 3, []string{"limit of 16 MiB", both}},
		{"nesting", plain, `{"a":` + strings.Repeat("[", 1<<20) + good, 3, []string{"limit of 64 levels", both}},
		{"values in a record", plain, `{"v":[` + strings.Repeat("0,", 5<<20) + `0]}` + good, 3, []string{"limit of 4194304 values", both}},
		{"cells in a row", plain, "x,y\n" + strings.Repeat(",", 2<<20) + "\n1,1\n", 3, []string{"limit of 1049600 cells", both}},
		{"samples", plain + "sources: s: samples: {}", `{"x":[` + strings.Repeat("0,", 1<<20) + `0]}` + good, 3, []string{"limit of 100000 in a message", both}},
		{"the most samples", plain + "sources: s: {samples: {}}, lateness: \"1h\"", `{"x":[` + strings.Repeat("0,", 99_999) + `0]}`, 0, []string{"wrote 100000"}},
		{"key length", plain, `{"key":"` + strings.Repeat("k", 1<<20) + `"}` + good, 3, []string{"limit of 1024", both}},
		{"key count", plain + "maxKeys: 10_000", repeated(30_000, `{"key":"k%d","time":0}`+"\n"), 3, []string{"limit of 10000 keys", "wrote 10000,"}},
		{"decompressed size", plain, gzipBomb(), 1, []string{"unpacks to over 256 MiB"}},
		{"matrix size", plain + "sources: s: fields: v: {rows: 100_000, cols: 100_000}", good, 2, []string{"limit of 4194304 cells"}},
		{"window length", node(`op: "window", count: 1_000_000_000, fields: ["x"]`), good, 2, []string{"100000"}},
		{"records in a window", node(`op: "window", size: "1h", fields: ["x"]`), strings.Repeat(`{"x":1}`+"\n", 100_001), 3, []string{"100000", "rejected 1 "}},
		{"window overlap", node(`op: "aggregate", size: "365d", step: "1ms", set: n: "count()"`), good, 2, []string{"the most is 100000"}},
		{"graph size", plain + repeated(2001, `nodes: n%d: {op: "filter", from: "s", where: "true"}`+"\n"), good, 2, []string{"limit of 2000 nodes"}},
		{"graph nesting", source + `nodes: g: {op: "graph", from: "s", ` + strings.Repeat(`nodes: g: {op: "graph", from: "in", `, 20) + `nodes: f: {op: "filter", from: "in", where: "true"}` + strings.Repeat("}", 21), good, 2, []string{"nested 16 deep"}},
		{"file size", plain + "//" + strings.Repeat(" ", 17<<20), good, 2, []string{"limit of 16 MiB"}},
		{"expression size", node(`op: "map", set: y: "x` + strings.Repeat("+x", 5000) + `"`), good, 2, []string{"more than 2000 terms"}},
		{"expression cost", node(`op: "filter", where: "v == nil || any(v, any(v, any(v, # > 0)))"`), `{"v":[` + strings.Repeat("0,", 10_000) + `0]}` + good, 3, []string{"more than 5000000 steps", both}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			status, stderr := capped(t, c.pipeline, c.input)
			for _, want := range c.want {
				if status != c.status || !strings.Contains(stderr, want) {
					t.Fatalf("want status %d and %q; got %d and:\n%.600s", c.status, want, status, stderr)
				}
			}
		})
	}
}
