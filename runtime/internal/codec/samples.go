package codec

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

// sampleSettings mirrors #Samples in schemas/source.cue.
type sampleSettings struct {
	Path, Rate, Interval, Offset, Stamp string
	Columns                             []string
}

// A role is what an input says about a message's samples.
type role uint8

const (
	listRole role = iota + 1
	rateRole
	intervalRole
	offsetRole
)

func (c *compiler) compileSamples() {
	s := c.Samples
	if s == nil {
		return
	}
	if s.Rate != "" && s.Interval != "" {
		c.fail("give either rate or interval", "samples", "interval")
	}
	for i, name := range []string{s.Path, s.Rate, s.Interval, s.Offset} {
		if name != "" {
			c.input(name, "").role = listRole + role(i)
		}
	}
	if s.Columns == nil {
		s.Columns = c.fields.Names()
	}
	var names []string
	for _, in := range c.inputs {
		names = append(names, in.name)
	}
	for _, name := range s.Columns {
		i := slices.Index(names, name)
		if slot := c.fields.Index(name); slot >= 0 {
			i = slices.IndexFunc(c.inputs, func(in input) bool { return in.slot == slot })
		}
		if i < 0 && name != "_" {
			c.fail(fmt.Sprintf("the schema has no field %q%s", name, suggest.Hint(name, names)), "samples", "columns")
		}
		c.sampleColumns = append(c.sampleColumns, i)
	}
}

// A burst is a message of many samples. Its lists are only found while the message is
// read, as the rate and what the samples share may come after them.
type burst struct {
	lists []sampleList
	// count is the length of each of them.
	count int
	// step is the nanoseconds between samples, or 0.
	step float64
	// within is set while a sample is being read, and offset is then its own, if it has one.
	within    bool
	offset    int64
	hasOffset bool
	// sample reads them. It is apart from the message's reader, to remember their members.
	sample jsonPayload
}

// A sampleList is a list with an item for each sample: of one input's values, or of whole samples.
type sampleList struct {
	*input
	pos int // of the next item
}

// readForBurst reads the next value if it says something about samples, and reports whether it did.
func (p *jsonPayload) readForBurst(d *Decoder, in *input) (bool, error) {
	b, open := &d.burst, p.peek()
	switch single := in.slot < 0 || d.fields[in.slot].Type.Kind <= schemas.String; {
	case b.within && in.role == offsetRole:
		number, _, err := p.number(d)
		var fits bool
		if b.offset, _, fits = number.shifted(d.clock.unit); err == nil && (!fits || b.offset > 1e18 || b.offset < -1e18) {
			err = errors.New("is too large for a time within a message; if it is a whole time, name it with time.field")
		}
		b.hasOffset = true
		return true, err
	case b.within:
		return false, nil
	case open == '[' && (single || in.role == listRole):
		return true, p.noteList(b, in)
	case open == '{' && in.role == listRole:
		return true, p.each(func(_ int, name []byte) error { // a list for each input
			i := slices.IndexFunc(d.inputs, func(in input) bool { return in.member == string(name) && in.role != listRole })
			if i < 0 {
				return p.skip(2)
			}
			return p.read(d, &d.inputs[i])
		})
	case in.role == rateRole || in.role == intervalRole:
		number, text, err := p.number(d)
		if err != nil {
			return true, err
		}
		if b.step = 1e9 / number.float(text); in.role == intervalRole {
			b.step = number.float(text) * powers[d.clock.unit]
		}
		if !(b.step >= 1 && b.step <= 1e15) {
			return true, fmt.Errorf("%.40s does not give a usable time between samples", text)
		}
		return true, nil
	}
	return false, nil
}

func (s *scanner) number(d *Decoder) (decimal, []byte, error) {
	s.peek()
	if number, end := scanDecimal(s.data, s.pos); end > s.pos {
		text := s.data[s.pos:end]
		s.pos = end
		return number, text, nil
	}
	text, err := s.text()
	if err != nil {
		return decimal{}, nil, err
	}
	return d.numbers.scan(text)
}

func (p *jsonPayload) noteList(b *burst, in *input) error {
	list, count := sampleList{in, p.pos + 1}, 0
	err := p.each(func(int, []byte) error {
		count++
		return p.skip(2)
	})
	switch {
	case err != nil:
		return err
	case count > MaxSamples:
		return fmt.Errorf("has %d samples, which is beyond the limit of %d in a message", count, MaxSamples)
	case len(b.lists) > 0 && count != b.count:
		return fmt.Errorf("has %d samples, but %q has %d", count, b.lists[0].member, b.count)
	case slices.ContainsFunc(b.lists, func(l sampleList) bool { return l.input == in }):
		return errors.New("is there twice")
	}
	b.lists, b.count = append(b.lists, list), count
	return nil
}

