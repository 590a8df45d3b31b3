package alerts

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// AnswersTopic holds the answers, keyed by resident.
func AnswersTopic(s site.Site) string { return s.Group() + ".answers" }

// HistoryTopic holds the events, in one partition and so in one order.
func HistoryTopic(s site.Site) string { return s.Group() + ".history" }

// DeliveryTopic holds how far alerts have been read and delivered, and the dead letters.
func DeliveryTopic(s site.Site) string { return s.Group() + ".delivery" }

// Ensure creates the three topics if they are missing.
func Ensure(ctx context.Context, s site.Site) error {
	kept := map[string]string{"cleanup.policy": "delete", "retention.ms": strconv.FormatInt(Retention.Milliseconds(), 10)}
	topics, err := s.Client.EnsureTopics(ctx,
		kafka.TopicSpec{Name: AnswersTopic(s), Partitions: 1, Configs: kept},
		kafka.TopicSpec{Name: HistoryTopic(s), Partitions: 1, Configs: kept},
		kafka.TopicSpec{Name: DeliveryTopic(s), Partitions: 1, Configs: map[string]string{"cleanup.policy": "compact", "segment.ms": "3600000"}})
	if delivery := topics[DeliveryTopic(s)]; err == nil && (!delivery.Compact || delivery.Delete) {
		return fmt.Errorf("topic %s would lose dead letters; set its cleanup.policy to compact", delivery.Name)
	}
	return err
}

// History is what has been read of a site's history topic. It is not safe for concurrent use.
type History struct {
	// Board may be set to nil by a reader that wants only the events.
	*Board
	// OnEvent, if it is set, hears of each event, and its offset, once the board has it.
	OnEvent func(e Event, offset int64)

	site site.Site
	next int64
}

// NewHistory returns a history of which nothing has been read.
func NewHistory(s site.Site) *History { return &History{Board: NewBoard(), site: s} }

// Update reads what has been committed since the last call.
func (h *History) Update(ctx context.Context) (err error) {
	h.next, err = ReadSince(ctx, h.site.Client, kafka.TopicPartition{Topic: HistoryTopic(h.site)}, h.next, h.apply)
	return err
}

// Follow reads on until the context ends or something fails, and may then be called
// again. It calls fetched, unless that is nil, after each fetch, which is several times a second.
func (h *History) Follow(ctx context.Context, fetched func() error) error {
	return FollowSince(ctx, h.site.Client, kafka.TopicPartition{Topic: HistoryTopic(h.site)}, &h.next, h.apply, fetched)
}

// apply passes over what is no event: a stray write must not stop a site.
func (h *History) apply(rec *kafka.Record) error {
	e, err := ParseEvent(rec.Value)
	if errors.Is(err, ErrNewerFormat) {
		return fmt.Errorf("%s, offset %d: %w", HistoryTopic(h.site), rec.Offset, err)
	}
	if err == nil {
		if h.Board != nil {
			h.Apply(e)
		}
		if h.OnEvent != nil {
			h.OnEvent(e, rec.Offset)
		}
	}
	return nil
}

// Send writes an answer and returns its token, which the answer's event will carry.
// It checks only the answer itself; [Board.Vet] also checks that the alert exists.
func Send(ctx context.Context, s site.Site, a Answer) (token string, err error) {
	if a.Format = Format; a.Token == "" {
		a.Token = rand.Text()
	}
	if err := a.Check(); err != nil {
		return "", err
	}
	partitions, err := s.Client.Partitions(ctx, AnswersTopic(s))
	if err != nil {
		return "", fmt.Errorf("%s: %w", AnswersTopic(s), err)
	}
	value, _ := json.Marshal(a) // it is plain data
	batch := s.Client.NewBatch()
	if err := batch.Append(partitions[kafka.Partition(a.Key, int32(len(partitions)))], []byte(a.Key), value); err != nil {
		return "", err
	}
	return a.Token, s.Client.NewProducer().Send(ctx, batch)
}

// Await reads on until the event of the answer with this token, and returns it. It replaces OnEvent.
func (h *History) Await(ctx context.Context, token string) (Event, error) {
	var found Event
	done := errors.New("done")
	h.OnEvent = func(e Event, _ int64) {
		if e.Answer != nil && e.Answer.Token == token && found.ID == "" {
			found = e
		}
	}
	err := h.Follow(ctx, func() error {
		if found.ID != "" {
			return done
		}
		return nil
	})
	if errors.Is(err, done) {
		err = nil
	}
	return found, err
}

// ReadSince calls fn for the committed records of a partition from an offset on, and
// returns the offset to go on from. It does not wait for open transactions, whose
// owner may be dead. A topic that does not exist is empty.
func ReadSince(ctx context.Context, client *kafka.Client, tp kafka.TopicPartition, from int64, fn func(*kafka.Record) error) (int64, error) {
	if topics, err := client.DescribeTopics(ctx, tp.Topic); err != nil || len(topics) == 0 {
		return from, err
	}
	bounds, err := client.Bounds(ctx, tp)
	if err != nil {
		return from, err
	}
	end := bounds[tp].LastStable
	err = client.ReadRange(ctx, tp, max(from, bounds[tp].Earliest), end, func(rec *kafka.Record) error {
		err := fn(rec)
		if err == nil {
			from = rec.Offset + 1
		}
		return err
	})
	if err != nil {
		return from, err
	}
	return max(from, end), nil
}

// FollowSince is [ReadSince] that goes on until the context ends, and keeps the offset up to date. Fetched may be nil.
func FollowSince(ctx context.Context, client *kafka.Client, tp kafka.TopicPartition, next *int64, fn func(*kafka.Record) error, fetched func() error) error {
	return client.Follow(ctx, []string{tp.Topic}, map[kafka.TopicPartition]int64{tp: *next}, func(res *kafka.Result) error {
		if res.TopicPartition != tp {
			return nil
		}
		if gap, ok := errors.AsType[*kafka.OutOfRangeError](res.Err); ok {
			if *next = gap.Earliest; gap.Offset < gap.Earliest {
				return nil // retention has passed the position
			}
			return gap // the log was cut, and offsets no longer mean what they did
		}
		for rec := new(kafka.Record); res.Read(rec); {
			if err := fn(rec); err != nil {
				return err
			}
		}
		if *next = res.Next; fetched == nil {
			return nil
		}
		return fetched()
	})
}
