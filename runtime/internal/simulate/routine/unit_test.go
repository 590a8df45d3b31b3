package routine_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate/routine"
)

func newUnit(t *testing.T, o routine.Options) *routine.Unit {
	t.Helper()
	unit, err := routine.New(o)
	if err != nil {
		t.Fatal(err)
	}
	return unit
}

func TestReadingsDoNotDependOnHowTheyAreAskedFor(t *testing.T) {
	start := time.Date(2025, 3, 3, 11, 50, 0, 0, time.UTC)
	end := start.Add(20 * time.Minute)
	var units [2]*routine.Unit
	for i := range units {
		units[i] = newUnit(t, routine.Options{Seed: 5, Residents: 2, Start: start, Rest: 10 * time.Second})
		if _, err := units[i].Inject(routine.Event{Resident: routine.Name(2), Kind: routine.Fall, From: start.Add(time.Minute)}); err != nil {
			t.Fatal(err)
		}
	}
	whole := slices.Collect(units[0].Until(end))
	var pieces []routine.Reading
	for now := start; now.Before(end); {
		now = now.Add(300 * time.Millisecond)
		for r := range units[1].Until(now) {
			if pieces = append(pieces, r); len(pieces)%70 == 0 && now.Before(end) {
				break
			}
		}
	}
	if len(whole) < 1000 || !reflect.DeepEqual(whole, pieces) {
		t.Errorf("%d readings at once differ from %d in pieces", len(whole), len(pieces))
	}
	if !slices.IsSortedFunc(whole, func(a, b routine.Reading) int { return int(a.Time - b.Time) }) {
		t.Error("the readings are not in time order")
	}
}

func TestInjectRefusesWhatCannotHappen(t *testing.T) {
	unit := newUnit(t, routine.Options{Residents: 1, Start: time.Unix(1e9, 0)})
	for name, e := range map[string]routine.Event{
		"a stranger":     {Resident: routine.Name(2), Kind: routine.Fall, From: unit.Now()},
		"a made-up kind": {Resident: routine.Name(1), Kind: "flood", From: unit.Now()},
		"the past":       {Resident: routine.Name(1), Kind: routine.Fall, From: unit.Now().Add(-time.Second)},
	} {
		if _, err := unit.Inject(e); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func TestTroubleHasEveryKindInFortyFiveDays(t *testing.T) {
	for seed := range uint64(200) {
		unit := newUnit(t, routine.Options{Residents: 1 + int(seed)%routine.Residents, Start: time.Date(2025, 3, 1, 0, 0, 0, 0, time.UTC)})
		if got := unit.Trouble(rand.New(rand.NewPCG(seed, 0)), 45); len(got) != len(routine.Kinds()) {
			t.Fatalf("seed %d: %d events of %d kinds", seed, len(got), len(routine.Kinds()))
		}
	}
}
