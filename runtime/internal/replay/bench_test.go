//go:build unix

package replay

import (
	"io"
	"syscall"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/pipetest"
)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it cannot fail for the process itself
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkMapAndFilter reads a file and prints what passes, by turns with a loop written
// by hand, so that both meet the same machine. Run it with -cpu 1,2.
func BenchmarkMapAndFilter(b *testing.B) {
	const records = 500_000
	plan, path := pipetest.Plan(b, mapAndFilter), accelFile(b, records)
	var wall, own, hand time.Duration
	for b.Loop() {
		began, before := time.Now(), cpuTime()
		run(b, plan, io.Discard, Options{}, Input{Source: "accel", Path: path})
		between := cpuTime()
		wall += time.Since(began)
		byHand(b, path, io.Discard)
		own, hand = own+between-before, hand+cpuTime()-between
	}
	for unit, took := range map[string]time.Duration{"records/s": wall, "records/cpu-s": own, "by-hand-records/cpu-s": hand} {
		b.ReportMetric(records*float64(b.N)/took.Seconds(), unit)
	}
}
