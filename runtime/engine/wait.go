package engine

import (
	"cmp"
	"slices"

	"github.com/fuseline/fuseline/schemas"
)

// maxWaiting bounds the records of one key and stream that wait for stragglers.
// Past it, the oldest is processed early.
const maxWaiting = 1 << 16

// waiting is a record in a lane, which is a list in order of event time.
type waiting struct {
	prev, next *waiting
	time       int64
	// due is the earliest arrival of this record or of any after it in the lane,
	// since a record whose wait is over takes the older ones along.
	due    int64
	stream *stream
	values []schemas.Value
	few    [3]schemas.Value // backs values if it can, which saves a cache miss
	floats []float64        // backs the vectors and matrices in values
	raw    []byte
	origin Origin
}

// spare keeps released entries for reuse, so that waiting allocates nothing.
type spare struct {
	top *waiting
	n   int
}

func (p *spare) get() *waiting {
	w := p.top
	if w == nil {
		w = &waiting{}
		w.values = w.few[:0]
		return w
	}
	p.top, p.n = w.next, p.n-1
	return w
}

func (p *spare) put(w *waiting) {
	if p.n < maxWaiting && cap(w.raw) < 1<<20 {
		w.prev, w.next, p.top, p.n = nil, p.top, w, p.n+1
	}
}

func (w *waiting) fill(s *stream, in *Input) {
	w.time, w.stream, w.origin = in.Time, s, in.Origin
	w.raw, w.values = append(w.raw[:0], in.Raw...), append(w.values[:0], in.Values...)
	if s.flat {
		return
	}
	w.floats = w.floats[:0]
	for i, v := range w.values {
		start := len(w.floats)
		w.floats = append(w.floats, v.Floats()...)
		switch rows, cols := v.Shape(); v.Kind() {
		case schemas.Vector:
			w.values[i] = schemas.VectorValue(w.floats[start:])
		case schemas.Matrix:
			w.values[i] = schemas.MatrixValue(rows, cols, w.floats[start:])
		default:
			w.values[i] = v.Clone()
		}
	}
}

// insert puts w after every record that is not newer, so ties keep their order.
func (l *lane) insert(w *waiting) {
	w.prev, w.next = l.tail, nil
	for w.prev != nil && w.prev.time > w.time {
		w.prev, w.next = w.prev.prev, w.prev
	}
	if w.prev == nil {
		l.head = w
	} else {
		w.prev.next = w
	}
	if w.next == nil {
		l.tail = w
	} else {
		w.next.prev, w.due = w, min(w.due, w.next.due)
	}
	l.length++
}

func (l *lane) remove(w *waiting) {
	if w.prev == nil {
		l.head = w.next
	} else {
		w.prev.next = w.next
	}
	if w.next == nil {
		l.tail = w.prev
	} else {
		w.next.prev = w.prev
	}
	if l.length--; l.suspect == w {
		l.suspect = nil
	}
}

// oldest returns the key's next record in event time, and the earliest due of all.
func (k *key) oldest() (first *waiting, due int64) {
	due = never
	for i := range k.lanes {
		if w := k.lanes[i].head; w != nil {
			if due = min(due, w.due); first == nil || w.time < first.time {
				first = w
			}
		}
	}
	return first, due
}

// admit makes a record from a topic wait.
func (e *Engine) admit(s *stream, in *Input, arrival int64) {
	if s.direct {
		e.passThrough(s, in)
		return
	}
	k := e.keyFor(s, in)
	if k == nil {
		return
	}
	l, _ := e.enqueue(k, s, in, arrival)
	e.arrivals.push(k, arrival)
	for l.length > maxWaiting {
		first, due := k.oldest()
		e.release(k, first, due)
	}
}

func (e *Engine) enqueue(k *key, s *stream, in *Input, due int64) (*lane, *waiting) {
	w, l := e.spare.get(), &k.lanes[s.index]
	w.fill(s, in)
	w.due = due
	l.insert(w)
	e.stats.Waiting++
	return l, w
}

// releaseDue processes the key's records until none that had arrived by the instant is left.
func (e *Engine) releaseDue(k *key, instant int64) {
	for first, due := k.oldest(); due <= instant; first, due = k.oldest() {
		e.release(k, first, due)
	}
}

// arrivals lists the waiting records' keys in order of arrival.
type arrivals struct {
	ring        []arrival // its length is a power of two
	first, size int
}

type arrival struct {
	key *key
	at  int64
}

func (q *arrivals) push(k *key, at int64) {
	if q.size == len(q.ring) {
		ring := make([]arrival, max(64, 2*len(q.ring)))
		n := copy(ring, q.ring[q.first:])
		copy(ring[n:], q.ring[:q.first])
		q.ring, q.first = ring, 0
	}
	q.ring[(q.first+q.size)&(len(q.ring)-1)] = arrival{k, at}
	q.size++
}

// merge adds arrivals of any time, in any order.
func (q *arrivals) merge(more []arrival) {
	slices.SortStableFunc(more, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
	var merged arrivals
	for q.size > 0 || len(more) > 0 {
		if at := q.next(); len(more) == 0 || at <= more[0].at {
			merged.push(q.pop(), at)
		} else {
			merged.push(more[0].key, more[0].at)
			more = more[1:]
		}
	}
	*q = merged
}

func (q *arrivals) next() int64 {
	if q.size == 0 {
		return never
	}
	return q.ring[q.first].at
}

func (q *arrivals) pop() *key {
	k := q.ring[q.first].key
	q.ring[q.first].key = nil
	q.first, q.size = (q.first+1)&(len(q.ring)-1), q.size-1
	return k
}
