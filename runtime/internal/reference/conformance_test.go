package reference_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/cases"
	"github.com/fuseline/fuseline/schemas"
)

// TestConformance holds every registered operator to the contract, on its own example.
func TestConformance(t *testing.T) {
	for _, op := range all(t) {
		t.Run(op.Name, func(t *testing.T) {
			t.Parallel()
			text := whole(op)
			plan, c := load(t, text)
			x := newExample(t, op.Name, plan, c)
			t.Run("the example gives its output", func(t *testing.T) {
				faults, err := c.Run(t.Context(), plan)
				if err != nil || len(faults) > 0 {
					t.Errorf("%v %v\n%s", err, faults, text)
				}
			})
			t.Run("a restart after any record changes nothing", x.restarts)
			t.Run("keys do not leak", x.keys)
			t.Run("extreme values leave no NaN", x.extremes)
			t.Run("borrowed records are neither changed nor kept", x.borrows)
			t.Run("stored state stays readable", func(t *testing.T) { x.storedState(t, text) })
		})
	}
}

// An example is an operator's example, with a sink on every node.
type example struct {
	plan   *graph.Plan
	node   *graph.Node
	inputs []engine.Input
}

func newExample(t *testing.T, op string, plan *graph.Plan, c cases.Case) *example {
	items, err := c.Items(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	x := &example{plan: plan}
	for _, item := range items {
		if item.Unreadable == nil {
			x.inputs = append(x.inputs, item.Input)
		}
	}
	for _, n := range plan.Nodes {
		if x.plan, _ = x.plan.Tap(n.Name); n.Op == op {
			x.node = n
		}
	}
	if x.node == nil || len(x.inputs) == 0 || len(c.Expect) == 0 || len(c.Expect[0].Value) == 0 {
		t.Fatal("the example must use the operator, and have input and output")
	}
	return x
}

// A log is an engine's output as text, by key.
type log struct {
	t     *testing.T
	lines map[string][]string
}

func (l *log) Emit(sink *graph.Sink, r schemas.Record) {
	if len(r.Values) != len(sink.Fields) {
		l.t.Errorf("%s emits %d values for %s", sink.Name, len(r.Values), sink.Fields)
		return
	}
	for i, v := range r.Values {
		if f := sink.Fields[i]; hasNaN(v) || v.IsNull() && !f.Type.Optional || !v.IsNull() && v.Kind() != f.Type.Kind {
			l.t.Errorf("%s emits the %s %v in field %q of type %s", sink.Name, v.Kind(), f.Type.Native(v), f.Name, f.Type)
		}
	}
	l.lines[r.Key] = append(l.lines[r.Key], fmt.Sprint(sink.Name, " ", r.Time, " ", sink.Fields.Native(r.Values)))
}

func (l *log) Reject(r engine.Reject) {
	if strings.Contains(r.Reason, "panicked") || strings.Contains(r.Reason, "keeps firing") {
		l.t.Error(r.Reason)
	}
	l.lines[r.Key] = append(l.lines[r.Key], r.Reason)
}

func hasNaN(v schemas.Value) bool {
	return v.Kind() == schemas.Float && math.IsNaN(v.Float()) || slices.ContainsFunc(v.Floats(), math.IsNaN) || slices.ContainsFunc(v.Items(), hasNaN)
}

// live runs inputs as a task on topics does, and an hour of silence after them. Where
// restart says so, it goes on with a new engine that has only the checkpoints.
func (x *example) live(t *testing.T, inputs []engine.Input, restart func(handled int) bool) map[string][]string {
	out, states := &log{t, map[string][]string{}}, map[string][]byte{}
	e := engine.New(x.plan, out, engine.Options{})
	checkpoint := func(step int) {
		clocks, err := e.Checkpoint(func(key string, state []byte) {
			if states[key] = slices.Clone(state); state == nil {
				delete(states, key)
			}
		})
		if err == nil && restart(step) {
			e = engine.New(x.plan, out, engine.Options{})
			err = e.Restore(clocks, states)
		}
		if err != nil {
			t.Fatalf("after step %d: %v", step, err)
		}
	}
	e.Advance(inputs[0].Arrival)
	e.Watch(inputs[0].Arrival, nil)
	for i, in := range inputs {
		e.Offer(&in)
		checkpoint(2 * i)
		// Once more when it has been processed: until then it is the engine's state, not the operator's.
		if done := in.Arrival + int64(x.plan.Lateness); i+1 == len(inputs) || done < inputs[i+1].Arrival {
			e.Advance(done)
		}
		checkpoint(2*i + 1)
	}
	e.Advance(e.Clock() + int64(time.Hour))
	checkpoint(2 * len(inputs))
	return out.lines
}

func never(int) bool { return false }

// paced returns the inputs twice over, arriving slowly enough that each is processed before the next comes.
func (x *example) paced() []engine.Input {
	inputs := slices.Concat(x.inputs, x.inputs)
	length := x.inputs[len(x.inputs)-1].Time - x.inputs[0].Time + int64(time.Second)
	for i := range inputs {
		if i >= len(x.inputs) {
			inputs[i].Time += length
		}
		if inputs[i].Arrival = inputs[i].Time; i > 0 {
			inputs[i].Arrival = max(inputs[i].Time, inputs[i-1].Arrival+int64(x.plan.Lateness)+1)
		}
	}
	return inputs
}

func (x *example) restarts(t *testing.T) {
	for _, inputs := range [][]engine.Input{x.inputs, x.paced()} {
		want := x.live(t, inputs, never)
		if len(want) == 0 {
			t.Fatal("the example gives no output on topics")
		}
		for stop := -1; stop < 2*len(inputs); stop++ {
			got := x.live(t, inputs, func(step int) bool { return step == stop || stop < 0 })
			if diff := cmp.Diff(want, got); diff != "" {
				t.Fatalf("with a restart after step %d (-1 is every step):\n%s", stop, diff)
			}
		}
	}
}

// keys runs the example beside two other keys with other values, one just before it and one just after.
func (x *example) keys(t *testing.T) {
	if x.node.Rekeys {
		t.Skip("it is there to mix keys")
	}
	var mixed []engine.Input
	byKey := map[string][]engine.Input{}
	for i, in := range x.paced() {
		before, after := x.inputs[len(x.inputs)-1-i%len(x.inputs)], in
		before.Key, before.Time, before.Arrival = in.Key+"-before", in.Time, in.Arrival
		after.Key, after.Values = in.Key+"-after", mapNumbers(in.Values, func(v float64) float64 { return 1.25*v + 0.5 })
		for _, in := range []engine.Input{before, in, after} {
			mixed, byKey[in.Key] = append(mixed, in), append(byKey[in.Key], in)
		}
	}
	together := x.live(t, mixed, never)
	for key, inputs := range byKey {
		if diff := cmp.Diff(x.live(t, inputs, never)[key], together[key]); diff != "" {
			t.Errorf("key %q alone, and among others:\n%s", key, diff)
		}
	}
}

// extremes relies on the checks of every live run: no NaN in state or output, and no panic.
func (x *example) extremes(t *testing.T) {
	extremes := []float64{0, math.MaxFloat64, -math.MaxFloat64, 1e160, -1e160, math.SmallestNonzeroFloat64, -1}
	for seed := range uint64(60) {
		rng, inputs := rand.New(rand.NewPCG(seed, 1)), x.paced()
		for i := range inputs {
			values := mapNumbers(inputs[i].Values, func(v float64) float64 {
				if int(seed) < len(extremes) {
					return extremes[seed]
				} else if rng.IntN(3) == 0 {
					return extremes[rng.IntN(len(extremes))]
				}
				return v
			})
			if record := schemas.StructOf(x.plan.Sources[inputs[i].Source].Fields...); record.Check(schemas.StructValue(values)) == nil {
				inputs[i].Values = values
			}
			if i > 0 && seed%3 == 0 && rng.IntN(3) == 0 {
				inputs[i].Time = inputs[i-1].Time // no time passes: something may divide by that
			}
		}
		if x.live(t, inputs, never); t.Failed() {
			for _, in := range inputs {
				t.Log(in.Time, x.plan.Sources[in.Source].Fields.Native(in.Values))
			}
			return
		}
	}
}

// mapNumbers returns a copy of values in which each float has been changed.
func mapNumbers(values []schemas.Value, change func(float64) float64) []schemas.Value {
	values = schemas.AppendClones(nil, values)
	for i, v := range values {
		if v.Kind() == schemas.Float {
			values[i] = schemas.FloatValue(change(v.Float()))
		}
		for j, x := range v.Floats() {
			v.Floats()[j] = change(x)
		}
		copy(v.Items(), mapNumbers(v.Items(), change))
	}
	return values
}
