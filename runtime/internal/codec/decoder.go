// Package codec turns messages and files into records, and records into messages and CSV.
//
// A [Decoder] reads one message at a time; a [File] finds the messages of a file and
// passes them to one. An [Encoder] writes the object that sinks carry, and
// [Sinks] picks the encoder for a sink's format.
package codec

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// The Kafka header that marks a message as a record in canonical form: the object that
// [NewRecordEncoder] writes, already scaled and with the schema's own names.
const (
	FormatHeader = "fuseline-format"
	FormatRecord = "record"
)

// The limits on one message.
const (
	// MaxMessage is the most bytes in a message or line.
	MaxMessage = textfile.MaxLine
	// MaxDepth is the deepest nesting of JSON lists and objects.
	MaxDepth = jsontext.MaxDepth
	// MaxCells is the most numbers in a vector or matrix, and the most items in a list.
	MaxCells = 1 << 22
	// MaxSamples is the most records in a message.
	MaxSamples = 100_000
	// MaxKey is the most bytes in a key.
	MaxKey = 1024
)

// A Message is a line of a file or the value of a Kafka record.
type Message struct {
	Data []byte
	// Key is the key of records that name none.
	Key []byte
	// Lend lets those records point into Key, which spares a look-up.
	Lend bool
	// Timestamp is the Kafka timestamp in nanoseconds, or 0 if there is none.
	Timestamp int64
}

// A payload reads one kind of message. For each record in it, it calls
// [Decoder.begin], fills in the draft and calls [Decoder.end].
type payload interface {
	decode(d *Decoder, data []byte) error
}

// A draft is the record being read. Its numbers are not yet scaled.
type draft struct {
	schemas.Record
	timed bool
	// The two halves of a time that comes in two columns.
	date, timeOfDay []byte
}

// A Decoder reads the messages of one source. It is not safe for concurrent use.
type Decoder struct {
	*source
	json     jsonPayload
	text     textPayload
	senml    senmlPayload
	registry *confluent.Registry
	clock    clock
	numbers  notation
	strings  *interner
	// sampler counts each key's records, where a file's times follow from a rate.
	sampler *sampler

	// Of the message being read.
	batch   *Batch
	message *Message
	draft   draft
	burst   burst
	// first is the index in the batch of its first record.
	first int
	// unpacked is the JSON of a message in Avro or Protobuf.
	unpacked []byte
	floats   []float64
	items    []schemas.Value
}

// NewDecoder returns a decoder for a source with these fields and settings (#Source
// as JSON). Local times are in zone. The error joins one [SettingError] for each mistake.
func NewDecoder(fields schemas.Fields, settings json.RawMessage, zone *time.Location) (*Decoder, error) {
	s, mistakes := compile(fields, settings, zone)
	if len(mistakes) > 0 {
		errs := make([]error, len(mistakes))
		for i, m := range mistakes {
			errs[i] = m
		}
		return nil, errors.Join(errs...)
	}
	return newDecoder(s, &interner{}), nil
}

// NewRecordDecoder returns a decoder for records in canonical form; see [FormatHeader].
func NewRecordDecoder(fields schemas.Fields) *Decoder {
	// The only mistakes without settings are in the schema, and the source's own decoder reports those.
	s, _ := compile(fields, nil, time.UTC)
	s.Format = "json"
	return newDecoder(s, &interner{})
}

func newDecoder(s *source, strings *interner) *Decoder {
	d := &Decoder{source: s, clock: s.clock, strings: strings, registry: confluent.FromEnv()}
	d.text = textPayload{layout: s.named, separator: s.separator, prefix: s.Prefix}
	if s.Decimal != "" {
		d.numbers.state(s.Decimal[0])
	}
	return d
}

