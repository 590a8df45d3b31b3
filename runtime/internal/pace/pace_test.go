package pace

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestBackoffDoublesUntilItIsResetOrCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := Backoff{First: time.Second, Longest: 5 * time.Second}
		waits := func(most time.Duration) {
			t.Helper()
			began := time.Now()
			if whole := b.Sleep(t.Context()); !whole || time.Since(began) > most || time.Since(began) < most*3/4 {
				t.Fatalf("waited %v and got %v, want three quarters of %v or more, and true", time.Since(began), whole, most)
			}
		}
		for _, seconds := range []time.Duration{1, 2, 4, 5, 5} {
			waits(seconds * time.Second)
		}
		b.Reset()
		waits(time.Second)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if began := time.Now(); b.Sleep(ctx) || time.Since(began) != time.Second {
			t.Fatalf("a wait went on for %v, or did not say that its context had ended", time.Since(began))
		}
	})
}

func TestWaitsDifferAndStayBoundedAfterAnyNumberOfFailures(t *testing.T) {
	b, seen := Backoff{First: time.Second, Longest: 4 * time.Second}, map[time.Duration]bool{}
	for failures := 3; failures < 200; failures++ {
		d := b.After(failures)
		if seen[d] = true; d < 3*time.Second || d > 4*time.Second {
			t.Fatalf("the wait after %d failures is %v", failures, d)
		}
	}
	if len(seen) < 100 {
		t.Errorf("there are only %d different waits", len(seen))
	}
}
