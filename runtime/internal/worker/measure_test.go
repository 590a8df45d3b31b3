//go:build unix

package worker_test

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

var soak = flag.Duration("soak", time.Minute, "how long BenchmarkSoak runs")

// crowd is the Homecare detector and a window on one task, which has a second of samples from each of 10,000 residents.
func crowd(b *testing.B, partitions int) (*rig, [2]*graph.Plan) {
	text := func(impact float64) string {
		return fmt.Sprintf(`
			import "github.com/fuseline/fuseline/pipelines/homecare"
			partitions: %d
			sources: accel: schema: {x: number, y: number, z: number}
			nodes: fall: homecare.#Fall & {from: "accel", impact: %v}
			nodes: stat: {op: "aggregate", from: "accel", size: "1m", step: "10s", set: peak: "max(z)"}
			nodes: probe: {op: "filter", from: "accel", where: "x == 9"}
			sinks: {alerts: from: "fall", probe: from: "probe"}`, partitions, impact)
	}
	r := newRig(b, text(3.5))
	r.ctx = b.Context()
	r.ensure()
	for at := int64(0); at < 1000; at += 100 {
		r.send(r.samples(at, 10_000, 0)...)
	}
	return r, [2]*graph.Plan{r.plan, r.version(text(3))}
}

func (r *rig) samples(at int64, keys, x int) (records []*kgo.Record) {
	for key := range keys {
		records = append(records, r.record("accel", fmt.Sprint("resident-", key), at, fmt.Sprintf(`"x":%d,"y":0,"z":1`, x)))
	}
	return records
}

// probe waits until a new record of each of 20 keys has come through. It counts from 1.
func (r *rig) probe(n int) {
	r.send(r.samples(int64(n)*1000, 20, 9)...)
	r.ReadN(r.topic("probe"), 20*n)
}

func reportSpread(b *testing.B, name string, took []time.Duration) {
	slices.Sort(took)
	b.ReportMetric(took[len(took)/2].Seconds()*1000, name+"-median-ms")
	b.ReportMetric(took[len(took)-1].Seconds()*1000, name+"-max-ms")
}

func heapMiB() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first only ages what pools hold
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / (1 << 20)
}

// BenchmarkRestore is the time from a worker's start until it is at work on 10,000 keys.
func BenchmarkRestore(b *testing.B) {
	r, _ := crowd(b, 1)
	w := r.start()
	r.probe(1)
	var took []time.Duration
	for b.Loop() {
		w.stop()
		began := time.Now()
		w = r.start()
		took = append(took, time.Since(began))
	}
	reportSpread(b, "restore", took)
}

// BenchmarkFailover is the time from a SIGKILL, with default settings, until new records of every task give output.
func BenchmarkFailover(b *testing.B) {
	r, _ := crowd(b, 4)
	f := r.newFleet(r.Addr(), 1, "WORKER_SESSION=0")
	var took []time.Duration
	for n := 1; b.Loop(); n += 2 {
		f.add()
		f.until("both have tasks", func() bool { tasks, _ := f.tasksOf(1); return len(tasks) == 2 })
		r.probe(n)
		began := time.Now()
		f.end(0, syscall.SIGKILL)
		r.probe(n + 1)
		took = append(took, time.Since(began))
	}
	reportSpread(b, "failover", took)
}

// BenchmarkSwap edits a threshold on one task with 10,000 keys. It shows the heap after ten swaps and at the end.
func BenchmarkSwap(b *testing.B) {
	r, plans := crowd(b, 1)
	r.start()
	r.probe(1)
	var took, pauses []time.Duration
	for n := 1; b.Loop(); n++ {
		began := time.Now()
		outcome, err := r.site.Swap(r.ctx, plans[n%2], site.Activation{})
		r.must(err)
		took, pauses = append(took, time.Since(began)), append(pauses, time.Duration(outcome.Switches[0].Pause))
		if n == 10 {
			defer b.ReportMetric(heapMiB(), "early-heap-MiB")
		}
	}
	reportSpread(b, "live", took)
	reportSpread(b, "pause", pauses)
	b.ReportMetric(heapMiB(), "last-heap-MiB")
}

// BenchmarkSoak sends 200 residents' samples at 10 Hz, and a new short-lived key with each, and logs the heap.
// The embedded broker keeps its log in this process, so run it on Apache Kafka.
func BenchmarkSoak(b *testing.B) {
	r := newRig(b, fallSite("fall", 3.5)+"\nexpire: \"30s\"")
	r.ctx = b.Context()
	r.start()
	ctx, cancel := context.WithTimeout(r.ctx, *soak)
	defer cancel()
	samples, looks := time.NewTicker(100*time.Millisecond), time.NewTicker(*soak/10)
	var heaps []string
	for ctx.Err() == nil {
		select {
		case now := <-samples.C:
			at := now.UnixMilli()
			r.send(append(r.samples(at, 200, 0), r.record("accel", fmt.Sprint("visitor-", at), at, `"x":0,"y":0,"z":1`))...)
		case <-looks.C:
			heaps = append(heaps, fmt.Sprintf("%.1f", heapMiB()))
		}
	}
	b.Log("live heap in MiB, at each tenth of the run:", heaps)
}