// Decode appends the records of a message to b: usually one, and none for a text line
// with another source's prefix. If any of them cannot be used, it appends none and
// says why. The records do not point into the message, but see [Message.Lend]. It waits for
// the schema of a message in Avro or Protobuf; an error that is [confluent.ErrUnavailable] is no
// fault of the message.
func (d *Decoder) Decode(b *Batch, m *Message) error {
	if len(m.Data) > MaxMessage {
		return textfile.ErrTooLong
	}
	data := textfile.TrimBOM(m.Data)
	switch start := skipSpace(data, 0); {
	case start == len(data):
		return errors.New("the message is empty")
	case data[start] == '{' && d.Format != "csv":
		return d.decode(b, m, &d.json, data)
	case isPacked(data):
		return d.decode(b, m, packedPayload{}, data)
	case confluent.Framed(data):
		var err error
		if d.unpacked, err = d.registry.AppendJSON(d.unpacked[:0], data); err != nil {
			return err
		}
		return d.decode(b, m, &d.json, d.unpacked)
	case d.onTopics == "senml":
		return d.decode(b, m, &d.senml, data)
	case usesRegistry(d.onTopics):
		return fmt.Errorf("it is not in Confluent's wire format, which puts a zero and a schema's id before the %s", d.onTopics)
	case d.Format == "json", d.Format == "" && (d.named == nil || startsJSON(data[start:])):
		return d.decode(b, m, &d.json, data)
	case d.named == nil:
		return errors.New("a message of text has no header; name its columns with `columns`")
	}
	return d.decode(b, m, &d.text, data)
}

func (d *Decoder) decode(b *Batch, m *Message, p payload, data []byte) error {
	d.batch, d.message, d.first = b, m, len(b.Records)
	err := p.decode(d, data)
	if err != nil {
		b.Records = b.Records[:d.first]
	}
	return err
}

// begin starts a record with every field missing.
func (d *Decoder) begin() {
	r := &d.draft
	r.Key, r.timed, r.date, r.timeOfDay = "", false, r.date[:0], r.timeOfDay[:0]
	r.Values = d.batch.values.take(len(d.fields))
	clear(r.Values)
	d.burst.lists, d.burst.step, d.burst.within = d.burst.lists[:0], 0, false
}

// endMessage ends a draft that was read from JSON, which may hold many samples.
func (d *Decoder) endMessage(data []byte) error {
	if len(d.burst.lists) > 0 {
		return d.endBurst(data)
	}
	return d.end()
}

// end completes the draft, checks it and adds it to the batch.
func (d *Decoder) end() error {
	r := &d.draft
	if len(d.batch.Records)-d.first == MaxSamples {
		return fmt.Errorf("the message has more than the limit of %d records", MaxSamples)
	}
	if r.Key == "" {
		if err := d.fallbackKey(); err != nil {
			return err
		}
	}
	rules := d.rules[:len(r.Values)]
	for i, v := range r.Values {
		if rules[i].plain && !v.IsNull() && schemas.Finite(v.Float()) {
			continue
		}
		if err := d.complete(i); err != nil {
			return d.fieldError(i, err)
		}
	}
	if !r.timed || d.Time.Kafka {
		if err := d.fallbackTime(); err != nil {
			return err
		}
	}
	d.batch.Records = append(d.batch.Records, r.Record)
	return nil
}

// complete scales a field of the draft or gives it its default, and checks it.
func (d *Decoder) complete(slot int) error {
	v, rule := &d.draft.Values[slot], &d.rules[slot]
	if v.IsNull() {
		*v = rule.fallback
	} else if rule.scaled {
		*v = rule.scale(*v)
	}
	return d.fields[slot].Type.Check(*v)
}

func (r *rule) scale(v schemas.Value) schemas.Value {
	switch v.Kind() {
	case schemas.Float:
		return schemas.FloatValue(r.apply(v.Float()))
	case schemas.Int:
		// Saturating leaves an overflow to the field's bounds, where wrapping round could pass them.
		return schemas.IntValue(int64(max(min(r.apply(v.Float()), math.MaxInt64-1023), math.MinInt64)))
	}
	xs := v.Floats()
	for i, x := range xs {
		xs[i] = r.apply(x)
	}
	return v
}

func (d *Decoder) fieldError(slot int, err error) error {
	name := d.fields[slot].Name
	if column := cmp.Or(d.Fields[name].Path, d.Fields[name].Column); column != "" && column != name {
		return fmt.Errorf("field %q (from %q): %w", name, column, err)
	}
	return fmt.Errorf("field %q: %w", name, err)
}

