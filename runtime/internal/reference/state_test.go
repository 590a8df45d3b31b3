package reference_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

// These checks call the operator themselves, as the engine's copies would hide what they look for.

// A delivery is a record on one of the node's inputs.
type delivery struct {
	input int
	schemas.Record
}

type deliveries struct {
	first int // the index of the first tap
	list  []delivery
}

func (d *deliveries) Reject(engine.Reject) {}

func (d *deliveries) Emit(sink *graph.Sink, r schemas.Record) {
	if r.Values = schemas.AppendClones(nil, r.Values); sink.Index >= d.first && (d.list == nil || r.Key == d.list[0].Key) {
		d.list = append(d.list, delivery{sink.Index - d.first, r})
	}
}

// deliveries returns what reaches the node for one key.
func (x *example) deliveries() []delivery {
	plan, out := x.plan, &deliveries{first: len(x.plan.Sinks)}
	for _, edge := range x.node.From {
		plan, _ = plan.Tap(edge.Name)
	}
	e := engine.New(plan, out, engine.Options{Files: true})
	for _, in := range x.paced() {
		e.Offer(&in)
	}
	e.Finish()
	return out.list
}

// A driver is one instance of a node with one key.
type driver struct {
	op      operators.Operator
	context operators.Context
	results []pipetest.Result
}

func newDriver(n *graph.Node) *driver {
	d := &driver{context: operators.Context{Now: math.MinInt64}}
	if d.op, _ = n.Build(); n.Stateful {
		d.context.State = d.op.(operators.Stateful).NewState()
	}
	d.context.Out = func(r schemas.Record) {
		d.results = append(d.results, pipetest.Result{Key: r.Key, Time: time.Duration(r.Time), Fields: n.Fields.Native(schemas.AppendClones(nil, r.Values))})
	}
	return d
}

func (d *driver) note(err error) {
	if err != nil {
		d.results = append(d.results, pipetest.Result{Sink: err.Error()})
	}
}

func (d *driver) deliver(in delivery) {
	d.context.Key = in.Key
	for timed, ok := d.op.(operators.Timed); ok && len(d.results) < 1e5; {
		timer, deadline := timed.Due(d.context.State)
		due := min(timer, deadline)
		if due > in.Time {
			break
		}
		d.context.Now = max(d.context.Now, due)
		d.note(timed.Fire(&d.context, due))
	}
	d.context.Now = max(d.context.Now, in.Time)
	d.note(d.op.Process(&d.context, in.input, in.Record))
}

func (d *driver) finish() []pipetest.Result {
	if flusher, ok := d.op.(operators.Flusher); ok {
		d.note(flusher.Flush(&d.context))
	}
	return d.results
}

func (d *driver) state(version int) (state []byte) {
	if d.context.State != nil {
		state, _ = operators.Encode(nil, d.context.State, version) // NaN is another check's business
	}
	return state
}

func (x *example) borrows(t *testing.T) {
	calm, robbed := newDriver(x.node), newDriver(x.node)
	for i, in := range x.deliveries() {
		lent := in
		lent.Values = schemas.AppendClones(nil, in.Values)
		robbed.deliver(lent)
		if !slices.EqualFunc(lent.Values, in.Values, schemas.Value.Equal) {
			t.Fatalf("it changed record %d", i+1)
		}
		scribble(lent.Values)
		calm.deliver(in)
		if version := x.node.StateVersion(); !slices.Equal(calm.state(version), robbed.state(version)) {
			t.Fatalf("its state shares memory with record %d, or is not encoded in a fixed order", i+1)
		}
	}
	if diff := cmp.Diff(calm.finish(), robbed.finish()); diff != "" {
		t.Errorf("its output changes when records are overwritten after use:\n%s", diff)
	}
}

func scribble(values []schemas.Value) {
	for i, v := range values {
		for j := range v.Floats() {
			v.Floats()[j] = -12345
		}
		scribble(v.Items())
		values[i] = schemas.FloatValue(-12345)
	}
}

// A fixture is state as one version of an operator stored it. It has its own copy
// of the example, so that it stays valid when that is edited.
type fixture struct {
	Version int    `json:"version"`
	Example string `json:"example"`
	// After is how many records the node had processed, and Now its clock.
	After int    `json:"after"`
	Now   int64  `json:"now"`
	State []byte `json:"state"`
}

func (x *example) storedState(t *testing.T, text string) {
	if !x.node.Stateful {
		t.Skip("it has no state")
	}
	pattern := filepath.Join("testdata", "state", x.node.Op+".v%v.json")
	current := fmt.Sprintf(pattern, x.node.StateVersion())
	if _, err := os.Stat(current); err != nil && *update {
		data, _ := json.MarshalIndent(x.fullestState(text), "", "  ")
		write(t, current, append(data, '\n'))
	} else if err != nil {
		t.Errorf("%s is missing; run\n\t%s", current, updateCommand)
	}
	paths, _ := filepath.Glob(fmt.Sprintf(pattern, "*"))
	for _, path := range paths {
		if err := checkFixture(t, x.node.Op, path); err != nil {
			t.Errorf("%s: %v\nRaise the operator's StateVersion, read the old encoding by Codec.Version, and run\n\t%s\nIf no release wrote that state, remove the file instead before you run it.", path, err, updateCommand)
		}
	}
}

// fullestState picks the longest state with records still to come, and of equals the one with most in it.
func (x *example) fullestState(text string) fixture {
	d, list := newDriver(x.node), x.deliveries()
	best, most := fixture{Version: x.node.StateVersion(), Example: text}, -1
	for i, in := range list[:max(1, len(list)-1)] {
		d.deliver(in)
		state := d.state(best.Version)
		if filled := 2*len(state) - len(slices.DeleteFunc(slices.Clone(state), func(b byte) bool { return b != 0 })); filled > most {
			best.After, best.Now, best.State, most = i+1, d.context.Now, state, filled
		}
	}
	return best
}

// checkFixture goes on from stored state, and compares that with a run that never stopped.
func checkFixture(t *testing.T, op, path string) error {
	var f fixture
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &f)
	}
	if err != nil {
		return err
	}
	if _, err := graph.Parse("example.cue", f.Example, graph.Options{}); err != nil {
		return fmt.Errorf("its pipeline no longer loads: %w", err)
	}
	plan, c := load(t, f.Example)
	x := newExample(t, op, plan, c)
	steady, restored, list := newDriver(x.node), newDriver(x.node), x.deliveries()
	if len(list) < f.After {
		return fmt.Errorf("the node gets only %d records now", len(list))
	}
	if err := operators.Decode(f.State, restored.context.State, f.Version); err != nil {
		return err
	}
	for _, in := range list[:f.After] {
		steady.deliver(in)
	}
	steady.results, restored.context.Now = nil, f.Now
	for _, in := range list[f.After:] {
		steady.deliver(in)
		restored.deliver(in)
	}
	// The state may come from a processor that rounds differently.
	if diff := cmp.Diff(steady.finish(), restored.finish(), cmpopts.EquateApprox(1e-9, 1e-12)); diff != "" {
		return fmt.Errorf("the output after restoring it differs:\n%s", diff)
	}
	return nil
}
