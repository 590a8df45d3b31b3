package estimate

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

// maxMagnitude keeps the squares and products of readings far from overflow.
const maxMagnitude = 1e12

// numbers are the numeric fields that a model takes from a record.
type numbers []number

type number struct {
	name string
	slot int
}

// add appends a field. Only a measured one may be missing from a record.
func (list *numbers) add(s *operators.Spec, param string, in operators.Input, name, unit string, measured bool) {
	slot, t := s.Slot(param, in, name, schemas.Float.Type().In(unit))
	if t.Optional && !measured {
		s.Errorf(param, "field %q of %q can be missing; give it a default in the schema", name, in.Name)
	}
	*list = append(*list, number{name, slot})
}

func (list numbers) read(dst []float64, r schemas.Record) (missing kalman.Set, err error) {
	for i, field := range list {
		v := r.Values[field.slot]
		if v.IsNull() {
			missing.Add(i)
		}
		if dst[i] = v.Float(); !(math.Abs(dst[i]) <= maxMagnitude) {
			return 0, fmt.Errorf("field %q: %g is too large to be a reading; the most is %g", field.name, dst[i], maxMagnitude)
		}
	}
	return missing, nil
}

// reader turns one input's records into readings.
type reader struct {
	index   int // of the input's model
	numbers numbers
	label   string
	id      int // the slot that tells devices apart, or -1
	// place, if it is set, names the device and adds where it is.
	place func(reading *tracker.Reading, id schemas.Value) error
	names map[deviceID]string
}

type deviceID struct {
	number int64
	text   string
}

func (rd *reader) read(reading *tracker.Reading, r schemas.Record) (err error) {
	reading.Input, reading.Device = rd.index, rd.label
	if reading.Missing, err = rd.numbers.read(reading.Values[:], r); err != nil {
		return err
	}
	if rd.place != nil {
		return rd.place(reading, r.Values[rd.id])
	}
	if rd.id >= 0 {
		reading.Device = rd.device(r.Values[rd.id])
	}
	return nil
}

// device names a device, and allocates only the first time.
func (rd *reader) device(v schemas.Value) string {
	id := deviceID{text: v.Str()}
	if v.Kind() == schemas.Int {
		id.number = v.Int()
	}
	name, ok := rd.names[id]
	if ok {
		return name
	}
	if rd.names == nil || len(rd.names) >= 4096 {
		rd.names = map[deviceID]string{}
	}
	if name = rd.label + " " + id.text; v.Kind() == schemas.Int {
		name += strconv.FormatInt(id.number, 10)
	}
	id.text = strings.Clone(id.text) // the record's text is borrowed
	rd.names[id] = name
	return name
}
