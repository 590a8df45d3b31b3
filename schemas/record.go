// Package schemas defines what flows through a pipeline: records, their values
// and their types. It also holds the CUE schema of a pipeline file.
package schemas

import (
	"embed"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// CUE holds the CUE package of this directory: #Pipeline and the sensor records.
//
//go:embed *.cue
var CUE embed.FS

// Record is one reading or result.
type Record struct {
	// Key names the resident, room or device that the record is about.
	Key string
	// Time is the event time, in nanoseconds since the Unix epoch.
	Time int64
	// Values holds one value for each of the record type's [Fields].
	Values []Value
}

// Never is a time after every event time.
const Never = math.MaxInt64

// Duration is a length of time in nanoseconds, written as text: "500ms", "1h30m", "30d".
type Duration int64

// maxDuration keeps a time plus a few durations far from overflow.
const maxDuration = 10 * 366 * 24 * time.Hour

// ParseDuration reads a duration as [time.ParseDuration] does, with days too.
func ParseDuration(text string) (Duration, error) {
	var days time.Duration
	rest := text
	if before, after, ok := strings.Cut(text, "d"); ok {
		if n, err := strconv.ParseFloat(before, 64); err == nil && math.Abs(n) < 1e5 {
			days, rest = time.Duration(n*float64(24*time.Hour)), "0s"+after
		}
	}
	d, err := time.ParseDuration(rest)
	if err != nil {
		return 0, fmt.Errorf(`%q is not a duration; write it like "500ms", "30s", "1h30m" or "7d"`, text)
	}
	if d.Abs() > maxDuration || (days+d).Abs() > maxDuration {
		return 0, fmt.Errorf("%q is longer than ten years", text)
	}
	return Duration(days + d), nil
}

// Seconds returns the duration in seconds.
func (d Duration) Seconds() float64 { return time.Duration(d).Seconds() }

func (d Duration) String() string {
	s := time.Duration(d).String()
	if strings.HasSuffix(s, "m0s") {
		s = s[:len(s)-2]
	}
	if strings.HasSuffix(s, "h0m") {
		s = s[:len(s)-2]
	}
	return s
}

// MarshalJSON writes the duration as text.
func (d Duration) MarshalJSON() ([]byte, error) { return json.Marshal(d.String()) }

// UnmarshalText reads a duration.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}
