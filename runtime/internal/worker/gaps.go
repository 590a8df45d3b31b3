package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// An offset means something only while the log is the one that was read. Retention removes
// a log's start. An unclean election cuts its end, and a topic can be deleted and created
// anew; either way other records then take the offsets that the task has passed.

const logCut = "the log was cut or created anew, and whatever was unread beyond offset %d is gone; reading goes on at offset %d"

// onGap hears of a position that a partition does not hold.
func (t *task) onGap(f *feed.Feed, gap *kafka.OutOfRangeError) {
	switch {
	case gap.Cut > 0:
		t.reportLoss(f.Name, gap.Offset, fmt.Sprintf(logCut, gap.Offset, gap.Resume()))
	case gap.Offset > gap.Earliest:
		// The next commit fails in place of writing, and the restore finds where to go on.
		t.out.err, t.mustCheckpoint = cmp.Or(t.out.err, error(gap)), true
	default:
		t.reportLoss(f.Name, gap.Offset, fmt.Sprintf("%d offsets from %d on were removed before they were read; raise the topic's retention", gap.Earliest-gap.Offset, gap.Offset))
	}
}

// reportLoss makes sure that input lost before it was read is never overlooked.
func (t *task) reportLoss(partition string, offset int64, reason string) {
	t.log.Error("INPUT LOST", "partition", partition, "cause", reason)
	muted := t.out.muted
	t.out.muted, t.mustCheckpoint = false, true
	t.out.Reject(engine.Reject{Origin: engine.Origin{Name: partition, Offset: offset}, Cause: site.Gap, Reason: reason})
	t.out.muted = muted
}

// readUpTo returns, for each feed of a commit, the offset below which the log still holds
// what was read. It reports the logs for which that falls short of the commit.
func (t *task) readUpTo(ctx context.Context, v *version, last *position) ([]int64, error) {
	offsets := make([]int64, len(last.Feeds))
	for i, p := range last.Journal.ends(last.Feeds) {
		if topic := v.topics.ByName[p.Topic]; p.Offset > 0 && p.Partition < topic.Partitions {
			var err error
			if offsets[i], err = firstUnread(ctx, t.w.Site.Client, p, topic.LogAppendTime); err != nil {
				return nil, err
			}
		}
		if offsets[i] < p.Offset {
			t.reportLoss(fmt.Sprintf("%s/%d", p.Topic, p.Partition), p.Offset, fmt.Sprintf(logCut, p.Offset, offsets[i]))
		}
	}
	return offsets, nil
}

// firstUnread returns a position's offset, or a lower one if the log has been replaced. What
// the broker stamped after the last record read cannot have been read, wherever it lies.
// Producers' timestamps prove nothing, so such a log is read again if it has become too short.
func firstUnread(ctx context.Context, client *kafka.Client, p site.Position, stamped bool) (int64, error) {
	tp := p.TopicPartition()
	bounds, err := client.Bounds(ctx, tp)
	if err != nil {
		return 0, err
	}
	b, dated := bounds[tp], stamped && p.Arrival > 0
	unread := p.Offset
	if unread > b.HighWatermark {
		if unread = b.LastStable; !dated {
			return b.Earliest, nil
		}
	}
	if !dated {
		return unread, nil
	}
	lastRead := time.Unix(0, p.Arrival).UnixMilli()
	later, err := client.OffsetsAt(ctx, time.UnixMilli(lastRead+1), tp)
	if err != nil {
		return 0, err
	}
	// In an unchanged log this range holds only markers and aborted records.
	found := errors.New("found")
	err = client.ReadRange(ctx, tp, later[tp], min(unread, b.LastStable), func(rec *kafka.Record) error {
		if rec.LogAppendTime && rec.Timestamp > lastRead {
			unread = rec.Offset
			return found
		}
		return nil
	})
	if errors.Is(err, found) {
		err = nil
	}
	return unread, err
}
