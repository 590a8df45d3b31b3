package cli

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// parseTime reads a flag's time: relative, RFC 3339, local to a zone, or epoch
// milliseconds. An empty flag gives the zero time.
func parseTime(flag, text string, zone *time.Location) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if text == "now" {
		return time.Now(), nil
	}
	if ago, ok := strings.CutPrefix(text, "-"); ok {
		if d, err := schemas.ParseDuration(ago); err == nil {
			return time.Now().Add(-time.Duration(d)), nil
		}
	}
	if clock, err := time.Parse("15:04", text); err == nil {
		return lastTimeAt(clock, time.Now().In(zone)), nil
	}
	// Shorter numbers are more likely seconds or offsets than times in 1970.
	if ms, err := strconv.ParseInt(text, 10, 64); err == nil && (len(text) == 13 || ms == 0) {
		return time.UnixMilli(ms), nil
	}
	for _, layout := range []string{time.RFC3339Nano, "2006-01-02T15:04:05.999999999", "2006-01-02T15:04", "2006-01-02"} {
		if t, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), zone); err == nil && t.Year() < 2200 {
			return t, nil
		}
	}
	return time.Time{}, usagef("%s %s: write a time like -2h, 22:00 (the latest), 2026-03-01T22:00 (local), 2026-03-01T21:00:00Z or epoch milliseconds", flag, text)
}

// lastTimeAt returns when the local clock last showed a time of day.
func lastTimeAt(clock, now time.Time) time.Time {
	on := func(day int) time.Time {
		return time.Date(now.Year(), now.Month(), day, clock.Hour(), clock.Minute(), 0, 0, now.Location())
	}
	if today := on(now.Day()); !today.After(now) {
		return today
	}
	return on(now.Day() - 1)
}

// durationFlag takes a length of time as a pipeline writes it, which is Go's spelling and days.
type durationFlag time.Duration

func durationVar(cmd *cobra.Command, p *time.Duration, name string, value time.Duration, usage string) {
	*p = value
	cmd.Flags().Var((*durationFlag)(p), name, usage)
}

func (f *durationFlag) Type() string { return "duration" }

func (f *durationFlag) String() string {
	if *f == 0 {
		return "0" // which the help does not show as a default
	}
	return schemas.Duration(*f).String()
}

func (f *durationFlag) Set(text string) error {
	d, err := schemas.ParseDuration(text)
	*f = durationFlag(d)
	return err
}

// warmFlag is --warm: a length of history, or true or false.
type warmFlag struct {
	length schemas.Duration
	set    bool
}

func (f *warmFlag) register(cmd *cobra.Command, usage string) {
	cmd.Flags().Var(f, "warm", usage+": a `DURATION`, or false")
}

func (f *warmFlag) get() schemas.Duration {
	if !f.set {
		return schemas.Duration(site.DefaultWarm)
	}
	return f.length
}

func (f *warmFlag) String() string { return f.get().String() }
func (f *warmFlag) Type() string   { return "duration" }

func (f *warmFlag) Set(text string) (err error) {
	if on, err := strconv.ParseBool(text); err == nil {
		*f = warmFlag{set: !on}
		return nil
	}
	if f.length, err = schemas.ParseDuration(text); err != nil || f.length < 0 {
		return errors.New("want a duration such as 10m, or false")
	}
	f.set = true
	return nil
}
