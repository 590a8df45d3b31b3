package kafka

import (
	"cmp"
	"context"
	"sync"
	"time"
)

// FetchOptions tune a [Fetcher]. The zero value is ready.
type FetchOptions struct {
	// MaxWait is how long a broker holds a request when it has no records. Records end
	// the wait at once, so it only sets how often a quiet partition reports. Default 250ms.
	MaxWait time.Duration
	// MaxBytes bounds what is fetched for one partition at a time, except that a larger
	// batch comes whole. Default 1 MiB.
	MaxBytes int
	// GiveUpAfter is how long a partition may keep failing, as when no broker can be
	// reached, before its result carries the error. Default: for ever.
	GiveUpAfter time.Duration
}

// Fetcher reads committed records from a set of partitions in the background. It holds
// at most one result for each, and fetches a partition again when that result is taken.
// Partitions that are due together share one request per leader; requests never wait
// for each other. It is safe for concurrent use.
type Fetcher struct {
	client  *Client
	options FetchOptions
	ctx     context.Context
	cancel  context.CancelFunc
	wg      sync.WaitGroup
	wake    chan struct{} // a cursor is due
	ready   chan struct{} // a cursor has a result

	mu      sync.Mutex
	cursors map[TopicPartition]*cursor
}

// cursor is a partition's position. Seek replaces the cursor, so that a request that
// is under way delivers to one that nobody looks at.
type cursor struct {
	offset int64
	due    bool
	result *Result
	retry  backoff // owned by the request that is under way
}

// NewFetcher starts reading the partitions in from, each at its offset. It runs until
// the context ends or it is closed.
func (c *Client) NewFetcher(ctx context.Context, from map[TopicPartition]int64, options FetchOptions) *Fetcher {
	options.MaxWait = cmp.Or(options.MaxWait, 250*time.Millisecond)
	options.MaxBytes = cmp.Or(options.MaxBytes, 1<<20)
	f := &Fetcher{
		client: c, options: options, cursors: map[TopicPartition]*cursor{},
		wake: make(chan struct{}, 1), ready: make(chan struct{}, 1),
	}
	f.ctx, f.cancel = context.WithCancel(ctx)
	for tp, offset := range from {
		f.Seek(tp, offset)
	}
	f.wg.Go(f.run)
	return f
}

// Close stops the fetcher and waits for its requests to end.
func (f *Fetcher) Close() {
	f.cancel()
	f.wg.Wait()
}

// Seek adds a partition or moves its position. A result not yet taken is dropped.
func (f *Fetcher) Seek(tp TopicPartition, offset int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cursors[tp] = &cursor{offset: offset, due: true}
	signal(f.wake)
}

// Remove stops reading a partition.
func (f *Fetcher) Remove(tp TopicPartition) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.cursors, tp)
}

// Ready receives a value after results have arrived. One value can stand for several
// results, and a result that is left waiting is not announced again: call [Fetcher.Take]
// for every partition that you want before you wait here.
func (f *Fetcher) Ready() <-chan struct{} { return f.ready }

// Take returns a partition's next result, or nil if none has arrived. It does not block.
func (f *Fetcher) Take(tp TopicPartition) *Result {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.take(f.cursors[tp])
}

func (f *Fetcher) take(cur *cursor) *Result {
	if cur == nil || cur.result == nil {
		return nil
	}
	r := cur.result
	cur.result, cur.offset, cur.due = nil, r.Next, r.Err == nil
	signal(f.wake)
	return r
}

// Poll waits until there are results, and takes them all. It fails only when the context
// ends or the fetcher has stopped: look at each result's Err.
func (f *Fetcher) Poll(ctx context.Context) ([]*Result, error) {
	for ctx.Err() == nil {
		if results := f.takeAll(); len(results) > 0 {
			return results, nil
		}
		select {
		case <-f.ready:
		case <-ctx.Done():
		case <-f.ctx.Done():
			return nil, f.ctx.Err()
		}
	}
	return nil, ctx.Err()
}

func (f *Fetcher) takeAll() (results []*Result) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, cur := range f.cursors {
		if r := f.take(cur); r != nil {
			results = append(results, r)
		}
	}
	return results
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (f *Fetcher) run() {
	for {
		select {
		case <-f.wake:
			f.dispatch()
		case <-f.ctx.Done():
			return
		}
	}
}

// dispatch starts one request per leader for the partitions that are due.
func (f *Fetcher) dispatch() {
	f.mu.Lock()
	defer f.mu.Unlock()
	var due []TopicPartition
	for tp, cur := range f.cursors {
		if cur.due {
			cur.due, due = false, append(due, tp)
		}
	}
	for broker, led := range f.client.byLeader(due) {
		cursors, from := map[TopicPartition]*cursor{}, map[TopicPartition]int64{}
		for _, tp := range led {
			cursors[tp], from[tp] = f.cursors[tp], f.cursors[tp].offset
		}
		f.wg.Go(func() {
			if broker != "" {
				f.settle(cursors, f.client.fetch(f.ctx, broker, from, f.options))
				return
			}
			failures := map[TopicPartition]*Result{}
			for tp, err := range f.client.findLeaders(f.ctx, led) {
				if err != nil {
					failures[tp] = &Result{TopicPartition: tp, Next: from[tp], Err: err}
				}
			}
			f.settle(cursors, failures)
		})
	}
}

// settle hands results over. Cursors whose error may pass are due again after a pause,
// and those without a result at once.
func (f *Fetcher) settle(cursors map[TopicPartition]*cursor, results map[TopicPartition]*Result) {
	if f.ctx.Err() != nil {
		return
	}
	var failed []*cursor
	var pause time.Duration
	f.mu.Lock()
	for tp, cur := range cursors {
		r := results[tp]
		if r == nil {
			cur.due = true
			signal(f.wake)
			continue
		}
		if r.Err != nil {
			f.client.forgetLeader(tp)
			if d, again := cur.retry.next(f.client, r.Err, f.options.GiveUpAfter); again {
				failed, pause = append(failed, cur), max(pause, d)
				continue
			}
		}
		cur.result, cur.retry = r, backoff{}
		signal(f.ready)
	}
	f.mu.Unlock()
	if len(failed) > 0 && sleep(f.ctx, pause) {
		f.mu.Lock()
		defer f.mu.Unlock()
		for _, cur := range failed {
			cur.due = true
		}
		signal(f.wake)
	}
}
