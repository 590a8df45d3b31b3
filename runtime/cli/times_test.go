package cli

import (
	"testing"
	"time"
)

func TestATimeOfDayIsTheLatestOne(t *testing.T) {
	paris, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		t.Fatal(err)
	}
	now := time.Date(2026, 3, 29, 9, 0, 0, 0, paris) // the clocks went forward that night
	for text, want := range map[string]string{"22:00": "2026-03-28T22:00:00+01:00", "06:00": "2026-03-29T06:00:00+02:00"} {
		clock, _ := time.Parse("15:04", text)
		if got := lastTimeAt(clock, now).Format(time.RFC3339); got != want {
			t.Errorf("%s is %s, want %s", text, got, want)
		}
	}
}