// endBurst ends the draft as a record for each sample, with what the message says outside its lists.
func (d *Decoder) endBurst(data []byte) error {
	b := &d.burst
	if b.step == 0 && d.Rate > 0 {
		b.step = 1e9 / d.Rate
	}
	// A message arrives after its last sample, so that is the one that the Kafka timestamp is of.
	arrival := d.message.Timestamp != 0 && (d.Time.Kafka || d.Rate > 0 && !d.draft.timed && len(d.draft.date) == 0)
	if arrival || len(d.draft.timeOfDay) > 0 {
		if err := d.fallbackTime(); err != nil {
			return err
		}
		d.draft.timed = true
	}
	shared, timed, stamped := d.draft.Record, d.draft.timed, 0
	if arrival || d.Samples.Stamp == "last" {
		stamped = b.count - 1
	}
	if cells(shared.Values)*b.count > MaxCells {
		return errTooManyCells
	}
	b.within, b.sample.data = true, data
	for i := range b.count {
		d.draft.Key, d.draft.Values, d.draft.timed, b.hasOffset = shared.Key, d.batch.clone(shared.Values), false, false
		err := b.sample.readSample(d)
		if err == nil {
			err = d.endSample(shared.Time, timed, i-stamped)
		}
		if err != nil {
			return fmt.Errorf("sample %d: %w", i+1, err)
		}
	}
	return nil
}

// cells counts the single values in values.
func cells(values []schemas.Value) int {
	n := len(values)
	for _, v := range values {
		n += len(v.Floats()) + cells(v.Items())
	}
	return n
}

// readSample reads the next item of each list into the draft.
func (p *jsonPayload) readSample(d *Decoder) (err error) {
	for i := range d.burst.lists {
		list := &d.burst.lists[i]
		p.pos = list.pos
		switch open := p.peek(); {
		case list.role != listRole:
			err = p.read(d, list.input)
		case open == '{':
			err = p.members(d)
		case open == '[' && (len(d.sampleColumns) > 1 || len(d.fields) != 1 || !manyNumbers(&d.fields[0].Type)):
			err = p.each(func(column int, _ []byte) error { return p.readColumn(d, column) })
		default:
			err = p.readColumn(d, 0)
		}
		if err != nil {
			return err
		}
		p.accept(',')
		list.pos = p.pos
	}
	return nil
}

func (p *jsonPayload) readColumn(d *Decoder, column int) error {
	switch {
	case column >= len(d.sampleColumns):
		// A leading time or counter would otherwise be read as the first field.
		return fmt.Errorf(`has more than %d values; name each with samples.columns, and write "_" for one that is not read`, len(d.sampleColumns))
	case d.sampleColumns[column] < 0:
		return p.skip(3)
	}
	return p.read(d, &d.inputs[d.sampleColumns[column]])
}

// endSample ends the sample that is some places after the one whose time the message has, if it is timed.
func (d *Decoder) endSample(start int64, timed bool, places int) error {
	const day = 86400e9
	b, r := &d.burst, &d.draft
	elapsed := math.Round(float64(places) * b.step)
	switch {
	case r.timed && timed && r.Time < day && r.Time > -day && start > 365*day:
		return fmt.Errorf("its time seems to count from the message's; if so, set samples: offset: %q", d.timeName())
	case r.timed || !timed:
		return d.end()
	case b.hasOffset:
		elapsed = float64(b.offset)
	case b.step == 0 && b.count > 1:
		return errors.New("has no time; give the source a `rate`, or name a member with samples.rate, samples.interval or samples.offset")
	}
	if t := float64(start) + elapsed; t < minTime || t > maxTime {
		return errors.New("its time is not between the years 1800 and 2200")
	}
	r.timed = true
	err := d.end()
	if err == nil {
		d.batch.Records[len(d.batch.Records)-1].Time = start + int64(elapsed)
	}
	return err
}

// Excerpt returns the bytes to keep with each of a message's records, in case it is rejected. They
// are the whole message, unless so many copies of it would be out of proportion.
func Excerpt(message []byte, records int) []byte {
	const allowance = 4 << 20
	if records <= 1 || len(message)*records <= allowance {
		return message
	}
	return message[:allowance/records]
}
