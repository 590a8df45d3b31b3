// Package named has a hash table for the look-up by key that every record makes.
//
// With thousands of keys, a Go map misses the processor's cache three times: for its
// control word, its entry and the string's bytes. Here a short name is in its entry.
package named

import (
	"encoding/binary"
	"hash/maphash"
	"iter"
	"math/bits"
	"math/rand/v2"
	"unsafe"
)

// Table maps names to values. The zero Table is empty.
type Table[T any] struct {
	// The length of entries is a power of two, and at least half of them are free.
	// A name is in the first free one from its home on.
	entries []entry[T]
	used    int
}

type entry[T any] struct {
	mark
	name  string
	value T
}

// mark is the bytes and length of a short name, or the hash of a long one. It is never zero.
type mark struct{ head, tail uint64 }

const longest, long = 15, 0xff

// Senders choose the names, so they must not be able to tell which ones collide.
var seed, salt = maphash.MakeSeed(), mark{rand.Uint64(), rand.Uint64()}

func markOf(name string) (p mark) {
	n := len(name)
	switch text := unsafe.Slice(unsafe.StringData(name), n); {
	case n > longest:
		return mark{maphash.String(seed, name), long}
	case n >= 8: // the words overlap, which leaves a byte for the length
		p = mark{binary.LittleEndian.Uint64(text), binary.LittleEndian.Uint64(text[n-8:]) &^ 0xff}
	default:
		for _, c := range text {
			p.head = p.head<<8 | uint64(c)
		}
	}
	p.tail |= uint64(n + 1)
	return p
}

func (p mark) hash() int {
	hi, lo := bits.Mul64(p.head^salt.head, p.tail^salt.tail)
	return int((hi ^ lo) * 0x9e3779b97f4a7c15 >> 33)
}

// find returns the index of a name's entry, or of the free one that it would take.
func (t *Table[T]) find(p mark, name string) int {
	for i := p.hash(); ; i++ {
		i &= len(t.entries) - 1
		if e := &t.entries[i]; e.mark == p && (p.tail != long || e.name == name) || e.tail == 0 {
			return i
		}
	}
}

// Len returns the number of names.
func (t *Table[T]) Len() int { return t.used }

// Get returns a name's value, or the zero value.
func (t *Table[T]) Get(name string) (value T) {
	if t.used == 0 {
		return value
	}
	return t.entries[t.find(markOf(name), name)].value
}

// Set gives a name a value.
func (t *Table[T]) Set(name string, value T) {
	if old := t.entries; 2*t.used >= len(old) {
		t.entries = make([]entry[T], max(8, 2*len(old)))
		for _, e := range old {
			if e.tail != 0 {
				t.entries[t.find(e.mark, e.name)] = e
			}
		}
	}
	p := markOf(name)
	e := &t.entries[t.find(p, name)]
	if e.tail == 0 {
		t.used++
	}
	*e = entry[T]{p, name, value}
}

// Delete removes a name, if it is there.
func (t *Table[T]) Delete(name string) {
	if t.used == 0 {
		return
	}
	hole, mask := t.find(markOf(name), name), len(t.entries)-1
	if t.entries[hole].tail == 0 {
		return
	}
	// The entries that had to pass this one move up, or a search would stop short of them.
	for i := (hole + 1) & mask; t.entries[i].tail != 0; i = (i + 1) & mask {
		if (i-t.entries[i].hash())&mask >= (i-hole)&mask {
			t.entries[hole], hole = t.entries[i], i
		}
	}
	t.entries[hole] = entry[T]{}
	t.used--
}

// Values gives the values in no fixed order. The table must not change meanwhile.
func (t *Table[T]) Values() iter.Seq[T] {
	return func(yield func(T) bool) {
		for i := range t.entries {
			if e := &t.entries[i]; e.tail != 0 && !yield(e.value) {
				return
			}
		}
	}
}
