package estimate

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/operators/internal/tilemap"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

type observeParams struct {
	Models                       []string `json:"-"`
	Label, ID, Distance          string
	Bias, SharedBias, Drift      float64
	Noise                        json.RawMessage
	Cells, At, Using, Angles     []string
	Map                          tilemap.Map
	Footprint, Bounce, MinWeight float64
	Anchors                      map[string][2]float64
	Measures                     operators.Ordered[string]
}

var observationModels = []string{"tiles", "range", "position", "expression"}

func (p *observeParams) UnmarshalJSON(data []byte) (err error) {
	type plain observeParams
	p.Models, err = decodeModels(data, (*plain)(p), observationModels)
	return err
}

// observer builds one input's model and its reader.
type observer struct {
	*builder
	*observeParams
	param string
	in    operators.Input
	*reader
}

func (b *builder) buildObservers() {
	if len(b.Observe) == 0 {
		b.Errorf("observe", `is empty; say what an input measures, as in observe: gauge: tiles: {}`)
	}
	b.op.readers = make([]reader, len(b.Inputs))
	for _, name := range slices.Sorted(maps.Keys(b.Observe)) {
		i, ok := b.input("observe."+name, name)
		if !ok {
			continue
		}
		if i == b.op.odometry {
			b.Errorf("observe."+name, "%q is the odometry; to observe it too, list it in from again under another name", name)
			continue
		}
		model, ok := b.model("observe."+name, b.Observe[name].Models, observationModels)
		if !ok {
			continue
		}
		o := observer{b, b.Observe[name], "observe." + name + "." + model, b.Inputs[i], &b.op.readers[i]}
		o.index = len(b.config.Inputs)
		b.config.Inputs = append(b.config.Inputs, tracker.Input{Model: o.build(model), Bias: o.Bias, SharedBias: o.SharedBias, Drift: o.Drift})
		b.DeclareShape(name, model)
	}
	if b.Failed() {
		return
	}
	for i, in := range b.Inputs {
		if i != b.op.odometry && b.Observe[in.Name] == nil {
			b.Errorf("from."+in.Name, "input %q is not used; say what it measures in observe.%[1]s, or remove it", in.Name)
		}
	}
}

func (o *observer) build(model string) tracker.Observer {
	o.label, o.id = cmp.Or(o.Label, o.ID, o.in.Name), -1
	if other, taken := o.labels[o.label]; taken {
		o.Errorf(o.param, "its devices and those of %q would both be called %q; give one of them a label", other, o.label)
	}
	o.labels[o.label] = o.in.Name
	if o.ID != "" {
		var t schemas.Type
		o.id, t = o.Slot(o.param+".id", o.in, o.ID, schemas.Type{})
		if o.id >= 0 && (t.Kind != schemas.Int && t.Kind != schemas.String || t.Optional) {
			o.Errorf(o.param+".id", "field %q must be an int or a string that every record has", o.ID)
		}
	}
	switch model {
	case "tiles":
		return o.tiles()
	case "range":
		return o.ranges()
	case "position":
		o.fields("at", o.At, "m", true)
		return tracker.NewPosition(o.covariance(o.param+".noise", o.Noise, []string{"x", "y"}, kalman.Vec{}))
	}
	return o.formula()
}

func (o *observer) fields(param string, names []string, unit string, measured bool) {
	for _, name := range names {
		o.numbers.add(o.Spec, o.param+"."+param, o.in, name, unit, measured)
	}
}

func (o *observer) variance() float64 {
	return o.covariance(o.param+".noise", o.Noise, []string{"a reading"}, kalman.Vec{})[0][0]
}

func (o *observer) tiles() tracker.Observer {
	o.fields("cells", o.Cells, "kg", true)
	if err := o.Map.Index(); err != nil {
		o.Errorf(o.param+".map", "%v", err)
	}
	if o.Footprint >= o.Map.Size {
		o.Errorf(o.param+".footprint", "%g m does not fit on a tile of %g m; make it smaller", o.Footprint, o.Map.Size)
	}
	m := &tracker.Tiles{
		Size: o.Map.Size, Footprint: o.Footprint, Variance: o.variance(), Bounce: o.Bounce,
		MinWeight: o.MinWeight, Weight: o.config.Weight, Cells: map[string]*[4]string{},
	}
	var devices []string
	for _, tile := range o.Map.Tiles {
		device, cells := fmt.Sprint(o.label, " ", tile.ID), new([4]string)
		for i, cell := range o.Cells {
			cells[i] = device + " cell " + cell
		}
		devices, m.Cells[device] = append(devices, device), cells
	}
	o.place = func(reading *tracker.Reading, id schemas.Value) error {
		i, err := o.Map.Find(id)
		if err == nil {
			tile := o.Map.Tiles[i]
			reading.Device, reading.Values[tracker.TileColumn], reading.Values[tracker.TileRow] = devices[i], float64(tile.Col), float64(tile.Row)
		}
		return err
	}
	return m
}

func (o *observer) ranges() tracker.Observer {
	o.fields("distance", []string{o.Distance}, "m", true)
	if o.Anchors == nil {
		o.fields("at", o.At, "m", false)
		return &tracker.Range{Variance: o.variance()}
	}
	places := map[string][2]float64{}
	for id, at := range o.Anchors {
		places[o.label+" "+id] = at
	}
	o.place = func(reading *tracker.Reading, id schemas.Value) error {
		reading.Device = o.device(id)
		at, ok := places[reading.Device]
		if !ok {
			return fmt.Errorf("%s has no known place; add it to %s.anchors", reading.Device, o.param)
		}
		copy(reading.Values[1:], at[:])
		return nil
	}
	return &tracker.Range{Variance: o.variance()}
}

func (o *observer) formula() tracker.Observer {
	m := &tracker.Formula{Names: o.Measures.Names()}
	n := len(m.Names)
	if n == 0 || n > kalman.MaxState || n+len(o.Using) > tracker.MaxValues {
		o.Errorf(o.param+".measures", "must have 1 to %d fields, and at most %d together with those in using", kalman.MaxState, tracker.MaxValues)
		return m
	}
	for _, name := range o.Angles {
		if !slices.Contains(m.Names, name) {
			o.Errorf(o.param+".angles", "%q is not one of the fields in measures", name)
		}
	}
	o.fields("measures", m.Names, "", true)
	o.fields("using", o.Using, "", false)
	m.Noise = o.covariance(o.param+".noise", o.Noise, m.Names, kalman.Vec{})
	scope := o.scope(o.param+".using", o.Using)
	for i, measure := range o.Measures {
		predict, angle := o.Number(o.param+".measures."+measure.Name, measure.Value, scope.Input), slices.Contains(o.Angles, measure.Name)
		m.Predict = append(m.Predict, func(x *kalman.Vec, r *tracker.Reading) float64 {
			predicted := scope.eval(predict, x, r.Values[n:n+len(o.Using)])
			if angle { // the turn of the circle that is nearest the reading
				return r.Values[i] + math.Remainder(predicted-r.Values[i], 2*math.Pi)
			}
			return predicted
		})
	}
	return m
}
