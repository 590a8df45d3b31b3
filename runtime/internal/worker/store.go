package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// A task's partition of the state topic holds, by Kafka key:
//
//	position   a position, as JSON
//	claim      a random word from the latest owner
//	0/KEY      as varints, the number of pieces and of the part that saved the key; then the first piece of its state
//	N/KEY      piece N, for state that passes the broker's message limit
const (
	positionKey    = "position"
	positionFormat = 1
	claimKey       = "claim"
)

// position is a checkpoint's place in the input, and the journal from there to the last commit.
type position struct {
	Format     int             `json:"format"`
	Tasks      int32           `json:"tasks"`
	Version    string          `json:"version"`
	Generation int64           `json:"generation"`
	Clocks     []byte          `json:"clocks"`
	Horizon    int64           `json:"horizon"`
	Feeds      []site.Position `json:"feeds"`
	Journal    journal         `json:"journal,omitempty"`
	// Parts counts the parts of checkpoints that the task's owners have written.
	Parts int64 `json:"parts"`
}

// savedKey is a key's state, and the number of the part that saved it.
type savedKey struct {
	part  int64
	state []byte
}

// store reads and writes one partition of the state topic.
type store struct {
	tp    kafka.TopicPartition
	piece int            // the most bytes in a piece
	sizes map[string]int // of each stored key's state
	split map[string]int // the number of pieces, where it is more than one
	total int64
	word  string // of its claim
	err   error

	key, value []byte
}

func newStore(client *kafka.Client, tp kafka.TopicPartition) *store {
	const keyRoom = 2 << 10
	return &store{tp: tp, piece: max(client.MaxRecordBytes(tp.Topic)-keyRoom, keyRoom), sizes: map[string]int{}, split: map[string]int{}}
}

func (s *store) putPosition(batch *kafka.Batch, p *position) {
	value, err := json.Marshal(p)
	s.err = cmp.Or(s.err, err, batch.Append(s.tp, []byte(positionKey), value))
}

// putKey writes a key's state, or its tombstones if that is nil.
func (s *store) putKey(batch *kafka.Batch, key string, part int64, state []byte) {
	pieces, before := (len(state)+s.piece-1)/s.piece, 1
	if len(s.split) > 0 {
		before = max(1, s.split[key])
	}
	s.note(key, len(state), pieces)
	for i := range max(pieces, before) {
		s.key = append(append(strconv.AppendInt(s.key[:0], int64(i), 10), '/'), key...)
		var value []byte
		if i < pieces {
			value = state[i*s.piece : min(len(state), (i+1)*s.piece)]
		}
		if i == 0 && pieces > 0 {
			s.value = append(binary.AppendUvarint(binary.AppendUvarint(s.value[:0], uint64(pieces)), uint64(part)), value...)
			value = s.value
		}
		s.err = cmp.Or(s.err, batch.Append(s.tp, s.key, value))
	}
}

func (s *store) note(key string, size, pieces int) {
	s.total += int64(size - s.sizes[key])
	if s.sizes[key] = size; size == 0 {
		delete(s.sizes, key)
	}
	if pieces > 1 {
		s.split[key] = pieces
	} else if len(s.split) > 0 {
		delete(s.split, key)
	}
}

// claim commits a word that read must find. A broker that has lost its leadership
// without knowing it would serve an old checkpoint, and output would be doubled.
func (s *store) claim(ctx context.Context, transactor *kafka.Transactor, batch *kafka.Batch) error {
	s.word = rand.Text()
	if err := batch.Append(s.tp, []byte(claimKey), []byte(s.word)); err != nil {
		return err
	}
	return transactor.Commit(ctx, batch, nil)
}

// read returns the last commit: its position, nil if there has been none, and each key's state.
func (s *store) read(ctx context.Context, client *kafka.Client) (*position, map[string]savedKey, error) {
	latest := map[string][]byte{}
	_, err := client.ReadAll(ctx, s.tp, func(rec *kafka.Record) error {
		if rec.Value == nil {
			delete(latest, string(rec.Key))
		} else {
			latest[string(rec.Key)] = append(latest[string(rec.Key)][:0], rec.Value...)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return s.assemble(latest)
}

func (s *store) assemble(latest map[string][]byte) (*position, map[string]savedKey, error) {
	if string(latest[claimKey]) != s.word {
		return nil, nil, fmt.Errorf("%s: the broker's log is out of date, or the task has a newer owner", s.tp)
	}
	if latest[positionKey] == nil {
		return nil, nil, nil
	}
	var p position
	if err := json.Unmarshal(latest[positionKey], &p); err != nil || p.Format != positionFormat {
		return nil, nil, fmt.Errorf("%s: the position is corrupt, or in a format that this Fuseline does not know", s.tp)
	}
	states := map[string]savedKey{}
	for name, first := range latest {
		key, ok := strings.CutPrefix(name, "0/")
		if !ok {
			continue
		}
		pieces, n := binary.Uvarint(first)
		first = first[max(n, 0):]
		part, n := binary.Uvarint(first)
		if n <= 0 {
			return nil, nil, fmt.Errorf("%s: the state of key %q is corrupt", s.tp, key)
		}
		state := slices.Clip(first[n:])
		for i := uint64(1); i < pieces; i++ {
			piece, ok := latest[fmt.Sprintf("%d/%s", i, key)]
			if !ok {
				return nil, nil, fmt.Errorf("%s: piece %d of the state of key %q is missing", s.tp, i, key)
			}
			state = append(state, piece...)
		}
		states[key] = savedKey{int64(part), state}
		s.note(key, len(state), int(pieces))
	}
	return &p, states, nil
}
