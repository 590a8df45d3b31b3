package signal

import (
	"errors"
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/radar"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("microdoppler", newMicroDoppler) }

type microDoppler struct {
	doppler, distance, spread channel
	describer                 radar.Describer
	chosen                    []int // indexes into radar.Names
	described
}

func newMicroDoppler(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Rate, Resolution float64
		Features, Keep   []string
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	op := &microDoppler{
		doppler:   newChannel(s, "from", "doppler", schemas.Matrix),
		distance:  newChannel(s, "from", "range", schemas.Vector),
		spread:    newChannel(s, "from", "spread", schemas.Vector),
		describer: radar.Describer{Rate: p.Rate, SpeedStep: p.Resolution},
	}
	op.distance.needs(s, "from", "a spectrogram", radar.Least)
	if n := op.doppler.typ.Cols; n > 0 && n < radar.Least {
		s.Errorf("from", "a frame needs %d Doppler bins, but has %d; raise the speed or the size of the fmcw node", radar.Least, n)
	}
	if p.Features == nil {
		p.Features = radar.Names
	}
	for i, name := range p.Features {
		param, index := family.Item("features", i), slices.Index(radar.Names, name)
		if index < 0 {
			s.Errorf(param, "unknown feature %q%s (`fuseline operators microdoppler` lists them)", name, suggest.Hint(name, radar.Names))
		}
		op.chosen = append(op.chosen, index)
		op.add(s, param, schemas.Float.Field(name))
	}
	op.finish(s, p.Keep)
	return op, op.fields
}

func (op *microDoppler) Process(c *operators.Context, _ int, r schemas.Record) error {
	doppler := r.Values[op.doppler.slot]
	frames, bins := doppler.Shape()
	if frames < radar.Least || bins < radar.Least {
		op.short.N++
		return nil
	}
	s := radar.Spectrogram{Doppler: doppler.Floats(), Bins: bins, Range: r.Values[op.distance.slot].Floats(), Spread: r.Values[op.spread.slot].Floats()}
	if len(s.Range) != frames || len(s.Spread) != frames {
		return fmt.Errorf("doppler has %d frames, but range has %d and spread %d", frames, len(s.Range), len(s.Spread))
	}
	if err := errors.Join(checkSize("doppler", s.Doppler...), checkSize("range", s.Range...), checkSize("spread", s.Spread...)); err != nil {
		return err
	}
	all := op.describer.Describe(s)
	for i, index := range op.chosen {
		op.values[i] = schemas.FloatValue(all[index])
	}
	op.emit(c, r)
	return nil
}
