package ingest

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/maphash"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// printHeader is the Kafka header that holds a record's fingerprint, in hexadecimal. It
// lets a bridge that starts recognise what the last one wrote and did not acknowledge.
const printHeader = "fuseline-sequence-v1"

const (
	// remembered is how many records are known at least.
	remembered = 100_000
	// A record without a time of its own can rightly come again, once its sequence has
	// wrapped round or its device has restarted. It counts as a repeat only this soon.
	soonMessages = 100
	soonTime     = 10 * time.Minute
)

// A fingerprint stands for a record's source, key, sequence and content. Going by the
// sequence alone would drop what a device sends after a restart.
type fingerprint [12]byte

func fingerprintOf(content []byte, names ...string) fingerprint {
	for _, name := range names {
		content = binary.BigEndian.AppendUint32(append(content, name...), uint32(len(name)))
	}
	sum := sha256.Sum256(content)
	return fingerprint(sum[:])
}

// A sighting is when a record was written, and how many of its topic and key had been.
type sighting struct {
	time  int64
	count uint32
}

// repeats recognises records that have been written lately.
type repeats struct {
	newer, older map[fingerprint]sighting
	// counts is by a hash of topic and key. Keys that collide are forgotten sooner, which drops nothing.
	counts [1 << 16]uint32
	seed   maphash.Seed
	read   map[kafka.TopicPartition]int64
}

func newRepeats() *repeats {
	return &repeats{newer: map[fingerprint]sighting{}, seed: maphash.MakeSeed(), read: map[kafka.TopicPartition]int64{}}
}

func (r *repeats) counter(topic, key string) *uint32 {
	return &r.counts[uint16(maphash.Comparable(r.seed, [2]string{topic, key}))]
}

func (r *repeats) find(p fingerprint) (sighting, bool) {
	s, ok := r.newer[p]
	if !ok {
		s, ok = r.older[p]
	}
	return s, ok
}

// has reports whether a record is a repeat. Within is 0 if it has a time of its own, and
// otherwise how many records of its key count as soon.
func (r *repeats) has(p fingerprint, topic, key string, now int64, within int) bool {
	s, ok := r.find(p)
	return ok && (within == 0 || *r.counter(topic, key)-s.count < uint32(within) && now-s.time < int64(soonTime))
}

func (r *repeats) add(p fingerprint, topic, key string, now int64) {
	if len(r.newer) >= remembered {
		r.older, r.newer = r.newer, map[fingerprint]sighting{}
	}
	count := r.counter(topic, key)
	*count++
	r.newer[p] = sighting{now, *count}
}

// recall reads the fingerprints at the ends of partitions, as far back as it can remember.
func (r *repeats) recall(ctx context.Context, client *kafka.Client, partitions []kafka.TopicPartition) error {
	bounds, err := client.Bounds(ctx, partitions...)
	if err != nil {
		return err
	}
	for tp, b := range bounds {
		from := max(b.Earliest, r.read[tp], b.LastStable-int64(remembered/len(partitions)))
		err := client.ReadRange(ctx, tp, from, b.LastStable, func(record *kafka.Record) error {
			if raw, err := hex.AppendDecode(nil, record.Header(printHeader)); err == nil && len(raw) == len(fingerprint{}) {
				// The bridge's own records are known already, and must not be counted twice.
				at := record.Timestamp * int64(time.Millisecond)
				if s, known := r.find(fingerprint(raw)); !known || at-s.time > int64(soonTime) {
					r.add(fingerprint(raw), tp.Topic, string(record.Key), at)
				}
			}
			return nil
		})
		if _, cleaned := errors.AsType[*kafka.OutOfRangeError](err); err != nil && !cleaned {
			return err
		}
		r.read[tp] = b.LastStable
	}
	return nil
}
