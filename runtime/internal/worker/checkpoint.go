package worker

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

const (
	// checkpointEvery and maxJournal bound what a new owner has to do again.
	checkpointEvery = 3 * time.Second
	maxJournal      = 2000
	// An alert waits for the transaction before it, so a large checkpoint is spread over several.
	// The parts grow with the state, so that there are few enough to fit into checkpointEvery.
	leastPart = 256 << 10
	mostParts = 16
	partEvery = 150 * time.Millisecond
)

// checkpointer is the part of a task that saves its keys.
type checkpointer struct {
	position position // where the last complete checkpoint began
	// next is the same for the one under way, and cut its place in the journal.
	next  position
	cut   int
	parts int64

	nextAt, partAt time.Time
	// mustCheckpoint asks for a whole checkpoint at once, after what a journal cannot express.
	mustCheckpoint bool
}

// untilPart returns how long it is until a part of a checkpoint is due.
func (t *task) untilPart(now time.Time) time.Duration {
	t.mustCheckpoint = t.mustCheckpoint || len(t.journal) > maxJournal
	switch {
	case t.mustCheckpoint:
		return 0
	case t.pump.Changed() == 0 && !t.journal.reads():
		return time.Hour
	case t.out.urgent: // an alert travels light, unless alerts never stop
		return t.partAt.Add(commitEvery).Sub(now)
	}
	return t.partAt.Sub(now)
}

// savePart adds the next part of a checkpoint to the batch, and reports whether that completes it.
func (t *task) savePart(batch *kafka.Batch, now time.Time) bool {
	limit := cmp.Or(t.w.partBytes, max(leastPart, int(t.store.total/mostParts)))
	if t.mustCheckpoint {
		limit, t.mustCheckpoint = math.MaxInt, false
	}
	t.parts++
	part, err := t.pump.CheckpointPart(limit, func(key string, state []byte) { t.store.putKey(batch, key, t.parts, state) })
	if err != nil {
		t.log.Error("an operator broke its contract", "cause", err)
	}
	t.journal = append(t.journal, step{Feed: partStep, Next: t.parts})
	if part.Clocks != nil {
		t.cut, t.nextAt = len(t.journal), now.Add(drifting(checkpointEvery))
		t.next = position{
			Format: positionFormat, Tasks: t.version.topics.Tasks, Version: t.version.Version, Generation: t.version.Generation,
			Clocks: part.Clocks, Horizon: t.horizon, Feeds: t.merger.Positions(),
		}
	}
	if t.partAt = now.Add(drifting(partEvery)); part.Last {
		t.position, t.journal, t.partAt = t.next, slices.Delete(t.journal, 0, t.cut), t.nextAt
	}
	return part.Last
}
