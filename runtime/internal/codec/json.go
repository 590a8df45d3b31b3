package codec

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// jsonPayload reads a JSON object as a record, and a list or a run of objects as several.
type jsonPayload struct {
	scanner
	// known are the members of the last object, in order. Producers repeat themselves,
	// so comparing the next few bytes with the last time's replaces a look-up.
	known []member
}

type member struct {
	// spelling is the text from the end of the value before up to this one: `,"x":`.
	spelling []byte
	// A spelling of up to eight bytes is also in word, under mask.
	word, mask uint64
	input      *input  // nil if the member is not read
	branch     *branch // nil unless a path leads through it
	// loose is set if the name differs from the input's in case. An exact one goes first.
	loose bool
	// plain says if it is one of the commonest inputs, and nothing else besides.
	plain plainInput
}

type plainInput uint8

const (
	plainFloat plainInput = iota + 1
	plainKey
	plainTime
)

func (s *source) plainness(in *input) plainInput {
	switch {
	case in.role != 0 || in.date || s.Samples != nil && in.slot < 0:
	case in.slot >= 0 && s.fields[in.slot].Type.Kind == schemas.Float && !in.key && !in.time:
		return plainFloat
	case in.slot < 0 && in.key:
		return plainKey
	case in.slot < 0 && in.time:
		return plainTime
	}
	return 0
}

const (
	maxMembers  = 256
	maxSpelling = 128
)

func (p *jsonPayload) decode(d *Decoder, data []byte) error {
	p.data, p.pos = data, 0
	if !p.accept('[') {
		for {
			if err := p.record(d); err != nil {
				return err
			}
			if p.peek() != '{' {
				return p.finish()
			}
		}
	}
	for n, more := 1, !p.accept(']'); more; n++ {
		err := p.record(d)
		if err == nil {
			more, err = p.more(']')
		}
		if err != nil {
			return fmt.Errorf("record %d: %w", n, err)
		}
	}
	return p.finish()
}

func (s *scanner) finish() error {
	if s.peek(); s.pos < len(s.data) {
		return s.expected("the end")
	}
	return nil
}

func (p *jsonPayload) record(d *Decoder) error {
	d.begin()
	if err := p.members(d); err != nil {
		return err
	}
	return d.endMessage(p.data)
}

// members reads an object into the draft.
func (p *jsonPayload) members(d *Decoder) error {
	if !p.accept('{') {
		if p.pos == 0 && d.Format == "" && bytes.ContainsAny(p.data, ",;\t") && !bytes.ContainsAny(p.data, "{}") {
			return fmt.Errorf("%w; for a row without a header, set the source's `columns`", p.expected("an object"))
		}
		return p.expected("an object")
	}
	for n := 0; ; n++ {
		var m *member
		if start := p.pos; n < len(p.known) && p.known[n].begins(p.data[start:]) {
			m = &p.known[n]
			p.pos += len(m.spelling)
		} else if p.accept('}') {
			return nil
		} else {
			var err error
			if m, err = p.member(d, n, start); err != nil {
				return err
			}
		}
		switch m.plain {
		case plainFloat:
			if number, end := scanDecimal(p.data, p.pos); end > p.pos {
				d.draft.Values[m.input.slot] = schemas.FloatValue(number.float(p.data[p.pos:end]))
				p.pos = end
				continue
			}
		case plainKey:
			if err := p.key(d); err != nil {
				return d.inputError(m.input, err)
			}
			continue
		case plainTime:
			if err := p.time(d, m.input); err != nil {
				return d.inputError(m.input, err)
			}
			continue
		}
		if err := p.readMember(d, m); err != nil {
			return err
		}
	}
}

// begins reports whether text begins with the member's spelling.
func (m *member) begins(text []byte) bool {
	if m.mask != 0 && len(text) >= 8 {
		return little.Uint64(text)&m.mask == m.word
	}
	n := len(m.spelling)
	return n > 0 && len(text) >= n && string(text[:n]) == string(m.spelling)
}

