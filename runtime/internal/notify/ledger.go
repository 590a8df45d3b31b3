package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	ledgerFormat = 1
	deskKey      = "desk"
)

// entry is a record of the delivery topic, with one of these members. The topic is compacted.
type entry struct {
	Format   int             `json:"format"`
	Desk     []site.Position `json:"desk,omitempty"`
	Progress *Progress       `json:"progress,omitempty"`
	Dead     *DeadLetter     `json:"dead,omitempty"`
}

// Progress is how far a receiver has come in the history. Whoever wrote it, it was
// true then, so a stale one causes repeats but no loss.
type Progress struct {
	Receiver string `json:"receiver"`
	// Every event before offset Next has been delivered or set aside, but for those at the Pending offsets.
	Next    int64   `json:"next"`
	Pending []int64 `json:"pending,omitempty"`
	// Delivered is the time of the last success, and Failure what has gone wrong since.
	Delivered time.Time `json:"delivered,omitzero"`
	Failure   string    `json:"failure,omitempty"`
}

// DeadLetter is a message that has been set aside.
type DeadLetter struct {
	Message
	Reason   string    `json:"reason"`
	Attempts int       `json:"attempts"`
	Died     time.Time `json:"died"`
	// Again means that somebody has asked for it to be sent again.
	Again bool `json:"again,omitempty"`
}

func (m Message) letterKey() string { return "dead/" + m.Receiver + "/" + m.ID }

// appendEntry adds an entry to a batch. A nil entry deletes the key.
func appendEntry(batch *kafka.Batch, s site.Site, key string, e *entry) (err error) {
	var value []byte
	if e != nil {
		e.Format = ledgerFormat
		if value, err = json.Marshal(e); err != nil {
			return err
		}
	}
	return batch.Append(kafka.TopicPartition{Topic: alerts.DeliveryTopic(s)}, []byte(key), value)
}

// Ledger is what has been read of a site's delivery topic. One goroutine may read on while others look at it.
type Ledger struct {
	site site.Site
	next int64
	// onAgain hears of each dead letter that is to be sent again.
	onAgain func(DeadLetter)

	mu       sync.Mutex
	desk     []site.Position
	progress map[string]Progress
	dead     map[string]DeadLetter
}

// NewLedger returns a ledger of which nothing has been read.
func NewLedger(s site.Site) *Ledger {
	return &Ledger{site: s, progress: map[string]Progress{}, dead: map[string]DeadLetter{}}
}

func (l *Ledger) partition() kafka.TopicPartition {
	return kafka.TopicPartition{Topic: alerts.DeliveryTopic(l.site)}
}

// Update reads what has been committed since the last call.
func (l *Ledger) Update(ctx context.Context) (err error) {
	l.next, err = alerts.ReadSince(ctx, l.site.Client, l.partition(), l.next, l.apply)
	return err
}

func (l *Ledger) follow(ctx context.Context) error {
	return alerts.FollowSince(ctx, l.site.Client, l.partition(), &l.next, l.apply, nil)
}

func (l *Ledger) apply(rec *kafka.Record) error {
	var e entry
	err := json.Unmarshal(rec.Value, &e)
	if e.Format > ledgerFormat {
		return fmt.Errorf("%s, offset %d: %w", l.partition().Topic, rec.Offset, alerts.ErrNewerFormat)
	}
	l.mu.Lock()
	switch {
	case rec.Value == nil:
		delete(l.dead, string(rec.Key))
	case err != nil:
		e = entry{} // a stray write must not stop a site
	case e.Desk != nil:
		l.desk = e.Desk
	case e.Progress != nil:
		l.progress[e.Progress.Receiver] = *e.Progress
	case e.Dead != nil && e.Dead.Alert != nil:
		l.dead[string(rec.Key)] = *e.Dead
	}
	l.mu.Unlock()
	if e.Dead != nil && e.Dead.Alert != nil && e.Dead.Again && l.onAgain != nil {
		l.onAgain(*e.Dead)
	}
	return nil
}

// Progress returns each receiver's, by name.
func (l *Ledger) Progress() map[string]Progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.progress)
}

// DeadLetters returns them in the order of their events.
func (l *Ledger) DeadLetters() []DeadLetter {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.SortedFunc(maps.Values(l.dead), func(a, b DeadLetter) int {
		return cmp.Or(a.Time.Compare(b.Time), a.Alert.Revision-b.Alert.Revision, cmp.Compare(a.letterKey(), b.letterKey()))
	})
}

// Resend has the worker on duty send dead letters again: to their own receivers
// under the same ids, or to another if one is named.
func (l *Ledger) Resend(ctx context.Context, letters []DeadLetter, to string) error {
	batch := l.site.Client.NewBatch()
	for _, letter := range letters {
		old := letter.letterKey()
		if letter.Again = true; to != "" && to != letter.Receiver {
			letter.Receiver, letter.ID = to, messageID(letter.ID, to)
		}
		err := appendEntry(batch, l.site, letter.letterKey(), &entry{Dead: &letter})
		if err == nil && old != letter.letterKey() {
			err = appendEntry(batch, l.site, old, nil)
		}
		if err != nil {
			return err
		}
	}
	return l.site.Client.NewProducer().Send(ctx, batch)
}

// Discard deletes dead letters. Their events stay in the history.
func (l *Ledger) Discard(ctx context.Context, letters []DeadLetter) error {
	batch := l.site.Client.NewBatch()
	for _, letter := range letters {
		if err := appendEntry(batch, l.site, letter.letterKey(), nil); err != nil {
			return err
		}
	}
	return l.site.Client.NewProducer().Send(ctx, batch)
}

// owes reports whether the event at an offset, if it is addressed to the receiver, has yet to reach it.
func (p Progress) owes(offset int64) bool {
	_, pending := slices.BinarySearch(p.Pending, offset)
	return pending || offset >= p.Next
}
