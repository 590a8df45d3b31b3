package worker

import (
	"slices"

	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// journal lists what a task has done since its last complete checkpoint began. The engine is
// deterministic, so the checkpoint and the journal together give its state. An alert
// can thus be committed at once, without writing every key that has changed.
type journal []step

// step is a run of records from one feed, a move of the clock, or a part of a checkpoint.
type step struct {
	// Feed is an index into the position's feeds, or tickStep or partStep.
	Feed int `json:"feed"`
	// Next is the offset after the run, and Read its messages' time of reading if that matters.
	// For a part, Next is its number.
	Next int64 `json:"next,omitempty"`
	Read int64 `json:"read,omitempty"`

	// Clock is where a tick moves the clock to, or the arrival of a run's last record.
	Clock   int64 `json:"clock,omitempty"`
	Horizon int64 `json:"horizon,omitempty"`
	// Trust marks a tick that changed the horizon.
	Trust bool `json:"trust,omitempty"`
}

const (
	tickStep = -1
	partStep = -2
)

func (j journal) last() *step {
	if len(j) == 0 {
		return nil
	}
	return &j[len(j)-1]
}

func (j *journal) record(m *feed.Message) {
	last := j.last()
	if last != nil && last.Feed == tickStep && !last.Trust && m.Arrival >= last.Clock {
		*j = (*j)[:len(*j)-1] // the record moves the clock at least as far
		last = j.last()
	}
	if last != nil && last.Feed == m.Index && last.Read == m.Read {
		last.Next, last.Clock = m.Offset+1, m.Arrival
		return
	}
	*j = append(*j, step{Feed: m.Index, Next: m.Offset + 1, Read: m.Read, Clock: m.Arrival})
}

func (j *journal) tick(s step, trust bool) {
	if last := j.last(); last != nil && last.Feed == tickStep && !trust {
		last.Clock = s.Clock
		return
	}
	s.Trust = trust
	*j = append(*j, s)
}

// reads reports whether a new owner would have to read any input again.
func (j journal) reads() bool {
	return slices.ContainsFunc(j, func(s step) bool { return s.Feed >= 0 })
}

// ends returns where the journal leaves the feeds of its checkpoint.
func (j journal) ends(feeds []site.Position) []site.Position {
	feeds = slices.Clone(feeds)
	for _, s := range j {
		if s.Feed >= 0 {
			feeds[s.Feed].Offset, feeds[s.Feed].Arrival = s.Next, s.Clock
		}
	}
	return feeds
}
