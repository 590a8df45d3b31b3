package ingest

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// A message is what an input has received. One without an input only marks a place on the queue.
type message struct {
	input *input
	// origin and offset say where it came from. The offset counts a stream's bytes.
	origin   string
	offset   int64
	levels   []string // of the topic or path
	labels   labels
	data     []byte
	received int64

	garbage error // why the data is no message
	stale   bool  // it is not to be taken
	recall  bool  // the writer is to read up on the input's sequences

	// stored is called by the writer, once Kafka has all that came of the message.
	stored  func()
	receipt receipt
	room    int64 // what it holds of the queue
}

// A receipt counts what became of a message.
type receipt struct {
	Accepted int `json:"accepted"`
	Repeated int `json:"repeated"`
	Rejected int `json:"rejected"`
	// Errors holds the first reasons for rejecting.
	Errors []string `json:"errors,omitempty"`
}

const (
	// queueBytes bounds what waits for Kafka. A message counts for its data and messageBytes.
	queueBytes   = 64 << 20
	messageBytes = 512
)

// A queue holds one input's messages from their arrival until Kafka has them.
type queue struct {
	room     *semaphore.Weighted
	messages chan *message // it has a place for each message that there is room for
	// waitingSince is when the writer began to wait for a server, or zero.
	waitingSince atomic.Int64
}

func newQueue() *queue {
	return &queue{room: semaphore.NewWeighted(queueBytes), messages: make(chan *message, queueBytes/messageBytes)}
}

func (q *queue) stalled() bool {
	since := q.waitingSince.Load()
	return since != 0 && time.Since(time.Unix(0, since)) > stalledAfter
}

// put waits for room.
func (q *queue) put(ctx context.Context, m *message) error {
	m.received, m.room = time.Now().UnixNano(), int64(min(len(m.data)+messageBytes, queueBytes))
	err := q.room.Acquire(ctx, m.room)
	if err == nil {
		q.messages <- m
	}
	return err
}

// reserve takes room for n more bytes of a message, if there is some now.
func (q *queue) reserve(m *message, n int) bool {
	ok := q.room.TryAcquire(int64(n))
	if ok {
		m.room += int64(n)
	}
	return ok
}

// offer is put for a message whose data has room already. It does not wait.
func (q *queue) offer(m *message) bool {
	if !q.reserve(m, messageBytes) {
		q.release(m)
		return false
	}
	m.received = time.Now().UnixNano()
	q.messages <- m
	return true
}

func (q *queue) release(m *message) { q.room.Release(m.room) }

// flush waits until Kafka has what is on the queue. If an input is given, the writer then
// also knows the sequences that other bridges have written for it.
func (q *queue) flush(ctx context.Context, in *input) error {
	stored := make(chan struct{})
	if err := q.put(ctx, &message{input: in, recall: in != nil, stored: func() { close(stored) }}); err != nil {
		return err
	}
	select {
	case <-stored:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