// member reads the name of the n-th member, whose spelling begins at start, and remembers it.
func (p *jsonPayload) member(d *Decoder, n, start int) (*member, error) {
	if n > 0 && !p.accept(',') {
		return nil, p.expected(`"," or "}"`)
	}
	name, err := p.name()
	if err != nil {
		return nil, err
	}
	p.peek()
	if n = min(n, maxMembers); n == len(p.known) {
		p.known = append(p.known, member{})
	}
	m := &p.known[n]
	*m = member{spelling: m.spelling[:0]}
	if n < maxMembers && p.pos-start <= maxSpelling {
		m.spelling = append(m.spelling, p.data[start:p.pos]...)
	}
	if length := len(m.spelling); length <= 8 {
		var padded [8]byte
		copy(padded[:], m.spelling)
		m.word, m.mask = little.Uint64(padded[:]), 1<<(8*length)-1
	}
	i := slices.IndexFunc(d.inputs, func(in input) bool { return in.member == string(name) })
	if m.loose = i < 0; m.loose {
		i = slices.IndexFunc(d.inputs, func(in input) bool { return strings.EqualFold(in.member, view(name)) })
	}
	m.branch = d.root.find(step{view(name), -1})
	if i >= 0 {
		if m.input = &d.inputs[i]; !m.loose && m.branch == nil {
			m.plain = d.plainness(m.input)
		}
	}
	return m, nil
}

func (p *jsonPayload) readMember(d *Decoder, m *member) error {
	in, r, start := m.input, &d.draft, p.pos
	if in != nil && (!m.loose || (in.slot < 0 || r.Values[in.slot].IsNull()) && (!in.key || r.Key == "") && (!in.time || !r.timed)) {
		if err := p.read(d, in); err != nil || m.branch == nil {
			return err
		}
		p.pos = start
	}
	return p.walk(d, m.branch, 1)
}

// read reads the next value into the draft as an input.
func (p *jsonPayload) read(d *Decoder, in *input) error {
	var done bool
	var err error
	if d.Samples != nil {
		done, err = p.readForBurst(d, in)
	}
	p.peek()
	start := p.pos
	switch {
	case done:
	case in.key:
		err = p.key(d)
	case in.time || in.date:
		err = p.time(d, in)
	case in.slot < 0:
		err = p.skip(1)
	}
	if in.slot >= 0 && err == nil && !done {
		p.pos = start
		d.draft.Values[in.slot], err = p.value(d, &d.fields[in.slot].Type, 1)
	}
	if err != nil {
		return d.inputError(in, err)
	}
	return nil
}

func (p *jsonPayload) key(d *Decoder) error {
	text, err := p.text()
	if err != nil {
		return err
	}
	return d.setKey(text)
}

func (p *jsonPayload) time(d *Decoder, in *input) (err error) {
	p.peek()
	if number, end := scanDecimal(p.data, p.pos); end > p.pos && d.clock.layout == nil && d.Time.Date == "" && !d.Time.Kafka {
		d.draft.Time, err = d.clock.counted(number, p.data[p.pos:end])
		d.draft.timed, p.pos = true, end
		return err
	}
	text, err := p.text()
	if err != nil {
		return err
	}
	return d.setTime(in, bytes.TrimSpace(text))
}

// value reads a value of type t that lies inside depth lists and objects.
func (s *scanner) value(d *Decoder, t *schemas.Type, depth int) (schemas.Value, error) {
	c := s.peek()
	switch {
	case depth >= MaxDepth:
		return schemas.Value{}, jsontext.ErrTooDeep
	case c == '[' && manyNumbers(t):
		return s.numbers(d, t)
	case c == '[' && t.Kind == schemas.List:
		return s.list(d, t, depth)
	case c == '{' && t.Kind == schemas.Struct:
		return s.object(d, t, depth)
	case c == '[' && t.Kind <= schemas.String && depth == 1 && d.Samples == nil:
		return schemas.Value{}, fmt.Errorf("is a list, but the schema says %s; if it holds many samples, set the source's `samples`", t)
	case c == '[':
		return schemas.Value{}, fmt.Errorf("is a list, but the schema says %s", t)
	case c == '{':
		return schemas.Value{}, fmt.Errorf("is an object, but the schema says %s", t)
	case t.Numeric():
		if number, end := scanDecimal(s.data, s.pos); end > s.pos {
			text := s.data[s.pos:end]
			s.pos = end
			return numberValue(t, number, text)
		}
	}
	text, err := s.text()
	switch {
	case err != nil || text == nil:
		return schemas.Value{}, err
	case t.Kind > schemas.String:
		return schemas.Value{}, fmt.Errorf("%s is not a %s", quote(text), t)
	case t.Kind != schemas.String:
		text = bytes.TrimSpace(text)
	}
	return d.scalar(t, text)
}

