package kafka

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/pace"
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
	position
	result *Result
	failed bool // a result with an error has been taken
	hurry  bool // a fetch without a wait is wanted
	lanes  [2]lane
}

// A lane takes one request at a time, so hurrying often opens no more connections.
type lane struct {
	busy  bool // a request is under way, or pausing after an error
	retry backoff
}

// The lanes of a cursor.
const (
	longPoll = iota
	noWait
)

// offer keeps a result that was fetched from an offset, unless the other request under
// way has brought as much.
func (cur *cursor) offer(r *Result, from int64) bool {
	if cur.failed || cur.offset != from {
		return false
	}
	if old := cur.result; old != nil {
		news := r.Err != nil || r.Next > from || r.AsOf.After(old.AsOf)
		if old.Err != nil || old.Next > from || !news {
			return false
		}
	}
	cur.result = r
	return true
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
	f.cursors[tp] = &cursor{position: position{offset, noEpoch}}
	signal(f.wake)
}

// Hurry asks for a prompt result from each of the partitions: a fetch without a wait goes
// out, beside any long poll. Where a result is waiting, that happens once it is taken.
// It does not block.
func (f *Fetcher) Hurry(tps ...TopicPartition) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, tp := range tps {
		if cur := f.cursors[tp]; cur != nil {
			cur.hurry = true
		}
	}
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
	cur.result, cur.position, cur.failed = nil, position{r.Next, r.epoch}, r.Err != nil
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
			if broker, topics := f.client.dueReview(); broker != "" {
				f.wg.Go(func() { f.client.review(f.ctx, broker, topics) })
			}
		case <-f.ctx.Done():
			return
		}
	}
}

// dispatch starts the requests that are due, one per leader and lane.
func (f *Fetcher) dispatch() {
	f.mu.Lock()
	defer f.mu.Unlock()
	var due []request
	for tp, cur := range f.cursors { // in the varying order of a map
		lane := longPoll
		if cur.hurry && !cur.lanes[noWait].busy {
			lane = noWait
		}
		if cur.failed || cur.result != nil || cur.lanes[lane].busy {
			continue
		}
		cur.lanes[lane].busy, cur.hurry = true, cur.hurry && lane != noWait
		broker := f.client.leader(tp)
		i := slices.IndexFunc(due, func(req request) bool { return req.lane == lane && req.broker == broker })
		if i < 0 {
			i, due = len(due), append(due, request{lane: lane, broker: broker})
		}
		due[i].asks = append(due[i].asks, ask{TopicPartition: tp, from: cur.position, cursor: cur})
	}
	for _, req := range due {
		f.wg.Go(func() {
			f.send(req)
			f.settle(req)
		})
	}
}

// request is what one broker is asked for. The broker is "" if the leader is not known.
type request struct {
	lane   int
	broker string
	asks   []ask
}

// send gives the asks their results. Without a leader it looks for one, and gives only failures.
func (f *Fetcher) send(req request) {
	if options := f.options; req.broker != "" {
		if req.lane == noWait {
			options.MaxWait = 0
		}
		f.client.fetch(f.ctx, req.broker, req.asks, options)
		return
	}
	var partitions []TopicPartition
	for _, a := range req.asks {
		partitions = append(partitions, a.TopicPartition)
	}
	failures := f.client.findLeaders(f.ctx, partitions)
	for i, a := range req.asks {
		if err := failures[a.TopicPartition]; err != nil {
			req.asks[i].result = &Result{TopicPartition: a.TopicPartition, Next: a.from.offset, Err: err}
		}
	}
}

// settle hands results over. Cursors whose error may pass are due again after a pause,
// and those without a result at once.
func (f *Fetcher) settle(req request) {
	if f.ctx.Err() != nil {
		return
	}
	repeat := func(cur *cursor) { cur.lanes[req.lane].busy, cur.hurry = false, cur.hurry || req.lane == noWait }
	var failed []*cursor
	var pause time.Duration
	f.mu.Lock()
	for _, a := range req.asks {
		cur, r := a.cursor, a.result
		if r == nil {
			repeat(cur)
			continue
		}
		if r.Err != nil {
			f.client.forgetLeader(a.TopicPartition)
			if d, again := cur.lanes[req.lane].retry.next(f.client, r.Err, f.options.GiveUpAfter); again {
				failed, pause = append(failed, cur), max(pause, d)
				continue
			}
		}
		if cur.lanes[req.lane] = (lane{}); cur.offer(r, a.from.offset) {
			signal(f.ready)
		} else {
			r.Release()
		}
	}
	f.mu.Unlock()
	signal(f.wake)
	if len(failed) > 0 && pace.Sleep(f.ctx, pause) {
		f.mu.Lock()
		defer f.mu.Unlock()
		for _, cur := range failed {
			repeat(cur)
		}
		signal(f.wake)
	}
}
