// Package feed brings the records of Kafka partitions to an engine, in order of
// arrival. The live task, its warm-ups and replays all go through it, which is why
// they give the same output.
package feed

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

const never = schemas.Never

// Message is a Kafka record with its place in time. It and its bytes are valid only
// during the call that gives it out.
type Message struct {
	*Feed
	kafka.Record
	// Arrival never runs backwards within a feed.
	Arrival int64
	// Read is when the record was read, if its producer and not the broker stamped it.
	Read int64
}

// Feed is one partition being read.
type Feed struct {
	site.Position
	// Index is its place in [Merger.Feeds], and Name is TOPIC/PARTITION.
	Index int
	Name  string
	// End is the offset at which reading stops, or [schemas.Never].
	End int64
	// Lag counts the offsets that were unread at the last fetch.
	Lag int64

	result *kafka.Result
	read   int64 // when the result was taken
	head   Message
	full   bool  // head is unread
	held   error // why head, though fetched, cannot be read yet
	known  int64 // nothing unread arrived before this time
	heard  time.Time
	caught bool
}

// Merger reads partitions in order of their Kafka timestamps. A record is given out
// only once no other partition can still bring an earlier one.
type Merger struct {
	Feeds []*Feed
	// Patience is how long a partition that cannot be read, or has an open
	// transaction, holds up the others. Zero is for ever.
	Patience time.Duration
	// OnGap hears of offsets that are gone from the log; reading goes on after them.
	OnGap func(f *Feed, gap *kafka.OutOfRangeError)

	fetcher  *kafka.Fetcher
	registry *confluent.Registry
}

// NewMerger starts reading. It must be closed.
func NewMerger(ctx context.Context, client *kafka.Client, from []site.Position, options kafka.FetchOptions) *Merger {
	m := &Merger{fetcher: client.NewFetcher(ctx, nil, options), registry: confluent.FromEnv()}
	m.Reset(from)
	return m
}

// Close stops reading.
func (m *Merger) Close() { m.fetcher.Close() }

// Reset changes the set of partitions. One that is at its position already keeps what it has fetched.
func (m *Merger) Reset(from []site.Position) {
	old := map[kafka.TopicPartition]*Feed{}
	for _, f := range m.Feeds {
		old[f.TopicPartition()] = f
	}
	m.Feeds = nil
	for i, p := range from {
		tp := p.TopicPartition()
		f := old[tp]
		if delete(old, tp); f == nil || f.Offset != p.Offset {
			f = &Feed{Position: p, Name: fmt.Sprintf("%s/%d", p.Topic, p.Partition), End: never, heard: time.Now()}
			m.fetcher.Seek(tp, p.Offset)
		}
		f.Index = i
		m.Feeds = append(m.Feeds, f)
	}
	for tp := range old {
		m.fetcher.Remove(tp)
	}
}

// Positions returns where each feed stands.
func (m *Merger) Positions() []site.Position {
	positions := make([]site.Position, len(m.Feeds))
	for i, f := range m.Feeds {
		positions[i] = f.Position
	}
	return positions
}

// Ready receives a value when Drain may have more to give.
func (m *Merger) Ready() <-chan struct{} { return m.fetcher.Ready() }

// fill gives the feed a head if one has been fetched.
func (m *Merger) fill(f *Feed) error {
	for !f.full && f.Offset < f.End {
		if f.held != nil {
			return m.admit(f)
		}
		if h := &f.head; f.result != nil && f.result.Read(&h.Record) {
			if f.Offset = h.Offset; m.registry != nil {
				h.Value = m.registry.Join(h.Header(confluent.IDHeader), h.Value)
			}
			return m.admit(f)
		}
		if res := f.result; res != nil {
			res.Release()
			f.Offset, f.result = max(f.Offset, res.Next), nil
			if f.caught = res.CaughtUp(); f.caught {
				// Timestamps are whole milliseconds, so this one's may not all be in.
				f.known, f.heard = max(f.known, res.AsOf.Truncate(time.Millisecond).UnixNano()), time.Now()
			}
		}
		res := m.fetcher.Take(f.TopicPartition())
		if res == nil {
			break
		}
		var gap *kafka.OutOfRangeError
		if errors.As(res.Err, &gap) && m.OnGap != nil {
			m.OnGap(f, gap)
			f.Offset = gap.Resume()
			m.fetcher.Seek(f.TopicPartition(), f.Offset)
			continue
		}
		if res.Err != nil {
			return res.Err
		}
		now := time.Now()
		f.result, f.read, f.Lag = res, now.UnixNano(), res.HighWatermark-res.Next
		if res.Len() > 0 {
			f.heard = now
		}
	}
	return nil
}

// admit makes the record just fetched the feed's head, once its schema, if it has one, is at
// hand. While the registry is down the partition cannot be read; its records are not at fault.
func (m *Merger) admit(f *Feed) error {
	wait := time.Second
	if m.Patience == 0 {
		wait = time.Minute
	}
	if f.held = m.registry.Await(f.head.Value, wait); f.held == nil {
		f.full = true
		f.stamp(f.read)
	} else if m.Patience == 0 {
		return fmt.Errorf("%s:%d: %w", f.Name, f.Offset, f.held)
	}
	return nil
}

