package pace

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestBackoffDoublesUntilItIsResetOrCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 13500*time.Millisecond)
		defer cancel()
		b := Backoff{First: time.Second, Longest: 5 * time.Second}
		waits := func(want time.Duration, whole bool) {
			t.Helper()
			began := time.Now()
			if got := b.Sleep(ctx); got != whole || time.Since(began) != want {
				t.Fatalf("waited %v and got %v, want %v and %v", time.Since(began), got, want, whole)
			}
		}
		for _, seconds := range []time.Duration{1, 2, 4, 5} {
			waits(seconds*time.Second, true)
		}
		b.Reset()
		waits(time.Second, true)
		waits(500*time.Millisecond, false)
	})
}
