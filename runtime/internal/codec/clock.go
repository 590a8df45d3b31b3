package codec

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"
)

// Times lie between the years 1800 and 2200, which leaves room to add durations to them.
const (
	minTime = -5364662400e9
	maxTime = 7258118400e9
)

// unitDigits gives each unit as a power of ten of nanoseconds.
var unitDigits = map[string]int{"s": 9, "ms": 6, "us": 3, "ns": 0}

var unitNames = map[string]string{"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}

// A clock reads times.
type clock struct {
	unit     int
	start    int64
	relative bool
	layout   *timeLayout
	order    string
	local    localTime

	evidence
	// last is the last time that was a number.
	last int64
	// spreadsheet is set for a table with a header, which one may have saved.
	spreadsheet bool
}

// parse reads a time that is a number or is spelled out.
func (c *clock) parse(text []byte, numbers *notation) (int64, error) {
	if c.layout != nil || !mayBeNumber(text) {
		return c.spelled(text)
	}
	number, plain, err := numbers.scan(text)
	if errors.As(err, new(notNumber)) {
		return c.spelled(text)
	} else if err != nil {
		return 0, err
	}
	if c.spreadsheet && number.exp+c.unit > 9 && number.exp > 3 && bytes.IndexByte(plain, 'E') >= 0 {
		return 0, fmt.Errorf("%s has lost its last digits, as when a spreadsheet saves a long number; format the column as a number without decimals and save it again", quote(text))
	}
	return c.counted(number, text)
}

// mayBeNumber rules out the usual dates quickly.
func mayBeNumber(text []byte) bool {
	return bytes.IndexByte(text, ':') < 0 && (len(text) != 10 || text[4] != '-')
}

// counted reads a number of units since the start. No float is involved, so no digit changes.
func (c *clock) counted(number decimal, text []byte) (int64, error) {
	t, _, fits := number.shifted(c.unit)
	if !fits || t > maxTime-max(c.start, 0) || t < minTime-min(c.start, 0) {
		return 0, c.wrongUnit(number, text)
	}
	// A date between 2001 and 2096 in the next larger unit comes out 12 to 46 days after
	// the epoch. That is believed only of a file whose times have been counting up to it.
	const day = 24 * int64(time.Hour)
	if t >= 1e15 && t < 4e15 && c.unit < 9 && !c.relative && (!c.inFile || t-c.last > 7*day) {
		return 0, c.wrongUnit(number, text)
	}
	c.last = t
	return c.start + t, nil
}

func (c *clock) wrongUnit(number decimal, text []byte) error {
	var expected, likely string
	for unit, digits := range unitDigits {
		if digits == c.unit {
			expected = unit
		} else if t, _, fits := number.shifted(digits); fits && t >= 1e17 && t < 4e18 {
			likely = unit
		}
	}
	if likely == "" {
		return fmt.Errorf("%.40s %s is not a time between the years 1800 and 2200", text, unitNames[expected])
	}
	return fmt.Errorf("%.40s looks like epoch %s, but %s are expected; set time: unit: %q", text, unitNames[likely], unitNames[expected], likely)
}

// spelled reads a date and time.
func (c *clock) spelled(text []byte) (int64, error) {
	var w wallTime
	var err error
	if c.layout != nil {
		w, err = c.layout.parse(text)
	} else if iso, ok := scanISO(text); ok {
		w = iso
	} else {
		w, err = c.scanSpelling(text)
	}
	if err != nil {
		return 0, err
	}
	if w.seconds < minTime/1e9 || w.seconds > maxTime/1e9 {
		return 0, fmt.Errorf("%s is not between the years 1800 and 2200", quote(text))
	}
	if !w.zoned {
		if w.seconds, err = c.local.resolve(w.seconds, c.inFile); err != nil {
			return 0, fmt.Errorf("%s %w", quote(text), err)
		}
	}
	return w.seconds*1e9 + w.nanos, nil
}

// A wallTime is what a clock on the wall shows, counted as if it were UTC, or a true instant if it is zoned.
type wallTime struct {
	seconds, nanos int64
	zoned          bool
}

// localTime turns wall times into instants.
type localTime struct {
	zone     *time.Location
	repeated string
	// Wall times in [from, to) are far from a change of the clocks, and offset from UTC.
	from, to, offset int64
	// previous is the last instant read in a repeated hour.
	previous int64
}

func (l *localTime) resolve(wall int64, inFile bool) (int64, error) {
	if l.from <= wall && wall < l.to {
		return wall - l.offset, nil
	}
	const day = 86400
	offsetAt := func(t int64) int64 {
		_, offset := time.Unix(t, 0).In(l.zone).Zone()
		return int64(offset)
	}
	before, after := offsetAt(wall-day), offsetAt(wall+day)
	first, second := wall-before, wall-after
	if before == after {
		l.from, l.to, l.offset = wall-3600, wall+3600, before
		return first, nil
	}
	switch firstOK, secondOK := offsetAt(first) == before, offsetAt(second) == after; {
	case !firstOK && !secondOK:
		return 0, fmt.Errorf("does not exist in %s, where the clocks went forward; check the pipeline's timezone", l.zone)
	case !secondOK, firstOK && l.repeated == "first":
		return first, nil
	case !firstOK, l.repeated == "second":
		return second, nil
	case l.repeated == "sequence" && inFile:
		const disorder = 60 // seconds that a time may step back without meaning the change
		if l.previous > first+disorder && l.previous < second+day {
			first = second
		}
		l.previous = first
		return first, nil
	}
	return 0, fmt.Errorf(`happened twice in %s, where the clocks went back; add its offset, or set time: repeated: "first", "second" or, in a file, "sequence"`, l.zone)
}

// A timeLayout is the stated spelling of times.
type timeLayout struct {
	stated, layout string
	zoned          bool
}

var strftime = strings.NewReplacer("%Y", "2006", "%y", "06", "%m", "01", "%d", "02", "%e", "_2", "%j", "002",
	"%b", "Jan", "%B", "January", "%a", "Mon", "%A", "Monday", "%H", "15", "%I", "03", "%p", "PM", "%M", "04",
	"%S.%f", "05", "%S,%f", "05", "%S", "05", "%z", "Z0700", "%:z", "Z07:00", "%F", "2006-01-02", "%T", "15:04:05")

// Where a separator follows, a number needs no leading zero.
var unpadded = strings.NewReplacer("01/", "1/", "02/", "2/", "01.", "1.", "02.", "2.", "03:", "3:")

func parseLayout(stated string) (*timeLayout, error) {
	l := &timeLayout{stated: stated, layout: stated}
	if strings.Contains(stated, "%") {
		l.layout = unpadded.Replace(strftime.Replace(stated))
	}
	if i := strings.IndexByte(l.layout, '%'); i >= 0 {
		return nil, fmt.Errorf("%.2q is not known here; use %%Y %%y %%m %%d %%e %%j %%b %%B %%a %%A %%H %%I %%p %%M %%S %%S.%%f %%z %%:z %%F %%T", l.layout[i:])
	}
	if strings.Contains(l.layout, "MST") {
		return nil, errors.New("names of zones are ambiguous; read an offset, or set the pipeline's timezone")
	}
	l.zoned = strings.Contains(l.layout, "Z07") || strings.Contains(l.layout, "-07")
	probe := time.Date(2019, 11, 23, 0, 0, 0, 0, time.UTC)
	if t, err := time.Parse(l.layout, probe.Format(l.layout)); err != nil || !t.Equal(probe) {
		return nil, fmt.Errorf(`%q does not spell a year, month and day; write it like "%%d/%%m/%%Y %%H:%%M:%%S"`, stated)
	}
	return l, nil
}

func (l *timeLayout) parse(text []byte) (wallTime, error) {
	t, err := time.Parse(l.layout, view(text))
	if err != nil {
		if w, ok := scanISO(text); ok && w.zoned {
			return w, nil
		}
		return wallTime{}, fmt.Errorf("%s does not fit the layout %q", quote(text), l.stated)
	}
	return wallTime{t.Unix(), int64(t.Nanosecond()), l.zoned}, nil
}
