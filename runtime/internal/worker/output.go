package worker

import (
	"cmp"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// maxBatch bounds the output of one transaction. A task with more stops reading until it is committed.
const maxBatch = 8 << 20

// output collects what an engine produces into the next transaction.
type output struct {
	site  site.Site
	log   *slog.Logger
	batch *kafka.Batch
	err   error
	// muted drops output that an earlier owner has committed.
	muted bool
	// The batch holds an alert, or a record for another task.
	urgent, relays bool
	rejects        map[engine.Cause]int64

	tasks      int32
	version    []kafka.Header
	generation []byte
	sinks      map[*graph.Sink]*sinkWriter
	streams    map[string]*streamWriter
	key, value []byte
	complained time.Time
}

type sinkWriter struct {
	codec.Appender
	topic kafka.Topic
}

type streamWriter struct {
	*codec.Encoder
	headers []kafka.Header
}

// bind readies the output for a version. The former one's sinks stay, for the alerts that a swap resolves.
func (o *output) bind(v *version) {
	o.tasks, o.streams = v.topics.Tasks, map[string]*streamWriter{}
	o.version = []kafka.Header{{Name: site.VersionHeader, Value: []byte(v.Version)}}
	o.generation = strconv.AppendInt(nil, v.Generation, 10)
	for _, sink := range v.plan.Sinks {
		o.sinks[sink] = &sinkWriter{v.sinks.Encoder(sink), v.topics.ByName[o.site.SinkTopic(sink)]}
	}
}

func (o *output) full() bool { return o.batch.Size() >= maxBatch }

// Emit implements [engine.Output].
func (o *output) Emit(sink *graph.Sink, r schemas.Record) {
	if o.muted {
		return
	}
	w := o.sinks[sink]
	o.urgent = o.urgent || sink.Alerts
	o.write(kafka.TopicPartition{Topic: w.topic.Name, Partition: kafka.Partition(r.Key, w.topic.Partitions)}, w.Appender, &r, o.version)
}

// send puts a record on the rekey topic, for the task that owns its key.
func (o *output) send(stream string, fields schemas.Fields, r schemas.Record) {
	if o.muted {
		return
	}
	w := o.streams[stream]
	if w == nil {
		w = &streamWriter{codec.NewRecordEncoder(fields), []kafka.Header{
			{Name: feed.StreamHeader, Value: []byte(stream)}, {Name: feed.GenerationHeader, Value: o.generation},
		}}
		o.streams[stream] = w
	}
	o.relays = true
	o.write(kafka.TopicPartition{Topic: o.site.RekeyTopic(), Partition: kafka.Partition(r.Key, o.tasks)}, w.Encoder, &r, w.headers)
}

func (o *output) write(tp kafka.TopicPartition, enc codec.Appender, r *schemas.Record, headers []kafka.Header) {
	o.key, o.value = append(o.key[:0], r.Key...), enc.Append(o.value[:0], r)
	if err := o.batch.Append(tp, o.key, o.value, headers...); err != nil {
		o.Reject(engine.Reject{Key: r.Key, Raw: o.value, Cause: engine.Failed, Reason: fmt.Sprintf("output: %v", err)})
	}
}

// Reject implements [engine.Output].
func (o *output) Reject(r engine.Reject) {
	if o.muted {
		return
	}
	o.rejects[r.Cause]++
	o.err = cmp.Or(o.err, o.site.AppendReject(o.batch, r, o.version...))
	if now := time.Now(); now.Sub(o.complained) > 10*time.Second {
		o.complained = now
		o.log.Warn("record rejected; more may follow unlogged", "origin", r.Origin.String(), "reason", r.Reason, "topic", o.site.RejectsTopic())
	}
}
