package kafka

import (
	"sync"
	"sync/atomic"
)

// Fetched and produced bytes would be nearly all of a worker's garbage, and each
// collection has to walk the state of every key. So their buffers are used again.
const bufferStep = 32 << 10

// pools holds the free buffers, by their number of steps.
var pools [64]sync.Pool

// buffer is memory that goes back to a pool when its last user releases it. One that
// is never released is collected like any other.
type buffer struct {
	bytes []byte
	users atomic.Int32
}

// newBuffer returns n bytes of any content, with one user.
func newBuffer(n int) (b *buffer) {
	steps, room := (n+bufferStep-1)/bufferStep, n
	if n > bufferStep/8 && steps < len(pools) {
		b, _ = pools[steps].Get().(*buffer)
		room = steps * bufferStep
	}
	if b == nil {
		b = &buffer{bytes: make([]byte, room)}
	}
	b.bytes = b.bytes[:n]
	return b.share()
}

func (b *buffer) share() *buffer {
	b.users.Add(1)
	return b
}

// release may be called on nil.
func (b *buffer) release() {
	if b == nil || b.users.Add(-1) > 0 {
		return
	}
	if steps := cap(b.bytes) / bufferStep; steps > 0 && steps < len(pools) && cap(b.bytes)%bufferStep == 0 {
		pools[steps].Put(b)
	}
}
