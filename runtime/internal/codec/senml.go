package codec

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// senmlPayload reads a SenML pack in JSON (RFC 8428). The end of a measurement's full name
// is a field and the start is the key. Those of one key and time make a record.
type senmlPayload struct {
	scanner
	entry        senmlEntry
	measurements []measurement
	name, number []byte
}

// A senmlEntry is one object of a pack, with the base fields of those before it.
type senmlEntry struct {
	baseName, baseUnit, name, unit, text []byte
	baseTime, time                       int64
	baseValue, baseSum, value, sum       float64
	hasText, hasValue, hasSum            bool
}

type measurement struct {
	key   string
	time  int64
	slot  int
	value schemas.Value
}

func (p *senmlPayload) decode(d *Decoder, data []byte) error {
	p.data, p.pos, p.measurements = data, 0, p.measurements[:0]
	e := &p.entry
	e.baseName, e.baseUnit, e.baseTime, e.baseValue, e.baseSum = e.baseName[:0], e.baseUnit[:0], 0, 0, 0
	if p.peek() != '[' {
		return p.expected("a SenML pack in brackets")
	}
	entries := 0
	err := p.each(func(i int, _ []byte) error {
		entries++
		err := p.readEntry(d)
		if err == nil && (e.hasText || e.hasValue || e.hasSum) {
			err = p.measure(d)
		}
		if err != nil {
			return fmt.Errorf("SenML record %d: %w", i+1, err)
		}
		return nil
	})
	if err = cmp.Or(err, p.finish()); err != nil {
		return err
	}
	if len(p.measurements) == 0 && entries > 0 {
		return fmt.Errorf("no SenML name ends in one of the fields %s (the last is %s%s); say which does with fields: NAME: path",
			quoteAll(d.fields.Names()), e.baseName[:min(len(e.baseName), 80)], e.name[:min(len(e.name), 80)])
	}
	return p.gather(d)
}

func (p *senmlPayload) readEntry(d *Decoder) error {
	e := &p.entry
	e.name, e.unit, e.time, e.hasText, e.hasValue, e.hasSum = e.name[:0], e.unit[:0], 0, false, false, false
	if p.peek() != '{' {
		return p.expected("an object")
	}
	return p.each(func(_ int, label []byte) (err error) {
		switch string(label) {
		case "bn":
			err = p.keep(&e.baseName, MaxKey)
		case "n":
			err = p.keep(&e.name, MaxKey)
		case "bu":
			err = p.keep(&e.baseUnit, MaxKey)
		case "u":
			err = p.keep(&e.unit, MaxKey)
		case "vs", "vb", "vd":
			e.hasText, err = true, p.keep(&e.text, MaxMessage)
		case "bt":
			e.baseTime, err = p.seconds(d)
		case "t":
			e.time, err = p.seconds(d)
		case "bv":
			e.baseValue, err = p.float(d)
		case "bs":
			e.baseSum, err = p.float(d)
		case "v":
			e.hasValue = true
			e.value, err = p.float(d)
		case "s":
			e.hasSum = true
			e.sum, err = p.float(d)
		case "bver":
			const version, withSecondaryUnits = 10, 26
			if n, err := p.float(d); err != nil || n > version && n != withSecondaryUnits {
				return cmp.Or(err, fmt.Errorf("SenML version %v is not known here", n))
			}
		default:
			if strings.HasSuffix(view(label), "_") {
				return fmt.Errorf("%s must be understood, and is not", quote(label))
			}
			err = p.skip(2)
		}
		return err
	})
}

func (p *senmlPayload) keep(dst *[]byte, limit int) error {
	text, err := p.text()
	if len(text) > limit {
		return fmt.Errorf("%s is beyond the limit of %d bytes", quote(text), limit)
	}
	*dst = append((*dst)[:0], text...)
	return err
}

func (p *senmlPayload) float(d *Decoder) (float64, error) {
	number, text, err := p.scanner.number(d)
	return number.float(text), err
}

func (p *senmlPayload) seconds(d *Decoder) (int64, error) {
	number, text, err := p.scanner.number(d)
	t, _, fits := number.shifted(unitDigits["s"])
	if err == nil && (!fits || t > 4e18 || t < -4e18) {
		err = fmt.Errorf("%.40s is not a time in seconds, as SenML has them", text)
	}
	return t, err
}

