package feed

import (
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// The headers of a record on the rekey topic, whose value is in canonical form.
const (
	// StreamHeader names the source or rekey node that the record belongs to.
	StreamHeader = "fuseline-stream"
	// GenerationHeader is the generation of the version that wrote it, in decimal.
	GenerationHeader = "fuseline-generation"
)

// Share says which keys an engine owns. The zero Share owns all.
type Share struct {
	Task, Tasks int32
	// RekeyTopic is where other tasks send the records of its keys.
	RekeyTopic string
	// Send takes the records of a source or rekey node that go to their key's task. It may be nil.
	// A record and its key are valid only during the call.
	Send func(stream string, fields schemas.Fields, r schemas.Record)
}

// Owns reports whether the key belongs to the task.
func (s Share) Owns(key string) bool { return s.Tasks <= 1 || kafka.Partition(key, s.Tasks) == s.Task }

// Pump decodes messages and offers their records to an engine.
type Pump struct {
	*engine.Engine
	Share
	// Keep, if it is set, picks the keys whose records are used.
	Keep func(key string) bool
	// Tee, if it is set, sees each record before the engine does.
	Tee func(source string, in *engine.Input)
	// Relayed counts the source records that were in another task's partition.
	Relayed int64

	out     engine.Output
	streams map[string]*stream
	topics  map[string][]*stream
	topic   string    // of the last message,
	sources []*stream // and its entry in topics
	batch   codec.Batch
	input   engine.Input
	message codec.Message
}

type stream struct {
	name           string
	index          int
	fields         schemas.Fields
	keyless        bool
	raw, canonical *codec.Decoder
	read           int64
}

// NewPump makes an engine for a plan. The stopwatch may be nil.
func NewPump(plan *graph.Plan, share Share, out engine.Output, stopwatch func() int64) (*Pump, error) {
	p := &Pump{Share: share, out: out}
	opts := engine.Options{Stopwatch: stopwatch}
	if share.Tasks > 0 {
		opts.Forward = func(n *graph.Node, r schemas.Record) { p.send(n.Name, n.Fields, r) }
	}
	p.Engine = engine.New(plan, out, opts)
	return p, p.bind()
}

func (p *Pump) send(name string, fields schemas.Fields, r schemas.Record) {
	if p.Send != nil {
		p.Send(name, fields, r)
	}
}

// bind makes the decoders for the engine's plan.
func (p *Pump) bind() error {
	plan, old := p.Plan(), p.streams
	p.streams, p.topics, p.topic = map[string]*stream{}, map[string][]*stream{}, ""
	add := func(name string) *stream {
		s := &stream{name: name}
		s.index, s.fields = p.Stream(name)
		s.canonical, s.keyless, p.streams[name] = codec.NewRecordDecoder(s.fields), p.Keyless(s.index), s
		if before := old[name]; before != nil {
			s.read = before.read
		}
		return s
	}
	for _, source := range plan.Sources {
		s := add(source.Name)
		var err error
		if s.raw, err = codec.NewDecoder(source.Fields, source.Settings, plan.Zone); err != nil {
			return fmt.Errorf("source %q: %w", source.Name, err)
		}
		p.topics[source.Topic] = append(p.topics[source.Topic], s)
	}
	for _, n := range plan.Nodes {
		if n.Rekeys {
			add(n.Name)
		}
	}
	return nil
}

// Switch swaps the plan at an arrival time, and watches its listed keys from another. Warm may be nil.
func (p *Pump) Switch(plan *graph.Plan, warm *Pump, clock, watch int64) error {
	p.Advance(clock)
	var warmed *engine.Engine
	if warm != nil {
		warm.Advance(clock)
		warmed = warm.Engine
	}
	p.Swap(plan, warmed)
	p.StartWatch(watch)
	return p.bind()
}

// StartWatch watches the listed keys that the pump owns.
func (p *Pump) StartWatch(since int64) {
	p.Watch(since, func(key string) bool { return p.Owns(key) && (p.Keep == nil || p.Keep(key)) })
}

// Read returns how many records each source and rekey node has brought.
func (p *Pump) Read() map[string]int64 {
	read := map[string]int64{}
	for name, s := range p.streams {
		read[name] = s.read
	}
	return read
}

// Take handles one message.
func (p *Pump) Take(m *Message) {
	p.arrive(m)
	if m.Topic == p.RekeyTopic {
		name := m.Header(StreamHeader)
		if s := p.streams[string(name)]; s != nil {
			p.decode(s, s.canonical, m, true)
		} else {
			p.reject(string(name), m, fmt.Sprintf("version %s has no source or rekey node %q", p.Plan().Version, name))
		}
		return
	}
	canonical := string(m.Header(codec.FormatHeader)) == codec.FormatRecord
	if m.Topic != p.topic {
		p.topic, p.sources = m.Topic, p.topics[m.Topic]
	}
	sources := p.sources
	if canonical && len(sources) > 1 { // such a record fits only the source that it was written for
		if i := slices.Index(sources, p.streams[string(m.Header(site.SourceHeader))]); i >= 0 {
			sources = sources[i : i+1]
		}
	}
	for _, s := range sources {
		if canonical {
			p.decode(s, s.canonical, m, s.keyless || p.Tasks <= 1)
		} else {
			p.decode(s, s.raw, m, s.keyless || p.Tasks <= 1)
		}
	}
}

// TakeRecord handles a message that holds a source's record in canonical form.
func (p *Pump) TakeRecord(source string, m *Message) {
	p.arrive(m)
	s := p.streams[source]
	p.decode(s, s.canonical, m, true)
}

func (p *Pump) arrive(m *Message) {
	in := &p.input
	in.Arrival, in.Read, in.Raw, in.Origin = m.Arrival, m.Read, m.Value, engine.Origin{Name: m.Name, Offset: m.Offset}
	if m.Read != 0 {
		in.Arrival = max(in.Arrival, p.Clock())
	}
	p.Advance(in.Arrival)
}

func (p *Pump) decode(s *stream, decoder *codec.Decoder, m *Message, own bool) {
	p.batch.Reset()
	p.message = codec.Message{Data: m.Value, Key: m.Key, Timestamp: max(0, m.Timestamp) * int64(time.Millisecond)}
	// The engine makes its own copy of a key, unless the stream passes it by.
	p.message.Lend = p.Keep == nil && p.Tee == nil && !s.keyless
	if err := decoder.Decode(&p.batch, &p.message); err != nil {
		p.reject(s.name, m, err.Error())
		return
	}
	p.input.Raw = codec.Excerpt(m.Value, len(p.batch.Records))
	for i := range p.batch.Records {
		r := &p.batch.Records[i]
		switch {
		case p.Keep != nil && !p.Keep(r.Key):
		// Without the key as its Kafka key, a record is here by chance. All of that
		// key's records then take the same detour, so that none overtakes another.
		case !own && (string(m.Key) != r.Key || !p.Owns(r.Key)):
			p.Relayed++
			p.send(s.name, s.fields, *r)
		default:
			s.read++
			p.input.Record, p.input.Source = *r, s.index
			if p.Tee != nil {
				p.Tee(s.name, &p.input)
			}
			p.Offer(&p.input)
		}
	}
}

func (p *Pump) reject(source string, m *Message, reason string) {
	p.out.Reject(engine.Reject{Source: source, Key: string(m.Key), Origin: p.input.Origin, Raw: m.Value, Cause: engine.Malformed, Reason: reason})
}

// Discard is an output that keeps nothing.
type Discard struct{}

// Emit implements [engine.Output].
func (Discard) Emit(*graph.Sink, schemas.Record) {}

// Reject implements [engine.Output].
func (Discard) Reject(engine.Reject) {}
