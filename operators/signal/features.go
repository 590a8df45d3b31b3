package signal

import (
	"fmt"
	"slices"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/feature"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("features", newFeatures) }

type features struct {
	workspace *feature.Workspace
	signals   []*sampled
	measures  []measure
	described
}

// sampled is a field, or its last samples. All its features share one window.
type sampled struct {
	channel
	last, least int
	window      *feature.Window
	length      int
}

type measure struct {
	feature.Feature
	of, with *sampled
}

type featureGroup struct {
	Fields, Features []string
	Last             int
}

func newFeatures(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		feature.Settings
		Groups []featureGroup
		Keep   []string
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	if !slices.IsSorted(p.Bands[:]) {
		s.Errorf("bands", "the edges %v are not in rising order", p.Bands)
	}
	p.Wavelet = checkWavelet(s, p.Wavelet)
	op := &features{workspace: feature.NewWorkspace(p.Settings)}
	for i, g := range p.Groups {
		op.addGroup(s, family.Item("groups", i), g)
	}
	usesBands := slices.ContainsFunc(op.measures, func(m measure) bool { return m.Name == "power_high" })
	if usesBands && p.Bands[2] >= p.Rate/2 {
		s.Errorf("rate", "power_high starts at %v Hz, which is not below half the sample rate; lower the edges in bands", p.Bands[2])
	}
	op.finish(s, p.Keep)
	return op, op.fields
}

func (op *features) addGroup(s *operators.Spec, param string, g featureGroup) {
	var chosen []feature.Feature
	longest := feature.Feature{Least: 1}
	for i, name := range g.Features {
		found, at := feature.Select(name), fmt.Sprint(param, ".features.", i)
		if len(found) == 0 {
			s.Errorf(at, "unknown feature %q%s (`fuseline operators features` lists them)", name, suggest.Hint(name, feature.Names()))
		}
		for _, f := range found {
			if f.Least > longest.Least {
				longest = f
			}
			if f.OfPair != nil && f.Name == name && len(g.Fields) == 1 {
				s.Errorf(at, "%s compares fields, so its group needs two or more", name)
			}
			if !slices.ContainsFunc(chosen, func(c feature.Feature) bool { return c.Name == f.Name }) {
				chosen = append(chosen, f)
			}
		}
	}
	if g.Last > 0 && g.Last < longest.Least {
		s.Errorf(param+".last", "%s needs %d samples, but last is %d", longest.Name, longest.Least, g.Last)
	}
	if g.Last > longest.Least {
		longest = feature.Feature{Name: "last", Least: g.Last}
	}
	var signals []*sampled
	for _, ch := range newChannels(s, param+".fields", g.Fields, schemas.Vector) {
		if len(signals) == 0 || ch.typ.Cols != signals[0].typ.Cols {
			ch.needs(s, param, longest.Name, longest.Least)
		}
		signals = append(signals, op.signal(ch, g.Last, longest.Least))
	}
	for i, sig := range signals {
		for _, f := range chosen {
			m, name := measure{Feature: f, of: sig}, sig.name
			if f.OfPair != nil {
				if len(signals) < 3 && i == len(signals)-1 {
					continue // one field has no pair, and two have only one
				}
				m.with = signals[(i+1)%len(signals)]
				name += "_" + m.with.name
			}
			op.measures = append(op.measures, m)
			op.add(s, param, schemas.Float.Field(name+"_"+f.Name))
		}
	}
}

func (op *features) signal(ch channel, last, least int) *sampled {
	for _, sig := range op.signals {
		if sig.name == ch.name && sig.last == last {
			sig.least = max(sig.least, least)
			return sig
		}
	}
	sig := &sampled{channel: ch, last: last, least: least, window: op.workspace.NewWindow()}
	op.signals = append(op.signals, sig)
	return sig
}

func (op *features) Process(c *operators.Context, _ int, r schemas.Record) error {
	for _, sig := range op.signals {
		x := r.Values[sig.slot].Floats()
		if len(x) < sig.least {
			op.short.N++
			return nil
		}
		if sig.last > 0 {
			x = x[len(x)-sig.last:]
		}
		if err := checkSize(sig.name, x...); err != nil {
			return err
		}
		sig.window.Set(x)
		sig.length = len(x)
	}
	for i := range op.measures {
		switch m := &op.measures[i]; {
		case m.with == nil:
			op.values[i] = schemas.FloatValue(m.Of(m.of.window))
		case m.of.length == m.with.length:
			op.values[i] = schemas.FloatValue(m.OfPair(m.of.window, m.with.window))
		default:
			return fmt.Errorf("%s needs windows of one length, but %q holds %d samples and %q %d",
				m.Name, m.of.name, m.of.length, m.with.name, m.with.length)
		}
	}
	op.emit(c, r)
	return nil
}

// described is the output of an operator that makes features: those, then the
// fields that it keeps.
type described struct {
	fields schemas.Fields
	values []schemas.Value
	kept   []int
	short  *operators.Counter
}

func (d *described) add(s *operators.Spec, param string, f schemas.Field) {
	if d.fields.Index(f.Name) >= 0 && !s.Failed() {
		s.Errorf(param, "the output would have %q twice; ask for it once", f.Name)
	}
	d.fields = append(d.fields, f)
}

func (d *described) finish(s *operators.Spec, keep []string) {
	var kept schemas.Fields
	d.kept, kept = family.Pick(s, "keep", s.Inputs[0], keep)
	for i, f := range kept {
		d.add(s, family.Item("keep", i), f)
	}
	d.values, d.short = make([]schemas.Value, len(d.fields)), shortWindows(s)
}

func (d *described) emit(c *operators.Context, r schemas.Record) {
	for i, slot := range d.kept {
		d.values[len(d.values)-len(d.kept)+i] = r.Values[slot]
	}
	c.Emit(r.Time, d.values)
}
