package simulate

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/routine"
	"github.com/fuseline/fuseline/schemas"
)

func init() {
	register(Scenario{
		Name:    "routine",
		Summary: "weeks in the care unit of pipelines/sites/care-unit.cue, with falls, heart episodes, restless nights and decline",
		Trials:  1,
		Options: map[string]string{
			"days":      "how many days (45)",
			"start":     "the first date, in Europe/Paris (2025-03-01)",
			"residents": "how many live there (4)",
			"rest":      "the time between a resting resident's reports (1m)",
			"events":    "none, or all: each kind once, after the first ten days (all)",
		},
		Trial: routineTrial,
	})
}

type routineOptions struct {
	routine.Options
	days   int
	events bool
}

func parseRoutineOptions(set map[string]string) (o routineOptions, err error) {
	zone, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		return o, err
	}
	if o.Start, err = time.ParseInLocation(time.DateOnly, cmp.Or(set["start"], "2025-03-01"), zone); err != nil || o.Start.Year() < 1971 || o.Start.Year() > 2100 {
		return o, fmt.Errorf("start=%q: give a date from 1971 to 2100, such as 2025-03-01", set["start"])
	}
	if o.days, err = strconv.Atoi(cmp.Or(set["days"], "45")); err != nil || o.days < 1 || o.days > 3660 {
		return o, fmt.Errorf("days=%q: give a whole number from 1 to 3660", set["days"])
	}
	if o.Residents, err = strconv.Atoi(cmp.Or(set["residents"], "4")); err != nil || o.Residents < 1 || o.Residents > routine.Residents {
		return o, fmt.Errorf("residents=%q: give a whole number from 1 to %d", set["residents"], routine.Residents)
	}
	rest, err := schemas.ParseDuration(cmp.Or(set["rest"], "1m"))
	if o.Rest = time.Duration(rest); err != nil || o.Rest < time.Second {
		return o, fmt.Errorf(`rest=%q: give a duration of a second or more, such as "10s"`, set["rest"])
	}
	if o.events = set["events"] != "none"; o.events && cmp.Or(set["events"], "all") != "all" {
		return o, fmt.Errorf("events=%q: choose all or none", set["events"])
	}
	return o, nil
}

// routineTrial gives a truth record for each event: the kind of alert that is due, and until when.
func routineTrial(seed uint64, n int, set map[string]string) (Trial, error) {
	o, err := parseRoutineOptions(set)
	if err != nil {
		return Trial{}, err
	}
	o.Seed = rand.New(rand.NewPCG(seed, uint64(n))).Uint64()
	begin := func() (unit *routine.Unit, events []routine.Event) {
		if unit, _ = routine.New(o.Options); o.events { // the options have been checked
			events = unit.Trouble(rand.New(rand.NewPCG(o.Seed, 0)), o.days)
		}
		return unit, events
	}
	trial := Trial{Label: "none", Subject: fmt.Sprint("unit-", n+1), Scene: "routine"}
	_, events := begin()
	for _, e := range events {
		if e.Kind == routine.Fall {
			trial.Label = "fall"
		}
	}
	trial.Readings = func(yield func(Reading) bool) {
		unit, events := begin()
		for r := range unit.Until(o.Start.AddDate(0, 0, o.days)) {
			for ; len(events) > 0 && events[0].From.UnixNano() <= r.Time; events = events[1:] {
				e := events[0]
				if !yield(Reading{Truth, e.Resident, e.From.UnixNano(), map[string]any{"kind": string(e.Kind), "until": e.Deadline().UnixMilli()}}) {
					return
				}
			}
			if !yield(Reading(r)) {
				return
			}
		}
	}
	return trial, nil
}