// stamp works out the head's arrival. A producer's timestamp that lies after the
// time of reading is wrong, and must move no clock.
func (f *Feed) stamp(read int64) {
	h := &f.head
	h.Feed, h.Arrival, h.Read = f, f.Arrival, 0
	if !h.LogAppendTime {
		if h.Read = read; h.Timestamp > read/int64(time.Millisecond) {
			return
		}
	}
	h.Arrival = max(h.Arrival, h.Timestamp*int64(time.Millisecond))
}

func (f *Feed) take() {
	f.full, f.Offset, f.Arrival = false, f.head.Offset+1, f.head.Arrival
}

// frontier is the earliest arrival that the feed can still bring.
func (f *Feed) frontier() int64 {
	switch {
	case f.Offset >= f.End:
		return never
	case f.full:
		return f.head.Arrival
	}
	return max(f.known, f.Arrival)
}

func (m *Merger) stalled(f *Feed, now time.Time) bool {
	return m.Patience > 0 && !f.full && now.Sub(f.heard) > m.Patience
}

// Drain gives out up to limit messages without waiting, and returns how many. A
// message that use returns false for is kept for the next call.
func (m *Merger) Drain(limit int, use func(*Message) bool) (int, error) {
	n, now := 0, time.Now()
	for n < limit {
		var first *Feed
		for _, f := range m.Feeds {
			if err := m.fill(f); err != nil {
				return n, err
			}
			if f.full && f.Offset < f.End && (first == nil || f.head.Arrival < first.head.Arrival) {
				first = f
			}
		}
		if first == nil {
			break
		}
		until := int64(never) // the latest arrival that first may give; ties go to the lower index
		for _, f := range m.Feeds {
			if frontier := f.frontier(); f != first && !m.stalled(f, now) && frontier != never {
				if f.Index < first.Index {
					frontier--
				}
				until = min(until, frontier)
			}
		}
		if first.head.Arrival > until {
			break
		}
		for ; n < limit && first.full && first.Offset < first.End && first.head.Arrival <= until; n++ {
			if !use(&first.head) {
				return n, nil
			}
			first.take()
			if err := m.fill(first); err != nil {
				return n + 1, err
			}
		}
	}
	return n, nil
}

// View is what a merger knows about the records that it has not given out.
type View struct {
	// Frontier is a time before which none of them arrived, stalled partitions apart.
	Frontier int64
	// Stalled is the same for the partitions that have used up their patience, or [schemas.Never].
	Stalled int64
	// Blocked means that a record is waiting for news from another partition.
	Blocked bool
	// CaughtUp means that every partition had nothing more at its last fetch.
	CaughtUp bool
	// Held is why a partition waits for the schema registry, if one does. Ready does not tell when it is back.
	Held error
}

// View describes the merger after a Drain.
func (m *Merger) View() View {
	v, now := View{Frontier: never, Stalled: never, CaughtUp: true}, time.Now()
	for _, f := range m.Feeds {
		if m.stalled(f, now) {
			v.Stalled = min(v.Stalled, f.frontier())
		} else {
			v.Frontier = min(v.Frontier, f.frontier())
		}
		if f.held != nil {
			v.Held, v.CaughtUp = f.held, false
		}
		v.Blocked = v.Blocked || f.full
		v.CaughtUp = v.CaughtUp && (f.caught && !f.full || f.result != nil && f.result.CaughtUp())
	}
	return v
}

// Hurry asks the quiet partitions for news, without their usual wait. One that is
// behind answers at once anyway, and would only send the same records twice.
func (m *Merger) Hurry() {
	var quiet []kafka.TopicPartition
	for _, f := range m.Feeds {
		if !f.full && f.Lag <= 0 {
			quiet = append(quiet, f.TopicPartition())
		}
	}
	m.fetcher.Hurry(quiet...)
}

// ReadTo gives out all messages below the ends, waiting for them. Partitions that
// have no end are left where they are.
func (m *Merger) ReadTo(ctx context.Context, ends []site.Position, use func(*Message)) error {
	return m.ReadWhile(ctx, ends, func(msg *Message) bool { use(msg); return true })
}

// ReadWhile is ReadTo that stops at a message that use returns false for.
func (m *Merger) ReadWhile(ctx context.Context, ends []site.Position, use func(*Message) bool) error {
	for _, f := range m.Feeds {
		f.End = f.Offset
		for _, end := range ends {
			if end.TopicPartition() == f.TopicPartition() {
				f.End = end.Offset
			}
		}
	}
	defer func() {
		for _, f := range m.Feeds {
			f.End = never
		}
	}()
	const batch = 4096
	for more := true; ; {
		n, err := m.Drain(batch, func(msg *Message) bool { more = use(msg); return more })
		if err != nil || !more || m.View().Frontier == never {
			return err
		}
		if n < batch {
			select {
			case <-m.Ready():
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
}

// Restamp gives a message the arrival that it had when it was first read, at this time.
func (msg *Message) Restamp(read int64) { msg.stamp(read) }
