package kafka

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

// pools[i] holds free buffers of 2^i bytes. Fetched and produced bytes would otherwise be
// nearly all of a worker's garbage, and each collection has to walk the state of every key.
var pools [22]sync.Pool

// buffer is memory that goes back to its pool when its last user releases it. One that
// is never released is collected like any other.
type buffer struct {
	bytes []byte
	pool  *sync.Pool // nil if it is too large for any
	users atomic.Int32
}

// newBuffer returns n bytes of any content, with one user.
func newBuffer(n int) *buffer {
	i := bits.Len(uint(n - 1))
	if i >= len(pools) {
		return (&buffer{bytes: make([]byte, n)}).share()
	}
	b, ok := pools[i].Get().(*buffer)
	if !ok {
		b = &buffer{bytes: make([]byte, 1<<i), pool: &pools[i]}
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
	if b != nil && b.users.Add(-1) == 0 && b.pool != nil {
		b.pool.Put(b)
	}
}
