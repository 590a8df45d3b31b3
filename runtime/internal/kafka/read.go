package kafka

import (
	"context"
	"errors"
	"time"
)

// ReadRange calls fn for each committed record of a partition with from <= offset < to.
// It returns when its position reaches to, so it waits for open transactions below that.
// The record is overwritten after the call; its slices are not.
func (c *Client) ReadRange(ctx context.Context, tp TopicPartition, from, to int64, fn func(*Record) error) error {
	if from >= to {
		return nil
	}
	f := c.NewFetcher(ctx, map[TopicPartition]int64{tp: from}, FetchOptions{MaxBytes: 4 << 20, GiveUpAfter: c.config.RetryTimeout})
	defer f.Close()
	var rec Record
	for from < to {
		results, err := f.Poll(ctx)
		if err != nil {
			return err
		}
		r := results[0]
		if r.Err != nil {
			return r.Err
		}
		for r.Read(&rec) && rec.Offset < to {
			if err := fn(&rec); err != nil {
				return err
			}
		}
		from = r.Next
	}
	return nil
}

// ReadAll calls fn for each committed record that a partition holds now, up to its high
// watermark, and returns that offset.
func (c *Client) ReadAll(ctx context.Context, tp TopicPartition, fn func(*Record) error) (next int64, err error) {
	bounds, err := c.Bounds(ctx, tp)
	if err != nil {
		return 0, err
	}
	from, to := bounds[tp].Earliest, bounds[tp].HighWatermark
	for {
		err := c.ReadRange(ctx, tp, from, to, fn)
		gap, ok := errors.AsType[*OutOfRangeError](err)
		if !ok || gap.TopicPartition != tp || gap.Offset > gap.Earliest {
			return to, err
		}
		// The log was cleaned meanwhile. What replaced the removed records may lie past the old end.
		from, to = gap.Earliest, gap.Latest
	}
}

const (
	// partitionCheckInterval is how often Follow looks for partitions that were added.
	partitionCheckInterval = 30 * time.Second
	// followWait is long because a worker follows many topics, most of them quiet, and a record ends the wait anyway.
	followWait = 5 * time.Second
)

// Follow calls fn with every result, empty ones too, of every partition of the topics,
// until the context ends or something fails for good. A partition starts at its offset in
// from, or else at its earliest; so do partitions that are added later. One in from gives
// its first result at once, and a quiet one then gives one every few seconds.
//
// Where a position is out of range, fn gets a result whose Err is the [*OutOfRangeError].
// If it returns nil for that, reading goes on at [OutOfRangeError.Resume].
func (c *Client) Follow(ctx context.Context, topics []string, from map[TopicPartition]int64, fn func(*Result) error) error {
	f := c.NewFetcher(ctx, nil, FetchOptions{MaxWait: followWait})
	defer f.Close()
	followed := map[TopicPartition]bool{}
	var checked time.Time
	for {
		if time.Since(checked) > partitionCheckInterval {
			if err := c.followNew(ctx, f, topics, from, followed); err != nil && (checked.IsZero() || !Transient(err)) {
				return err
			}
			checked = time.Now()
		}
		results, err := f.Poll(ctx)
		if err != nil {
			return err
		}
		for _, r := range results {
			if gap, ok := errors.AsType[*OutOfRangeError](r.Err); ok {
				f.Seek(r.TopicPartition, gap.Resume())
			} else if r.Err != nil {
				return r.Err
			}
			if err := fn(r); err != nil {
				return err
			}
		}
	}
}

// followNew gives a position to the partitions that are not followed yet.
func (c *Client) followNew(ctx context.Context, f *Fetcher, topics []string, from map[TopicPartition]int64, followed map[TopicPartition]bool) error {
	partitions, err := c.Partitions(ctx, topics...)
	if err != nil {
		return err
	}
	var unplaced []TopicPartition
	for _, tp := range partitions {
		switch offset, given := from[tp]; {
		case followed[tp]:
		case given:
			f.Seek(tp, offset)
			f.Hurry(tp)
			followed[tp] = true
		default:
			unplaced = append(unplaced, tp)
		}
	}
	earliest, err := c.listOffsets(ctx, unplaced, earliestOffset, readUncommitted)
	if err != nil {
		return err
	}
	for tp, offset := range earliest {
		f.Seek(tp, offset)
		followed[tp] = true
	}
	return nil
}
