package replay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/fuseline/fuseline/operators/core"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

const twoSources = `sources: {a: schema: n: int, b: schema: n: int}, sinks: out: from: ["a", "b"]`

func write(t testing.TB, dir, name, content string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// printed is an output that prints records, and counts rejects.
type printed struct {
	*Printer
	rejects int
}

func (p *printed) Reject(engine.Reject) { p.rejects++ }

func run(t testing.TB, plan *graph.Plan, w io.Writer, options Options, inputs ...Input) engine.Stats {
	out := &printed{Printer: NewPrinter(w, nil)}
	out.InBackground()
	options.Flush = out.Send
	stats, err := Run(context.Background(), plan, inputs, out, options)
	if err = cmp.Or(err, out.Flush()); err != nil || out.rejects > 0 {
		t.Fatalf("%d rejects, error %v", out.rejects, err)
	}
	return stats
}

func TestFilesAreMergedByTimeThenSourceThenLine(t *testing.T) {
	plan, dir := pipetest.Plan(t, twoSources), t.TempDir()
	rapid.Check(t, func(rt *rapid.T) {
		sorting := rapid.Bool().Draw(rt, "sort")
		var want [][2]int64
		var inputs []Input
		for i, source := range []string{"a", "a", "b"} {
			times := rapid.SliceOfN(rapid.Int64Range(0, 30), 0, 40).Draw(rt, "times")
			if !sorting {
				slices.Sort(times)
			}
			text := "time,n\n"
			for _, ms := range times {
				text += fmt.Sprintf("%d,%d\n", ms, len(want))
				want = append(want, [2]int64{ms * 1e6, int64(len(want))})
			}
			inputs = append(inputs, Input{Source: source, Path: write(t, dir, fmt.Sprint(i), text)})
		}
		slices.SortStableFunc(want, func(a, b [2]int64) int { return cmp.Compare(a[0], b[0]) })
		var got [][2]int64
		options := Options{Sort: sorting, sortMemory: rapid.SampledFrom([]int{0, 500}).Draw(rt, "memory")}
		err := Each(context.Background(), plan, []Input{inputs[2], inputs[0], inputs[1]}, options, func(item *Item) error {
			got = append(got, [2]int64{item.Time, item.Values[0].Int()})
			return item.Unreadable
		})
		if err != nil || !slices.Equal(got, want) {
			rt.Fatalf("got %v, %v\nwant %v", got, err, want)
		}
	})
}

func TestRecordFromTheFutureDoesNotHoldItsFileBack(t *testing.T) {
	dir := t.TempDir()
	inputs := []Input{
		{Source: "a", Path: write(t, dir, "a", "time,n\n0,0\n2099-01-01,1\n10,2\n30,4\n")},
		{Source: "b", Path: write(t, dir, "b", "time,n\n20,3\n40,5\n")},
	}
	var got []int64
	err := Each(context.Background(), pipetest.Plan(t, twoSources), inputs, Options{}, func(item *Item) error {
		got = append(got, item.Values[0].Int())
		return nil
	})
	if err != nil || !slices.Equal(got, []int64{0, 1, 2, 3, 4, 5}) {
		t.Error(got, err)
	}
}

func TestMoreFilesThanCanBeOpenAreRead(t *testing.T) {
	var inputs []Input
	for i, dir := 0, t.TempDir(); i < 3*manyFiles; i++ {
		inputs = append(inputs, Input{Source: "a", Key: fmt.Sprint(i), Path: write(t, dir, fmt.Sprint(i), "time,n\n0,1\n5,2\n")})
	}
	if stats := run(t, pipetest.Plan(t, twoSources), io.Discard, Options{}, inputs...); stats.Emitted != 6*manyFiles {
		t.Errorf("%d records", stats.Emitted)
	}
}

func TestPipeGivesOutputBeforeItEnds(t *testing.T) {
	r, w := io.Pipe()
	defer w.Close()
	go fmt.Fprint(w, "time,n\n0,1\n1000,2\n")
	var text bytes.Buffer
	out, seen := &printed{Printer: NewPrinter(&text, nil)}, errors.New("seen")
	_, err := Run(context.Background(), pipetest.Plan(t, twoSources), []Input{{Source: "a", Path: Stdin}}, out, Options{Stdin: r, Flush: func() error {
		if err := out.Flush(); err != nil || text.Len() == 0 {
			return err
		}
		return seen
	}})
	if !errors.Is(err, seen) || !strings.HasSuffix(text.String(), `"n":1}`+"\n") {
		t.Errorf("%q, %v", text.String(), err)
	}
}

func TestOneCoreAndTwoPrintTheSameBytes(t *testing.T) {
	plan, in := pipetest.Plan(t, mapAndFilter), Input{Source: "accel", Path: accelFile(t, 30_000)}
	var one, two strings.Builder
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	run(t, plan, &one, Options{}, in)
	runtime.GOMAXPROCS(2)
	if run(t, plan, &two, Options{}, in); one.String() != two.String() {
		t.Errorf("%d bytes and %d", one.Len(), two.Len())
	}
}

func TestFailedWriteEndsTheReplay(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	out := &printed{Printer: NewPrinter(w, nil)}
	out.InBackground()
	stats, err := Run(context.Background(), pipetest.Plan(t, mapAndFilter), []Input{{Source: "accel", Path: accelFile(t, 60_000)}}, out, Options{Flush: out.Send})
	if !errors.Is(err, io.ErrClosedPipe) || stats.Read == 60_000 {
		t.Errorf("%v after %d records", err, stats.Read)
	}
}

func TestKeyOfAFile(t *testing.T) {
	for path, want := range map[string]string{"a/ann.csv.gz": "ann", "10.0.0.7.csv": "10.0.0.7", "F01_SA01.txt": "F01_SA01", ".csv": ".csv"} {
		if got := KeyOf(path); got != want {
			t.Errorf("%s gives %q", path, got)
		}
	}
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	plan := pipetest.Plan(t, mapAndFilter)
	allocated := func(records int) (objects, bytes int64) {
		in := Input{Source: "accel", Path: accelFile(t, records)}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		run(t, plan, io.Discard, Options{}, in)
		runtime.ReadMemStats(&after)
		return int64(after.Mallocs - before.Mallocs), int64(after.TotalAlloc - before.TotalAlloc)
	}
	const few, many = 60_000, 230_000
	objects, bytes := allocated(few)
	if moreObjects, moreBytes := allocated(many); moreObjects-objects > (many-few)/200 || moreBytes-bytes > 1<<20 {
		t.Errorf("%d records allocate %d objects and %d bytes, and %d records %d and %d", few, objects, bytes, many, moreObjects, moreBytes)
	}
}

func TestOutputIsThatOfALoopWrittenByHand(t *testing.T) {
	path := accelFile(t, 20_000)
	var got, want strings.Builder
	run(t, pipetest.Plan(t, mapAndFilter), &got, Options{}, Input{Source: "accel", Path: path})
	byHand(t, path, &want)
	// The order of the keys among each other differs, as records wait for stragglers.
	if !slices.Equal(slices.Sorted(strings.Lines(got.String())), slices.Sorted(strings.Lines(want.String()))) || got.Len() == 0 {
		t.Errorf("got %d bytes, want %d", got.Len(), want.Len())
	}
}
