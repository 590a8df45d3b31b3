package estimate

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

type estimateParams struct {
	Predict  predictParams
	Observe  map[string]*observeParams
	Residual struct {
		Test              string
		FalseAlarm, Adapt float64
	}
	Exclude struct {
		Method           string
		Lasting, Recover int
	}
	Update struct {
		Method             string
		Cutoff, Confidence float64
	}
	Start struct {
		Mean   map[string]float64
		Spread json.RawMessage
	}
	Gather, MaxAge, LostAfter schemas.Duration
}

var strategies = map[string]tracker.Strategy{"none": tracker.None, "bank": tracker.Bank, "isolate": tracker.Isolate}

// builder turns an estimate node's parameters into a tracker.
type builder struct {
	*operators.Spec
	estimateParams
	op        *estimate
	motion    string // the name of the motion model
	config    tracker.Config
	variables schemas.Fields
	labels    map[string]string // by label, the input that has it
}

func newEstimate(s *operators.Spec) (operators.Operator, schemas.Fields) {
	b := &builder{Spec: s, labels: map[string]string{}}
	if !s.Decode(&b.estimateParams) {
		return nil, nil
	}
	b.op = &estimate{gather: int64(b.Gather), maxAge: int64(b.MaxAge), odometry: -1, dropped: s.Counter("stale")}
	b.config = tracker.Config{
		FalseAlarm: b.Residual.FalseAlarm, ByKLD: b.Residual.Test == "kld", Adapt: b.Residual.Adapt,
		Exclude: strategies[b.Exclude.Method], Lasting: b.Exclude.Lasting, Recover: b.Exclude.Recover,
		Confidence: b.Update.Confidence, LostAfter: b.LostAfter.Seconds(),
	}
	if b.Update.Method == "huber" {
		b.config.Huber = b.Update.Cutoff
	}
	if b.LostAfter <= 0 {
		s.Errorf("lostAfter", `must be longer than 0, such as "1s"`)
	}
	var ok bool
	if b.motion, ok = b.model("predict", b.Predict.Models, motionModels); !ok || !b.buildVariables() {
		return nil, nil
	}
	b.buildPrediction()
	b.buildObservers()
	b.buildStart()
	s.DeclareShape(b.variables.Names())
	b.op.tracker = tracker.New(b.config)
	return b.op, slices.Concat(b.variables, reportFields(len(b.variables)))
}

// buildVariables lists the state: the motion model's variables, then the weight if tiles measure it.
func (b *builder) buildVariables() bool {
	add := func(name, unit string) { b.variables = append(b.variables, schemas.Float.Type().In(unit).Field(name)) }
	add("x", "m")
	add("y", "m")
	switch b.motion {
	case "stepTurn":
		add("heading", "rad")
	case "velocity":
		add("vx", "m/s")
		add("vy", "m/s")
	default:
		names := b.Predict.Next.Names()
		if !slices.Contains(names, "x") || !slices.Contains(names, "y") {
			b.Errorf("predict.expression.next", "must define x and y, the position")
			return false
		}
		for _, name := range names {
			if name == "dt" || name == "weight" || reportFields(0).Index(name) >= 0 {
				b.Errorf("predict.expression.next."+name, "%q has another meaning in this node; rename the variable", name)
				return false
			}
			if b.variables.Index(name) < 0 {
				add(name, "")
			}
		}
	}
	for _, o := range b.Observe {
		if slices.Contains(o.Models, "tiles") && b.config.Weight == 0 {
			b.config.Weight = len(b.variables)
			add("weight", "kg")
		}
	}
	if len(b.variables) > kalman.MaxState {
		b.Errorf("predict.expression.next", "the state has %d variables (%s), and the most is %d", len(b.variables), strings.Join(b.variables.Names(), ", "), kalman.MaxState)
		return false
	}
	return true
}

