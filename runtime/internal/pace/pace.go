// Package pace waits in ways that end with a context.
package pace

import (
	"context"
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

// Backoff is a wait between attempts that doubles from First up to Longest.
type Backoff struct {
	First, Longest time.Duration

	last time.Duration
}

// Sleep waits its turn, and reports whether the context outlasted that.
func (b *Backoff) Sleep(ctx context.Context) bool {
	b.last = min(max(2*b.last, b.First), b.Longest)
	return Sleep(ctx, b.last)
}

// Reset makes the next wait the first, as after an attempt that went well for a while.
func (b *Backoff) Reset() { b.last = 0 }