func (d *Decoder) inputError(in *input, err error) error {
	if in.slot >= 0 {
		return d.fieldError(in.slot, err)
	}
	return fmt.Errorf("field %q: %w", in.name, err)
}

func (d *Decoder) setKey(text []byte) (err error) {
	if len(text) > MaxKey {
		return fmt.Errorf("a key of %d bytes is beyond the limit of %d", len(text), MaxKey)
	}
	d.draft.Key, err = d.strings.intern(text)
	return err
}

func (d *Decoder) fallbackKey() error {
	key := d.message.Key
	switch {
	case d.Key != "" && (len(key) == 0 || d.sampler != nil):
		// In a file, a stated key field is never made up for by the file's name.
		return fmt.Errorf("field %q: missing, and it is the key", d.Key)
	case len(key) == 0:
		return errors.New(`no key: give the message a Kafka key or a "key" field, or name another field with the source's key setting`)
	case !utf8.Valid(key):
		key = hex.AppendEncode([]byte("0x"), key)
	case d.message.Lend && len(key) <= MaxKey:
		d.draft.Key = view(key)
		return nil
	}
	return d.setKey(key)
}

// setTime reads a time or date given as text or as a number.
func (d *Decoder) setTime(in *input, text []byte) (err error) {
	switch r := &d.draft; {
	case len(text) == 0, d.Time.Kafka && d.message.Timestamp != 0:
	case in.date:
		r.date = append(r.date, text...)
	case d.Time.Date != "":
		r.timeOfDay = append(r.timeOfDay, text...)
	default:
		r.Time, err = d.clock.parse(text, &d.numbers)
		r.timed = true
	}
	return err
}

func (d *Decoder) fallbackTime() (err error) {
	switch r := &d.draft; {
	case d.message.Timestamp != 0 && (d.Time.Kafka || d.Rate > 0 && len(r.date) == 0):
		r.Time = d.message.Timestamp
	case r.timed:
	case len(r.date) > 0 && len(r.timeOfDay) > 0:
		r.date = append(append(r.date, ' '), r.timeOfDay...)
		if r.Time, err = d.clock.spelled(r.date); err != nil {
			return fmt.Errorf("fields %q and %q: %w", d.Time.Date, d.timeName(), err)
		}
	case len(r.timeOfDay) > 0:
		return fmt.Errorf("field %q: missing", d.Time.Date)
	case d.Rate > 0 && d.sampler != nil && !d.sampler.timed:
		r.Time, err = d.sampler.next(r.Key)
	case d.sampler != nil:
		return fmt.Errorf("field %q: missing; name the time with time.field, or give a sample `rate`", d.timeName())
	default:
		return fmt.Errorf("field %q: missing; name the time with time.field, or set time.kafka", d.timeName())
	}
	return err
}

func (s *source) timeName() string {
	if s.Time.Field != "" {
		return s.Time.Field
	}
	return "time"
}

// A sampler gives times to the records of a file that has none.
type sampler struct {
	start int64
	rate  float64
	// timed is set once the file has shown times of its own, which a rate cannot continue.
	timed  bool
	key    string
	count  int64
	others map[string]int64
}

func (s *sampler) next(key string) (int64, error) {
	if key != s.key {
		const mostKeys = 1_000_000
		if _, known := s.others[key]; !known && len(s.others) >= mostKeys {
			return 0, fmt.Errorf("a file without times is limited to %d keys", mostKeys)
		}
		if s.count > 0 {
			if s.others == nil {
				s.others = map[string]int64{}
			}
			s.others[s.key] = s.count
		}
		s.key, s.count = key, s.others[key]
	}
	elapsed := math.Round(float64(s.count) * 1e9 / s.rate)
	s.count++
	if elapsed+float64(s.start) > maxTime {
		return 0, errors.New("at this rate the record falls after the year 2200")
	}
	return s.start + int64(elapsed), nil
}

// quote shows the user's text in a message, cut short if it is long.
func quote(text []byte) string {
	const most = 40
	if len(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return fmt.Sprintf("%q", text)
}