// numbers reads a vector, or a matrix that is flat or a list of rows.
func (s *scanner) numbers(d *Decoder, t *schemas.Type) (schemas.Value, error) {
	d.floats = d.floats[:0]
	s.pos++
	if t.Kind == schemas.Vector || s.peek() != '[' {
		if err := s.row(d); err != nil {
			return schemas.Value{}, err
		}
		return d.shaped(t, 0)
	}
	rows, cols := 0, 0
	for more := true; more; rows++ {
		if !s.accept('[') {
			return schemas.Value{}, s.expected("a row in brackets")
		}
		err := s.row(d)
		if rows == 0 {
			cols = len(d.floats)
		}
		if err == nil && len(d.floats) != (rows+1)*cols {
			err = fmt.Errorf("has %d values, but the first row has %d", len(d.floats)-rows*cols, cols)
		}
		if err == nil {
			more, err = s.more(']')
		}
		if err != nil {
			return schemas.Value{}, fmt.Errorf("row %d: %w", rows+1, err)
		}
	}
	return d.shaped(t, rows)
}

// row appends the numbers up to the closing bracket to d.floats.
func (s *scanner) row(d *Decoder) (err error) {
	first := len(d.floats)
	for more := !s.accept(']'); more; {
		if len(d.floats) == MaxCells {
			return errTooManyCells
		}
		s.peek()
		if number, end := scanDecimal(s.data, s.pos); end > s.pos {
			d.floats = append(d.floats, number.float(s.data[s.pos:end]))
			s.pos = end
		} else if err := s.quotedNumber(d); err != nil {
			return fmt.Errorf("value %d: %w", len(d.floats)-first+1, err)
		}
		if more, err = s.more(']'); err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) quotedNumber(d *Decoder) error {
	text, err := s.text()
	if err != nil {
		return err
	}
	if text == nil {
		return errors.New("null is not a number")
	}
	return d.appendNumber(text)
}

func (d *Decoder) appendNumber(text []byte) error {
	number, plain, err := d.numbers.scan(text)
	if err == nil {
		d.floats = append(d.floats, number.float(plain))
	}
	return err
}

func (s *scanner) list(d *Decoder, t *schemas.Type, depth int) (schemas.Value, error) {
	s.pos++
	// d.items is a stack, as the items may be lists themselves.
	base := len(d.items)
	defer func() { d.items = d.items[:base] }()
	for more := !s.accept(']'); more; {
		if len(d.items) == MaxCells {
			return schemas.Value{}, errTooManyCells
		}
		item, err := s.value(d, t.Elem, depth+1)
		if err == nil {
			more, err = s.more(']')
		}
		if err != nil {
			return schemas.Value{}, fmt.Errorf("item %d: %w", len(d.items)-base+1, err)
		}
		d.items = append(d.items, item)
	}
	return schemas.ListValue(d.batch.values.copy(d.items[base:])), nil
}

func (s *scanner) object(d *Decoder, t *schemas.Type, depth int) (schemas.Value, error) {
	values := d.batch.values.take(len(t.Fields))
	clear(values)
	err := s.each(func(_ int, name []byte) (err error) {
		if i := t.Fields.Index(view(name)); i < 0 {
			err = s.skip(depth + 1)
		} else if values[i], err = s.value(d, &t.Fields[i].Type, depth+1); err != nil {
			err = fmt.Errorf("field %q: %w", t.Fields[i].Name, err)
		}
		return err
	})
	if err != nil {
		return schemas.Value{}, err
	}
	for i := range values {
		if values[i].IsNull() {
			if values[i], err = t.Fields[i].Type.FromNative(nil); err != nil {
				return schemas.Value{}, err
			}
		}
	}
	return schemas.StructValue(values), nil
}
