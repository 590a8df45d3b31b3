// Package nanos converts the integer nanoseconds in which records and states keep time.
package nanos

// Seconds rounds once, so that 1,140 ms give 1.14. The time package adds the whole
// seconds to the rest, which gives 1.1400000000000001 in a sink.
func Seconds(ns int64) float64 { return float64(ns) / 1e9 }
