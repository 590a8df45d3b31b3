package rejects

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// A Resend reads rejected messages again with a mended plan, and sends the records that they now give.
//
// It sends records and not the messages, so that one that takes its time from Kafka keeps that
// time. They are committed together with a mark for each reject, so none is sent twice.
type Resend struct {
	Site site.Site
	Plan *graph.Plan
	// Wanted picks among the rejects.
	Wanted func(*Entry) bool
	// DryRun counts, and sends nothing.
	DryRun bool

	// Sent counts the rejects that were sent, and Records what they gave.
	Sent, Records int
	// Unsuited counts those that sending cannot help: they are late, or have been through the pipeline.
	Unsuited int
	// Left has those that still cannot be read, with today's reasons.
	Left Tally

	topics     site.Topics
	transactor *kafka.Transactor
	batch      *kafka.Batch
	// What the batch holds, in the terms of Sent and Records.
	batchSent, batchRecords int
	sources                 map[string]*sourceCodec
	records                 codec.Batch
}

type sourceCodec struct {
	*graph.Source
	raw, canonical *codec.Decoder
	encoder        codec.Appender
}

// Run goes through the site's rejects.
func (r *Resend) Run(ctx context.Context) error {
	if err := r.start(ctx); err != nil {
		return err
	}
	// A reject's bytes may be cut short, and lack the message's key, time and headers.
	// So the message is read where it came from, in one pass over each partition.
	const mostAtOnce = 100_000
	waiting, n := map[kafka.TopicPartition]map[int64][]*Entry{}, 0
	drain := func() error {
		for _, tp := range slices.SortedFunc(maps.Keys(waiting), func(a, b kafka.TopicPartition) int { return cmp.Compare(a.String(), b.String()) }) {
			if err := r.fromOrigin(ctx, tp, waiting[tp]); err != nil {
				return err
			}
		}
		clear(waiting)
		return r.commit(ctx)
	}
	err := ReadTopic(ctx, r.Site, func(e *Entry) error {
		switch tp, offset, onTopic := parseOrigin(e.Origin); {
		case e.Resent || !r.Wanted(e):
		case e.Cause != engine.Malformed && e.Cause != engine.Overflow || r.sources[e.Source] == nil:
			r.Unsuited++
		case onTopic:
			if waiting[tp] == nil {
				waiting[tp] = map[int64][]*Entry{}
			}
			e.Raw, e.RawBase64, waiting[tp][offset] = "", nil, append(waiting[tp][offset], e)
			if n++; n%mostAtOnce == 0 {
				return drain()
			}
		case e.Truncated:
			r.leave(e, errors.New("only the start of the message was kept"))
		default: // ingest refused it, so it was never on a topic
			return r.send(ctx, []*Entry{e}, &codec.Message{Data: append(e.RawBase64, e.Raw...), Key: []byte(e.Key), Timestamp: e.Time.UnixNano()}, false, e.Key)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return drain()
}

func (r *Resend) start(ctx context.Context) (err error) {
	r.sources, r.batch = map[string]*sourceCodec{}, r.Site.Client.NewBatch()
	for _, s := range r.Plan.Sources {
		raw, err := codec.NewDecoder(s.Fields, s.Settings, r.Plan.Zone)
		if err != nil {
			return err
		}
		r.sources[s.Name] = &sourceCodec{s, raw, codec.NewRecordDecoder(s.Fields), codec.NewSourceEncoder(s)}
	}
	if r.DryRun {
		return nil
	}
	if r.topics, err = r.Site.Ensure(ctx, r.Plan); err != nil {
		return err
	}
	marks := kafka.TopicSpec{Name: resentTopic(r.Site), Partitions: 1, Configs: map[string]string{"cleanup.policy": "compact"}}
	if _, err = r.Site.Client.EnsureTopics(ctx, marks); err != nil {
		return err
	}
	// Before the marks are read, as this settles what an earlier run left open, and fences one that is still at work.
	r.transactor, err = r.Site.Client.OpenTransactor(ctx, r.Site.Group()+".resend", r.Site.Group()+".resend")
	return err
}

var topicOrigin = regexp.MustCompile(`^([\w.-]+)/(\d{1,9}):(\d{1,18})$`)

func parseOrigin(origin string) (tp kafka.TopicPartition, offset int64, ok bool) {
	match := topicOrigin.FindStringSubmatch(origin)
	if match == nil {
		return tp, 0, false
	}
	partition, _ := strconv.ParseInt(match[2], 10, 32)
	offset, _ = strconv.ParseInt(match[3], 10, 64)
	return kafka.TopicPartition{Topic: match[1], Partition: int32(partition)}, offset, true
}

// fromOrigin sends the messages at some offsets of a partition.
func (r *Resend) fromOrigin(ctx context.Context, tp kafka.TopicPartition, waiting map[int64][]*Entry) error {
	topics, err := r.Site.Client.DescribeTopics(ctx, tp.Topic)
	if err != nil {
		return err
	}
	offsets := slices.Sorted(maps.Keys(waiting))
	if tp.Partition < topics[tp.Topic].Partitions {
		bounds, err := r.Site.Client.Bounds(ctx, tp)
		if err != nil {
			return err
		}
		from, to := max(offsets[0], bounds[tp].Earliest), min(offsets[len(offsets)-1]+1, bounds[tp].HighWatermark)
		err = r.Site.Client.ReadRange(ctx, tp, from, to, func(rec *kafka.Record) error {
			entries := waiting[rec.Offset]
			delete(waiting, rec.Offset)
			m := codec.Message{Data: rec.Value, Key: rec.Key, Timestamp: max(0, rec.Timestamp) * int64(time.Millisecond)}
			return r.send(ctx, entries, &m, tp.Topic == r.Site.RekeyTopic() || string(rec.Header(codec.FormatHeader)) == codec.FormatRecord, "")
		})
		if err != nil {
			return err
		}
	}
	for _, offset := range offsets {
		for _, e := range waiting[offset] {
			r.leave(e, errors.New("the message is no longer on its topic"))
		}
	}
	return nil
}

// send adds the records for one message's rejects to the batch. If key is set, they take it.
func (r *Resend) send(ctx context.Context, entries []*Entry, m *codec.Message, canonical bool, key string) error {
	// A message of many samples has a reject for each that found no room for its key.
	type share struct{ source, key string }
	outcomes := map[share]error{}
	for _, e := range entries {
		part := share{source: e.Source}
		if e.Cause == engine.Overflow {
			part.key = e.Key
		}
		err, done := outcomes[part]
		if !done {
			err = r.add(r.sources[e.Source], m, canonical, part.key, key)
			outcomes[part] = err
		}
		switch {
		case errors.Is(err, confluent.ErrUnavailable):
			return err
		case err != nil:
			r.leave(e, err)
			continue
		}
		r.batchSent++
		if err := r.batch.Append(kafka.TopicPartition{Topic: resentTopic(r.Site)}, []byte(e.id), fmt.Appendf(nil, `{"format":%d}`, format)); err != nil {
			return err
		}
	}
	const enough = 4 << 20
	if r.batch.Size() < enough {
		return nil
	}
	return r.commit(ctx)
}

// add adds a message's records, or those of one key, to the batch: all of them or none.
func (r *Resend) add(s *sourceCodec, m *codec.Message, canonical bool, only, key string) error {
	decoder := s.raw
	if canonical {
		decoder = s.canonical
	}
	r.records.Reset()
	if err := decoder.Decode(&r.records, m); err != nil {
		return err
	}
	var keys []string
	var values [][]byte
	for _, record := range r.records.Records {
		if only != "" && record.Key != only {
			continue
		}
		record.Key = cmp.Or(key, record.Key)
		value := s.encoder.Append(nil, &record)
		const headers = 256
		if size := len(value) + len(record.Key) + headers; size > r.Site.Client.MaxRecordBytes(s.Topic) {
			return fmt.Errorf("a record of %d bytes is too large for topic %s; raise its max.message.bytes", size, s.Topic)
		}
		keys, values = append(keys, record.Key), append(values, value)
	}
	for i, key := range keys {
		tp := kafka.TopicPartition{Topic: s.Topic, Partition: kafka.Partition(key, max(r.topics.ByName[s.Topic].Partitions, 1))}
		if err := r.batch.Append(tp, []byte(key), values[i], site.RecordHeaders(s.Name)...); err != nil {
			return err
		}
		r.batchRecords++
	}
	return nil
}

func (r *Resend) leave(e *Entry, why error) {
	e.Reason = why.Error()
	r.Left.Add(e)
}

func (r *Resend) commit(ctx context.Context) error {
	if r.DryRun {
		r.batch.Reset()
	} else if err := r.transactor.Commit(ctx, r.batch, nil); err != nil {
		return err
	}
	r.Sent, r.Records, r.batchSent, r.batchRecords = r.Sent+r.batchSent, r.Records+r.batchRecords, 0, 0
	return nil
}
