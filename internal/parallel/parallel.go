// Package parallel spreads a loop over the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// For calls body for each index below n and returns when all calls have.
func For(n int, body func(i int)) {
	With(n, func() func(int) { return body })
}

// With is [For] for a body that needs scratch space: each goroutine calls
// newBody once, and its result for its share of the indexes.
func With(n int, newBody func() func(i int)) {
	var next atomic.Int64
	var wg sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		wg.Go(func() {
			body := newBody()
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				body(i)
			}
		})
	}
	wg.Wait()
}
