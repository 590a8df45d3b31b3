// Package pace waits in ways that end with a context.
package pace

import (
	"context"
	"math/rand/v2"
	"time"
)

// Sleep reports whether the context outlasted the wait.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Jitter shortens a wait by up to a quarter, by chance, so that those who failed together do not come back together.
func Jitter(d time.Duration) time.Duration { return d - rand.N(d/4+1) }

// Backoff is a wait between attempts that doubles from First up to Longest, less its [Jitter].
type Backoff struct {
	First, Longest time.Duration

	failures int
}

// After returns the wait that follows so many failures in a row, for a caller that counts them itself.
func (b Backoff) After(failures int) time.Duration {
	d := b.First
	for ; failures > 1 && d < b.Longest; failures-- {
		d *= 2
	}
	return Jitter(min(d, b.Longest))
}

// Sleep waits its turn, and reports whether the context outlasted that.
func (b *Backoff) Sleep(ctx context.Context) bool {
	b.failures++
	return Sleep(ctx, b.After(b.failures))
}

// Reset makes the next wait the first, as after an attempt that went well for a while.
func (b *Backoff) Reset() { b.failures = 0 }
