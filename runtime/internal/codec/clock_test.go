package codec

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// readTime gives the time of a record in UTC, or why it is rejected. Local times are in Paris.
func readTime(t testing.TB, settings, value string) string {
	t.Helper()
	got := decodeOne(t, nil, `{"time":{`+settings+`}}`, `{"time":`+value+`}`)
	return strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(got, `{"key":"k","time":"`), `field "time": `), `"}`)
}

func TestEpochSecondsAreRefusedNamingTheUnit(t *testing.T) {
	for _, c := range [][3]string{
		{``, `1700000000`, `1700000000 looks like epoch seconds, but milliseconds are expected; set time: unit: "s"`},
		{``, `1700000000.25`, `1700000000.25 looks like epoch seconds, but milliseconds are expected; set time: unit: "s"`},
		{``, `1700000000000000`, `1700000000000000 looks like epoch microseconds, but milliseconds are expected; set time: unit: "us"`},
		{`"unit":"s"`, `1700000000000`, `1700000000000 looks like epoch milliseconds, but seconds are expected; set time: unit: "ms"`},
		{``, `1e30`, `1e30 milliseconds is not a time between the years 1800 and 2200`},
		{``, `5`, `1970-01-01T00:00:00.005Z`},
		{``, `-5`, `1969-12-31T23:59:59.995Z`},
		{`"unit":"s"`, `1700000000.123456789`, `2023-11-14T22:13:20.123456789Z`},
		{`"start":"2024-01-01T00:00:00Z"`, `1700000000`, `2024-01-20T16:13:20Z`},
	} {
		if got := readTime(t, c[0], c[1]); got != c[2] {
			t.Errorf("%s with %s\n got %s\nwant %s", c[1], c[0], got, c[2])
		}
	}
}

func TestMillisecondsKeepEveryDigit(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		ms := rapid.Int64Range(4e9, 7e12).Draw(rt, "ms")
		for _, form := range []string{"%d", "%d.0", `"%d"`} {
			if got, want := readTime(t, "", fmt.Sprintf(form, ms)), time.UnixMilli(ms).UTC().Format(time.RFC3339Nano); got != want {
				rt.Fatalf("got %s, want %s", got, want)
			}
		}
	})
}

func TestOrdinarySpellingsOfATime(t *testing.T) {
	for _, text := range []string{
		"2024-03-21T13:05:00Z", "2024-03-21t13:05:00z", "2024-03-21T14:05:00+01:00", "2024-03-21 08:05:00.000 -0500", "2024-03-21 14:05:00+01",
		"2024-03-21 13:05:00 UTC", "2024-03-21 14:05:00", "2024-03-21T14:05", "2024/3/21 14:05", "2024.03.21 14.05.00", "20240321T140500",
		"21/03/2024 14:05", "3/21/2024 2:05:00 PM", "3/21/24, 2:05\u202fpm", "21.03.2024 14:05:00,0", "21-03-2024 14:05", "21-Mar-24 14:05",
		"21 March 2024 14h05", "March 21st, 2024 at 2:05 p.m.", "Thu, 21 Mar 2024 13:05:00 GMT", "Thursday, Mar 21, 2024 14:05 GMT+1",
	} {
		if got := readTime(t, "", strconv.Quote(text)); got != "2024-03-21T13:05:00Z" {
			t.Errorf("%s: %s", text, got)
		}
	}
}

func TestDoubtfulTimesNameTheirSetting(t *testing.T) {
	for _, c := range [][3]string{
		{``, "01/02/2024 10:00", `may have the day or the month first; set time: order: "dmy" or "mdy"`},
		{`"order":"dmy"`, "01/02/2024 10:00", `2024-02-01T09:00:00Z`},
		{`"order":"mdy"`, "01/02/2024 12:00 AM", `2024-01-01T23:00:00Z`},
		{`"order":"mdy"`, "21/02/2024", `is not a date and time in the order "mdy"`},
		{``, "2024-10-27 02:30:00", `happened twice in Europe/Paris`},
		{`"repeated":"first"`, "2024-10-27 02:30:00", `2024-10-27T00:30:00Z`},
		{`"repeated":"second"`, "2024-10-27 02:30:00", `2024-10-27T01:30:00Z`},
		{``, "2024-10-27 01:59:59", `2024-10-26T23:59:59Z`},
		{``, "2024-10-27 03:00:00", `2024-10-27T02:00:00Z`},
		{``, "2024-03-31 02:30:00", `does not exist in Europe/Paris`},
		{``, "2023-02-29T00:00:00Z", `is not a date and time that exists`},
		{``, "2024-03-01 10:00 EST", `is not a time; `},
		{``, "24-03-01 10:00", `is not a time; `},
		{``, "10:00:00", `has no date`},
		{``, "9999-01-01T00:00:00Z", `is not between the years`},
		{`"layout":"%Y%m%d%H%M%S"`, "20240321140500", `2024-03-21T13:05:00Z`},
		{`"layout":"%d/%m/%y %H:%M:%S.%f %z"`, "1/2/24 10:00:00.25 +0200", `2024-02-01T08:00:00.25Z`},
		{`"layout":"Jan 2 2006"`, "soon", `does not fit the layout "Jan 2 2006"`},
	} {
		if got := readTime(t, c[0], strconv.Quote(c[1])); !strings.Contains(got, c[2]) {
			t.Errorf("%s with %s\n got %s\nwant %s", c[1], c[0], got, c[2])
		}
	}
}
