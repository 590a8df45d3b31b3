package ingest

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

const (
	// batchBytes is the size at which a batch is sent although more is waiting.
	batchBytes = 1 << 20
	// mostErrors is how many reasons a receipt gives.
	mostErrors = 10
)

// A writer takes messages off an input's queue, in order, and writes their records to Kafka.
type writer struct {
	*Bridge
	queue    *queue
	producer *kafka.Producer
	batch    *kafka.Batch
	taken    []*message // whose records are in the batch
	repeats  *repeats
	records  codec.Batch
	value    []byte
}

// run ends only with the context: it reports a refusal by Kafka, and keeps trying.
func (w *writer) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case m := <-w.queue.messages:
			w.take(ctx, m)
			if w.taken = append(w.taken, m); len(w.queue.messages) == 0 || len(w.taken) >= batchBytes/messageBytes {
				w.send(ctx)
			}
		case <-ctx.Done():
		}
	}
}

// send writes the batch, and then tells the inputs.
func (w *writer) send(ctx context.Context) {
	w.insist(ctx, func() error { return w.producer.Insist(ctx, w.batch) })
	if ctx.Err() != nil {
		return
	}
	for _, m := range w.taken {
		if w.queue.release(m); m.input != nil {
			w.metrics.count(m)
		}
		if m.stored != nil {
			m.stored()
		}
	}
	clear(w.taken)
	w.taken = w.taken[:0]
}

func (w *writer) insist(ctx context.Context, attempt func() error) {
	w.queue.waitingSince.Store(time.Now().UnixNano())
	defer w.queue.waitingSince.Store(0)
	for err := attempt(); err != nil && ctx.Err() == nil; err = attempt() {
		w.log.Error("cannot write the records; trying again", "cause", err)
		if pace.Sleep(ctx, time.Second); errors.Is(err, kafka.ErrUnknownTopic) {
			_, _ = w.site.Ensure(ctx, w.plan) // the next attempt tells
		}
	}
}

func (w *writer) take(ctx context.Context, m *message) {
	switch {
	case m.input == nil, m.stale:
	case m.recall:
		w.insist(ctx, func() error { return w.recall(ctx, m.input) })
	case m.garbage != nil:
		w.reject(m, nil, piece{m.data, m.offset}, m.garbage)
	default:
		var routes []*route
		covered := false
		for _, r := range m.input.routes {
			if r.covers(m) {
				if covered = true; r.wants() {
					routes = append(routes, r)
				}
			}
		}
		if !covered {
			w.warn("the MQTT session still has a subscription that no source reads; a new clientID ends it", m.input, "origin", m.origin)
		}
		if len(routes) > 0 {
			w.eachPiece(ctx, m, routes)
		}
	}
}

// A piece is a message, or one of its lines with the line's number.
type piece struct {
	data   []byte
	offset int64
}

// eachPiece reads a message of several lines line by line, so that a bad one spoils no other.
func (w *writer) eachPiece(ctx context.Context, m *message, routes []*route) {
	switch {
	case m.input.TCP != nil:
		w.read(ctx, m, routes, piece{m.data, m.offset})
		return
	case !severalLines(m.data):
		w.read(ctx, m, routes, piece{m.data, 1})
		return
	}
	var number int64
	for line := range bytes.Lines(m.data) {
		if number++; !blank(line) {
			w.read(ctx, m, routes, piece{bytes.TrimRight(line, "\r\n"), number})
		}
	}
}

// severalLines reports whether data is lines of text, and not one JSON value that is laid out
// in lines. Binary payloads start with a zero, a one, or a byte that is no text.
func severalLines(data []byte) bool {
	data = bytes.TrimSpace(textfile.TrimBOM(data))
	first, _ := utf8.DecodeRune(data)
	return first > 1 && first != utf8.RuneError && len(data) <= codec.MaxMessage && bytes.Contains(data, []byte("\n")) && !json.Valid(data)
}

// decode waits for a schema registry that is down, since that is no fault of the message.
func (w *writer) decode(ctx context.Context, m *message, r *route, p piece) error {
	w.records.Reset()
	err := r.decode(&w.records, p.data, m.received)
	if errors.Is(err, confluent.ErrUnavailable) {
		w.send(ctx)
		w.insist(ctx, func() error {
			if err = r.decode(&w.records, p.data, m.received); errors.Is(err, confluent.ErrUnavailable) {
				return err
			}
			return nil
		})
	}
	return err
}

