// Package signal holds the operators that condition sampled signals, take their
// spectra and describe them by features.
package signal

import (
	"embed"
	"fmt"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("signal", definitions)

// largest bounds the samples that the family takes, so that no sum of their
// fourth powers overflows and no NaN can follow.
const largest = 1e30

func checkSize(field string, samples ...float64) error {
	for _, x := range samples {
		if !(math.Abs(x) <= largest) {
			return fmt.Errorf("field %q: %g is too large for a sample (the limit is %g)", field, x, largest)
		}
	}
	return nil
}

// channel is a field of the input that holds a signal.
type channel struct {
	name string
	slot int
	typ  schemas.Type
}

func newChannel(s *operators.Spec, param, name string, kind schemas.Kind) channel {
	slot, typ := s.Slot(param, s.Inputs[0], name, kind.Type())
	return channel{name, slot, typ}
}

// newChannels finds the fields that a list names, or without one all those of a kind.
func newChannels(s *operators.Spec, param string, names []string, kind schemas.Kind) []channel {
	in := s.Inputs[0]
	if names == nil {
		for _, f := range in.Fields {
			if kind.Type().Accepts(f.Type) == nil {
				names = append(names, f.Name)
			}
		}
		if names == nil {
			s.Errorf("from", "%q gives no %s field (it gives %s)", in.Name, kind, in.Fields)
		}
	}
	var channels []channel
	for i, name := range names {
		at := family.Item(param, i)
		if slices.Contains(names[:i], name) {
			s.Errorf(at, "field %q is listed twice", name)
		}
		channels = append(channels, newChannel(s, at, name, kind))
	}
	return channels
}

// float is the type of what a filter makes of the channel.
func (ch channel) float() schemas.Type {
	return schemas.Type{Kind: schemas.Float, Unit: ch.typ.Unit, Optional: ch.typ.Optional}
}

// checkScalars comes before any change of state, so that a rejected record leaves no trace.
func checkScalars(channels []channel, r schemas.Record) error {
	for i := range channels {
		if err := checkSize(channels[i].name, r.Values[channels[i].slot].Float()); err != nil {
			return err
		}
	}
	return nil
}

// needs refuses a window whose length is known, and too short for what.
func (ch channel) needs(s *operators.Spec, param, what string, least int) {
	if n := ch.typ.Cols; n > 0 && n < least {
		s.Errorf(param, "%s needs %d samples, but field %q holds %d; make the window longer", what, least, ch.name, n)
	}
}
