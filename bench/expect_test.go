package main

import (
	"slices"
	"strings"
	"testing"
)

func TestCheckRefusesEveryKindOfWrongOutput(t *testing.T) {
	want := expectWindows(newStream(20, 1000, noise()), 1000)
	var right []result
	for id, r := range want.results {
		r.Key, r.Time = id.key, id.time
		right = append(right, r)
	}
	if err := want.check(right); err != nil || len(right) < 2 {
		t.Fatalf("%d results: %v", len(right), err)
	}
	wrong, stranger := right[0], right[0]
	wrong.Mean += 1e-6
	stranger.Key = "nobody"
	for complaint, got := range map[string][]result{
		"missing":    right[1:],
		"twice":      slices.Concat(right, right[:1]),
		"is {":       slices.Concat(right[1:], []result{wrong}),
		"unexpected": slices.Concat(right, []result{stranger}),
	} {
		if err := want.check(got); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("want an error with %q, got %v", complaint, err)
		}
	}
}
