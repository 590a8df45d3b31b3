package care_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// homeWarnings replays the flat's events, of which it keeps only every fifth on one date.
// It returns the warnings as "DATE KIND", and how many events that date had.
func homeWarnings(t *testing.T, plan *graph.Plan, rows [][]string, cut string) (warnings []string, events int) {
	t.Helper()
	run := pipetest.Files(t, plan)
	for _, row := range rows {
		if strings.HasPrefix(row[0], cut) {
			if events++; events%5 != 1 {
				continue
			}
		}
		at, err := time.ParseInLocation(time.DateTime, row[0], plan.Zone)
		if err != nil {
			t.Fatal(err)
		}
		run.Send("motion", "flat", time.Duration(at.UnixNano()), pipetest.Fields{"sensor": row[1]})
	}
	run.Finish()
	for _, a := range run.Sink("alerts") {
		if a.Fields["state"] == "firing" {
			warnings = append(warnings, fmt.Sprint(time.Unix(0, int64(a.Time)-1).In(plan.Zone).Format(time.DateOnly), " ", a.Fields["kind"]))
		}
	}
	return warnings, events
}

func TestARealDayCutToAFifthWarns(t *testing.T) {
	data := os.Getenv("FUSELINE_DATA")
	if data == "" {
		t.Skip("FUSELINE_DATA is not set")
	}
	file, err := os.Open(filepath.Join(data, "home", "events.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	plan, err := graph.Load("pipelines/datasets/home.cue", graph.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// The baseline has its seven days on 4 March. The last whole day with events is the 21st.
	var silent []string
	for day := 4; day <= 21; day++ {
		date := fmt.Sprintf("2008-03-%02d", day)
		if warnings, events := homeWarnings(t, plan, rows[1:], date); events > 0 && !slices.Contains(warnings, date+" movement-down") {
			silent = append(silent, fmt.Sprint(date, " of ", events))
		}
	}
	// A fifth of either of the two busiest days is as much as a quiet day really had.
	if want := []string{"2008-03-06 of 99", "2008-03-16 of 140"}; !slices.Equal(silent, want) {
		t.Errorf("cut days without a warning: %v, want %v", silent, want)
	}
}
