package estimate

import (
	"encoding/json"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

type predictParams struct {
	Models            []string `json:"-"`
	Input, Step, Turn string
	Process           json.RawMessage
	Slack, Limit      map[string]float64
	Wander, Noise     float64
	tracker.StepTurn
	Next     operators.Ordered[string]
	Controls operators.Ordered[float64]
}

var motionModels = []string{"stepTurn", "velocity", "expression"}

func (p *predictParams) UnmarshalJSON(data []byte) (err error) {
	type plain predictParams
	p.Models, err = decodeModels(data, (*plain)(p), motionModels)
	return err
}

func (b *builder) buildPrediction() {
	p, c := &b.Predict, &b.config.Predict
	var controls, units []string
	switch b.motion {
	case "stepTurn":
		c.Model, c.Turns = &p.StepTurn, true
		controls, units = []string{p.Step, p.Turn}, []string{"m", "rad"}
	case "velocity":
		c.Model = &tracker.Velocity{Noise: p.Noise}
	default:
		if len(p.Controls) > kalman.MaxState {
			b.Errorf("predict.expression.controls", "there are %d controls, and the most is %d", len(p.Controls), kalman.MaxState)
			return
		}
		c.Model = b.formulaMotion()
		controls, units = p.Controls.Names(), make([]string, len(p.Controls))
	}
	if c.Controls = len(controls); c.Controls > 0 {
		if i, ok := b.input("predict.input", p.Input); ok {
			b.op.odometry = i
			for k, name := range controls {
				b.op.controls.add(b.Spec, "predict", b.Inputs[i], name, units[k], false)
			}
		}
	}

	names := b.variables.Names()
	var process, slack kalman.Vec
	for i := range names {
		switch {
		case i < 2:
			process[i], slack[i] = 0.005, 0.05
		case i == b.config.Weight:
			process[i] = 0.05
		default:
			process[i], slack[i] = 0.005, 0.5
		}
	}
	c.Wander = p.Wander
	c.Process = b.covariance("predict.process", p.Process, names, process)
	c.Slack = b.byName("predict.slack", p.Slack, names, slack)
	c.Limit = b.byName("predict.limit", p.Limit, controls, tracker.Control{})
}

func (b *builder) formulaMotion() tracker.Motion {
	p, m := &b.Predict, &tracker.FormulaMotion{}
	scope := b.scope("predict.expression.controls", append(p.Controls.Names(), "dt"))
	for _, control := range p.Controls {
		m.Noise = append(m.Noise, control.Value)
	}
	for _, variable := range b.variables {
		i := slices.Index(p.Next.Names(), variable.Name)
		if i < 0 { // the weight stays as it is
			m.Next = append(m.Next, func(x *kalman.Vec, _ *tracker.Control, _ float64) float64 { return x[b.config.Weight] })
			continue
		}
		next := b.Number("predict.expression.next."+variable.Name, p.Next[i].Value, scope.Input)
		m.Next = append(m.Next, func(x *kalman.Vec, u *tracker.Control, dt float64) float64 {
			scope.values[len(scope.values)-1] = schemas.FloatValue(dt)
			return scope.eval(next, x, u[:len(m.Noise)])
		})
	}
	return m
}

// scope is what a model's expressions see: the state's variables, then other numbers.
type scope struct {
	operators.Input
	variables int
	values    []schemas.Value
}

func (b *builder) scope(param string, others []string) *scope {
	fields := slices.Clone(b.variables)
	for _, name := range others {
		if fields.Index(name) >= 0 {
			b.Errorf(param, "%q is the name of a variable too; rename the field with a map node", name)
		}
		fields = append(fields, schemas.Float.Field(name))
	}
	return &scope{operators.Input{Name: "the model", Fields: fields}, len(b.variables), make([]schemas.Value, len(fields))}
}

// eval gives NaN where the expression has no value, which the filter then passes over.
func (s *scope) eval(e *operators.Expr, x *kalman.Vec, others []float64) float64 {
	for i := range s.variables {
		s.values[i] = schemas.FloatValue(x[i])
	}
	for i, v := range others {
		s.values[s.variables+i] = schemas.FloatValue(v)
	}
	v, err := e.Eval(schemas.Record{Values: s.values})
	if err != nil || v.IsNull() {
		return math.NaN()
	}
	return v.Float()
}
