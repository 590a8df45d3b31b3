package replay

import (
	"container/heap"
	"slices"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// A turn is a place in a queue. Of two with the same time, the lower rank goes first.
type turn struct {
	time int64
	rank int
}

// A queue is a heap of turns.
type queue []turn

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q queue) Less(i, j int) bool {
	return q[i].time < q[j].time || q[i].time == q[j].time && q[i].rank < q[j].rank
}
func (q *queue) Push(t any) { *q = append(*q, t.(turn)) }
func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

// interleave merges n sequences. ready returns the time of a sequence's next record,
// or false at its end; take passes that record on.
func (r *reader) interleave(n int, ready func(rank int) (int64, bool, error), take func(turn) error) error {
	var q queue
	for rank := range n {
		if time, ok, err := ready(rank); err != nil {
			return err
		} else if ok {
			heap.Push(&q, turn{time, rank})
		}
	}
	for len(q) > 0 && !r.stopped {
		if err := take(q[0]); err != nil {
			return err
		}
		time, ok, err := ready(q[0].rank)
		switch q[0].time = time; {
		case err != nil:
			return err
		case !ok:
			heap.Pop(&q)
		case len(q) > 1:
			heap.Fix(&q, 0)
		}
	}
	return nil
}

// A cursor holds the next few lines of a file, decoded.
type cursor struct {
	*file
	lines       [4]line // a ring
	first, held int
	// last is the time of the last record taken.
	last int64
	// err waits until the lines before it have been taken.
	err error
}

type line struct {
	batch  codec.Batch
	taken  int
	raw    []byte
	number int64
	// kept is the copy of raw in the chunk of number keptIn, which the line's records share.
	kept   []byte
	keptIn int
}

func (c *cursor) line(i int) *line { return &c.lines[uint(c.first+i)%uint(len(c.lines))] }

// pass reads a lone file on disk straight into the chunks. With nothing to merge, it need not look ahead.
func (r *reader) pass(f *file) error {
	if err := r.open(f); err != nil {
		return err
	}
	for {
		raw, err := r.read(f, nil)
		if raw == nil {
			return err
		}
		out, origin := r.chunk, engine.Origin{Name: f.name, Offset: int64(f.records.Line())}
		records := out.batch.Records
		raw = out.keep(codec.Excerpt(raw, len(records)))
		for i := range records {
			// Filled in place, as copying an item costs as much as reading a number.
			out.items = slices.Grow(out.items, 1)[:len(out.items)+1]
			item := &out.items[len(out.items)-1]
			item.Record, item.Source, item.Raw, item.Origin = records[i], f.source, raw, origin
			item.Place, item.Unreadable = item.Time, nil
		}
		out.batch.Records = records[:0]
		r.sendIfFull()
	}
}

func (r *reader) merge() error {
	if len(r.files) == 1 && r.files[0].regular && !r.options.paced {
		return r.pass(r.files[0])
	}
	cursors := make([]cursor, len(r.files))
	for i, f := range r.files {
		if cursors[i].file = f; f.regular {
			if err := r.open(f); err != nil {
				return err
			}
		}
	}
	for _, f := range r.files { // last, as they may keep the news of a bad file waiting
		if !f.regular {
			if err := r.open(f); err != nil {
				return err
			}
		}
	}
	return r.interleave(len(cursors),
		func(rank int) (int64, bool, error) { return r.place(&cursors[rank]) },
		func(t turn) error {
			r.take(&cursors[t.rank], t.time)
			return nil
		})
}

// peek returns the time of the i-th line ahead, if the file has one.
func (r *reader) peek(c *cursor, i int) (int64, bool) {
	l := c.line(i)
	if i == c.held {
		if c.err != nil {
			return 0, false
		}
		l.batch.Reset()
		var raw []byte
		if raw, c.err = r.read(c.file, &l.batch); raw == nil {
			return 0, false
		}
		l.raw, l.number, l.taken, l.keptIn = append(l.raw[:0], codec.Excerpt(raw, len(l.batch.Records))...), int64(c.records.Line()), 0, -1
		c.held++
	}
	return l.batch.Records[l.taken].Time, true
}

// place returns the time by which a file's next record is merged. A record that is
// ahead of both the lines after it goes with them: waiting for its own time would hold
// its file back, and the engine judges it by what follows.
func (r *reader) place(c *cursor) (int64, bool, error) {
	own, ok := r.peek(c, 0)
	if !ok {
		return 0, false, c.err
	}
	if !c.regular && (len(r.files) == 1 || own-c.last <= int64(r.plan.Ahead)) {
		return own, true, nil // a pipe's next line may be long in coming
	}
	second, ok := r.peek(c, 1)
	if !ok || second >= own {
		return own, true, nil
	}
	third, ok := r.peek(c, 2)
	switch {
	case !ok:
		return second, true, nil
	case third < own:
		return min(second, third), true, nil
	}
	return own, true, nil
}

func (r *reader) take(c *cursor, place int64) {
	l, out := c.line(0), r.chunk
	if l.keptIn != r.sent {
		l.kept, l.keptIn = out.keep(l.raw), r.sent
	}
	record := out.batch.Copy(&l.batch.Records[l.taken])
	if l.taken++; l.taken == len(l.batch.Records) {
		c.first, c.held = c.first+1, c.held-1
	}
	c.last = place
	r.add(Item{Input: engine.Input{Record: record, Source: c.source, Raw: l.kept, Origin: engine.Origin{Name: c.name, Offset: l.number}}, Place: place})
}
