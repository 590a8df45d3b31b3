package main

import (
	"encoding/json"
	"fmt"
	"math"
	"time"
)

// result is an output record of any of the jobs.
type result struct {
	Key               string
	Time              millis
	State             string
	N, Peak, Mean, SV float64

	seen time.Time // when it could be read as committed
}

// millis is a time, written as a number or in RFC 3339.
type millis int64

func (m *millis) UnmarshalJSON(text []byte) error {
	var t time.Time
	if t.UnmarshalJSON(text) == nil {
		*m = millis(t.UnixMilli())
		return nil
	}
	return json.Unmarshal(text, (*int64)(m))
}

type identity struct {
	key  string
	time millis
}

// expected is the output that the harness works out by itself. Each engine must give exactly that.
type expected struct {
	results map[identity]result
	// Whether an engine gives the results after this time depends on how it treats the end of its input.
	until millis
}

func expectFilter(s stream) expected {
	want := expected{map[identity]result{}, math.MaxInt64}
	for tick := range s.ticks {
		for key, name := range s.keys {
			if sv := s.at(key, tick).magnitude; math.Abs(sv-1) > 0.1 {
				want.results[identity{name, millis(s.time(tick))}] = result{SV: sv}
			}
		}
	}
	return want
}

// expectWindows takes the size of a window in milliseconds. The stream must start at a step.
func expectWindows(s stream, size int) expected {
	want := expected{map[identity]result{}, millis(s.time(s.ticks) - lateness - step)}
	for key, name := range s.keys {
		magnitudes := make([]float64, s.ticks)
		for tick := range magnitudes {
			magnitudes[tick] = s.at(key, tick).magnitude
		}
		for end := step / period; millis(s.time(end)) <= want.until; end += step / period {
			var r result
			for _, sv := range magnitudes[max(0, end-size/period):end] {
				r.N, r.Peak, r.Mean = r.N+1, max(r.Peak, sv), r.Mean+sv
			}
			if r.Mean /= r.N; r.Peak > 3.5 {
				want.results[identity{name, millis(s.time(end))}] = r
			}
		}
	}
	return want
}

// check fails if a result is missing, doubled, wrong or unexpected. Sums may differ by their rounding.
func (want expected) check(got []result) error {
	seen := map[identity]bool{}
	for _, r := range got {
		id := identity{r.Key, r.Time}
		w, ok := want.results[id]
		switch off := math.Abs(r.N-w.N) + math.Abs(r.Peak-w.Peak) + math.Abs(r.Mean-w.Mean) + math.Abs(r.SV-w.SV); {
		case r.Time > want.until:
			continue
		case !ok:
			return fmt.Errorf("unexpected result %+v", r)
		case seen[id]:
			return fmt.Errorf("result %v came twice", id)
		case off > 1e-9:
			return fmt.Errorf("result %v is %+v, not %+v", id, r, w)
		}
		seen[id] = true
	}
	if len(seen) < len(want.results) {
		return fmt.Errorf("%d of %d results are missing", len(want.results)-len(seen), len(want.results))
	}
	return nil
}