// measure adds the entry to the measurements, if it is of one of the fields.
func (p *senmlPayload) measure(d *Decoder) error {
	const separators = ":/._-"
	e := &p.entry
	p.name = append(append(p.name[:0], e.baseName...), e.name...)
	var found *input
	var device string
	for i := range d.inputs {
		in := &d.inputs[i]
		before, ok := strings.CutSuffix(view(p.name), in.member)
		// After "-" or "_" comes the rest of a word: heart_rate is no rate.
		whole := ok && (len(before) == 0 || len(before) == len(e.baseName) || strings.IndexByte(separators[:3], before[len(before)-1]) >= 0)
		if whole && in.slot >= 0 && (found == nil || len(in.member) > len(found.member)) {
			found, device = in, strings.TrimRight(before, separators)
		}
	}
	if found == nil {
		return nil
	}
	if len(p.measurements) == MaxSamples {
		return fmt.Errorf("the pack has more than the limit of %d measurements", MaxSamples)
	}
	m := measurement{slot: found.slot}
	var err error
	if m.value, err = p.fieldValue(d, found.slot); err != nil {
		return d.fieldError(found.slot, err)
	}
	if m.time, err = senmlTime(d, e.baseTime+e.time); err == nil && device != "" {
		err = d.setKey(p.name[:len(device)])
		m.key = d.draft.Key
	}
	p.measurements = append(p.measurements, m)
	return err
}

// senmlUnits gives the usual spellings of the units that SenML names otherwise.
var senmlUnits = map[string][]string{
	"Cel": {"degC", "C"}, "beat/min": {"bpm"}, "1/min": {"bpm"}, "%RH": {"percent"}, "%EL": {"percent"}, "/100": {"percent"}, "lx": {"lux"}, "Ohm": {"ohm", "Ω"},
}

func (p *senmlPayload) fieldValue(d *Decoder, slot int) (schemas.Value, error) {
	e, t := &p.entry, &d.fields[slot].Type
	unit := cmp.Or(view(e.unit), view(e.baseUnit))
	switch {
	case t.Kind > schemas.String:
		return schemas.Value{}, fmt.Errorf("SenML has single values, but the schema says %s", t)
	case unit != "" && t.Unit != "" && unit != t.Unit && !d.rules[slot].scaled && !slices.Contains(senmlUnits[unit], t.Unit) && schemas.CanonicalUnit(unit) != t.Unit:
		return schemas.Value{}, fmt.Errorf("is in %s, but %s is expected; convert it with the field's scale, which may be 1", unit, t.Unit)
	case e.hasText:
		return d.scalar(t, e.text)
	case e.hasValue:
		p.number = jsontext.AppendReading(p.number[:0], e.baseValue+e.value, 64)
	default:
		p.number = jsontext.AppendReading(p.number[:0], e.baseSum+e.sum, 64)
	}
	return d.plainScalar(t, p.number)
}

func senmlTime(d *Decoder, t int64) (int64, error) {
	const absolute = 1 << 28 * 1e9
	switch now := d.message.Timestamp; {
	case now != 0 && d.Time.Kafka:
		return now, nil
	case t >= absolute:
	case now != 0:
		t += now
	case d.clock.relative:
		t += d.clock.start
	default:
		return 0, errors.New("its time counts from when it was sent, which a file does not say; set time.start")
	}
	if t < minTime || t > maxTime {
		return 0, errors.New("its time is not between the years 1800 and 2200")
	}
	return t, nil
}

// gather makes a record of the measurements of each key and time.
func (p *senmlPayload) gather(d *Decoder) error {
	slices.SortStableFunc(p.measurements, func(a, b measurement) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.key, b.key)) })
	for rest := p.measurements; len(rest) > 0; {
		d.begin()
		r, first := &d.draft, rest[0]
		r.Key, r.Time, r.timed = first.key, first.time, true
		for ; len(rest) > 0 && rest[0].key == first.key && rest[0].time == first.time && r.Values[rest[0].slot].IsNull(); rest = rest[1:] {
			r.Values[rest[0].slot] = rest[0].value
		}
		if err := d.end(); err != nil {
			return fmt.Errorf("among the SenML records of one name and time, %w", err)
		}
	}
	return nil
}