func (b *builder) buildStart() {
	c, names := &b.config, b.variables.Names()
	given := func(name string) bool { _, ok := b.Start.Mean[name]; return ok }
	if given("x") != given("y") {
		b.Errorf("start.mean", "give both x and y, or neither")
	}
	c.Placed, c.Oriented = given("x"), !c.Predict.Turns || given("heading")
	var mean, spread kalman.Vec
	for i, name := range names {
		switch {
		case name == "weight" && given(name):
			spread[i] = 5
		case name == "weight":
			mean[i], spread[i] = 75, 30
		case given(name):
			spread[i] = 0.1
		case i < 2:
			spread[i] = 10
		case c.Predict.Turns:
			spread[i] = math.Sqrt(tracker.UnknownHeading)
		default:
			spread[i] = 1
		}
	}
	c.Start = kalman.Gaussian{N: len(names), Mean: b.byName("start.mean", b.Start.Mean, names, mean)}
	c.Start.Cov = b.covariance("start.spread", b.Start.Spread, names, spread)
}

// byName returns the defaults with the given values in the places of their names.
func (b *builder) byName(param string, given map[string]float64, names []string, values kalman.Vec) kalman.Vec {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		switch i := family.Position(b.Spec, param+"."+name, "name", name, names); {
		case i < 0:
		case math.Abs(given[name]) > maxMagnitude:
			b.Errorf(param+"."+name, "%g is too large; the most is %g", given[name], maxMagnitude)
		default:
			values[i] = given[name]
		}
	}
	return values
}

// covariance reads one standard deviation for all, some by name, or a whole matrix.
func (b *builder) covariance(param string, given json.RawMessage, names []string, spread kalman.Vec) (cov kalman.Mat) {
	var all float64
	var named map[string]float64
	var rows [][]float64
	switch {
	case json.Unmarshal(given, &rows) == nil:
		return b.matrix(param, rows, names)
	case json.Unmarshal(given, &named) == nil:
		spread = b.byName(param, named, names, spread)
	case json.Unmarshal(given, &all) == nil:
		for i := range names {
			spread[i] = all
		}
	}
	for i, name := range names {
		if cov[i][i] = spread[i] * spread[i]; spread[i] <= 0 || cov[i][i] == 0 {
			b.Errorf(param, "the standard deviation of %s is %g, so the covariance is not positive definite; give one above 0", name, spread[i])
		}
	}
	return cov
}

func (b *builder) matrix(param string, rows [][]float64, names []string) (cov kalman.Mat) {
	n := len(names)
	if len(rows) != n || slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != n }) {
		b.Errorf(param, "the covariance must be %d by %[1]d, in the order %s", n, strings.Join(names, ", "))
		return cov
	}
	for i, row := range rows {
		copy(cov[i][:], row)
		for j := range i {
			if math.Abs(row[j]-rows[j][i]) > 1e-9*math.Abs(row[j]) {
				b.Errorf(param, "the covariance is not symmetric: %s with %s is %g one way and %g the other", names[j], names[i], rows[j][i], row[j])
				return cov
			}
		}
	}
	if !cov.PositiveDefinite(n) {
		b.Errorf(param, "the covariance is not positive definite; make each variance larger than 0 and the covariances between variables smaller")
	}
	return cov
}

// input finds an input by its name in from.
func (b *builder) input(param, name string) (int, bool) {
	var names []string
	for i, in := range b.Inputs {
		if in.Name == name {
			return i, true
		}
		names = append(names, in.Name)
	}
	b.Errorf(param, "no input is named %q%s (from has %s)", name, suggest.Hint(name, names), strings.Join(names, ", "))
	return 0, false
}

// decodeModels fills params from an object, and then from each of its members that
// is named after a model. It returns those names.
func decodeModels(data []byte, params any, models []string) (given []string, err error) {
	var members map[string]json.RawMessage
	err = errors.Join(json.Unmarshal(data, &members), json.Unmarshal(data, params))
	for _, name := range models {
		if member, ok := members[name]; ok {
			given, err = append(given, name), errors.Join(err, json.Unmarshal(member, params))
		}
	}
	return given, err
}

// model returns the one model that a parameter must hold.
func (b *builder) model(param string, given, models []string) (string, bool) {
	switch len(given) {
	case 0:
		b.Errorf(param, "has no model; add one of %s, as in %s: {}", strings.Join(models, ", "), models[0])
	case 1:
		return given[0], true
	default:
		b.Errorf(param, "has the models %s; keep one", strings.Join(given, " and "))
	}
	return "", false
}