func (w *writer) read(ctx context.Context, m *message, routes []*route, p piece) {
	before := m.receipt.Accepted + m.receipt.Repeated + m.receipt.Rejected
	for _, r := range routes {
		if err := w.decode(ctx, m, r, p); err != nil {
			w.reject(m, r, p, err)
		}
		// Without a time of its own, a message's record, or its last sample, has that of its receipt.
		timed := !slices.ContainsFunc(w.records.Records, func(record schemas.Record) bool { return record.Time == m.received })
		for i := range w.records.Records {
			if err := w.add(m, r, &w.records.Records[i], timed); err != nil {
				w.reject(m, r, p, err)
			}
			if w.batch.Size() >= batchBytes {
				w.send(ctx)
			}
		}
	}
	unread := before == m.receipt.Accepted+m.receipt.Repeated+m.receipt.Rejected
	if unread && routes[0].settings.Prefix != "" && !isObject(p.data) {
		w.reject(m, nil, p, errors.New("the line starts with no source's prefix"))
	}
	if w.batch.Size() >= batchBytes {
		w.send(ctx)
	}
}

// add puts a record into the batch in canonical form, unless it is a repeat.
func (w *writer) add(m *message, r *route, record *schemas.Record, timed bool) error {
	topic := r.source.Topic
	headers := site.RecordHeaders(r.source.Name)
	var mark fingerprint
	numbered := r.sequence >= 0 && !record.Values[r.sequence].IsNull()
	if numbered {
		content, sequence := *record, ""
		within := 0
		if !timed {
			content.Time, within = record.Time-m.received, soonMessages*len(w.records.Records)
		}
		if r.sequence == len(r.source.Fields) {
			sequence = record.Values[r.sequence].Str()
		}
		w.value = r.encoder.Append(w.value[:0], &content)
		if mark = fingerprintOf(w.value, r.source.Name, record.Key, sequence); w.repeats.has(mark, topic, record.Key, m.received, within) {
			m.receipt.Repeated++
			return nil
		}
		headers = append(headers, kafka.Header{Name: printHeader, Value: hex.AppendEncode(nil, mark[:])})
	} else if r.sequence >= 0 {
		w.warn("a record has no sequence, so a repeat of it would be kept", m.input, "source", r.source.Name, "sequence", r.Sequence)
	}
	w.value = r.encoder.Append(w.value[:0], record)
	tp := kafka.TopicPartition{Topic: topic, Partition: kafka.Partition(record.Key, w.topics.ByName[topic].Partitions)}
	if err := w.batch.Append(tp, []byte(record.Key), w.value, headers...); err != nil {
		return err
	}
	if m.receipt.Accepted++; numbered {
		w.repeats.add(mark, topic, record.Key, m.received)
	}
	return nil
}

// reject sends a piece to the rejects. The route is nil if it is no source's.
func (w *writer) reject(m *message, r *route, p piece, cause error) {
	reject := engine.Reject{Origin: engine.Origin{Name: m.origin, Offset: p.offset}, Raw: p.data, Cause: engine.Malformed, Reason: cause.Error()}
	reject.Raw = reject.Raw[:min(len(reject.Raw), codec.MaxMessage)]
	if r != nil {
		reject.Source, reject.Key = r.source.Name, r.key()
		if renamed, ok := r.keys[reject.Key]; ok {
			reject.Key = renamed
		}
	}
	if m.receipt.Rejected++; len(m.receipt.Errors) < mostErrors {
		m.receipt.Errors = append(m.receipt.Errors, fmt.Sprintf("line %d: %v", p.offset, cause))
	}
	if err := w.site.AppendReject(w.batch, reject); err != nil {
		w.log.Error("cannot store a reject", "input", m.input.name, "origin", reject.Origin.String(), "reason", cause, "cause", err)
	}
	w.warn("a message was rejected", m.input, "origin", reject.Origin.String(), "reason", cause, "topic", w.site.RejectsTopic())
}

func (w *writer) recall(ctx context.Context, in *input) error {
	var partitions []kafka.TopicPartition
	for _, r := range in.routes {
		for p := range w.topics.ByName[r.source.Topic].Partitions {
			if r.sequence >= 0 {
				partitions = append(partitions, kafka.TopicPartition{Topic: r.source.Topic, Partition: p})
			}
		}
	}
	return w.repeats.recall(ctx, w.site.Client, partitions)
}
