package train

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

func shippedPlan(t testing.TB, name string, tags ...string) *graph.Plan {
	plan, err := graph.Load("pipelines/"+name, graph.Options{Tags: tags})
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// The resident is not one that the shipped models were trained on.
func TestSwappingTheFusionDuringAFallLosesNoWindow(t *testing.T) {
	scenario, _ := simulate.Lookup("activity")
	trial, err := scenario.Trial(2, 0, map[string]string{"activity": "fall"})
	if err != nil {
		t.Fatal(err)
	}
	r := pipetest.Topics(t, shippedPlan(t, "activity", "fusion=vote"))
	var start int64
	swapped := false
	for reading := range trial.Readings {
		if start = cmp.Or(start, reading.Time); reading.Source == simulate.Truth {
			continue
		}
		if !swapped && len(r.Sink("activity")) == 1 {
			r.Swap(shippedPlan(t, "activity", "fusion=logp"), nil)
			swapped = true
		}
		var fields pipetest.Fields
		if text, err := json.Marshal(reading.Fields); err != nil || json.Unmarshal(text, &fields) != nil {
			t.Fatal(err)
		}
		r.Send(reading.Source, reading.Key, time.Duration(reading.Time-start), fields)
	}
	r.Wait(time.Second)
	var got string
	for _, res := range r.Sink("activity") {
		score := res.Fields["score"].(float64)
		got += fmt.Sprintf("%v %v degraded=%v votes=%v; ", res.Time, res.Fields["label"], res.Fields["degraded"], 4*score == math.Round(4*score))
	}
	if want := "4s fall degraded=false votes=true; 5s fall degraded=false votes=false; "; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if alerts := r.Sink("alerts"); len(alerts) != 1 || len(r.Rejects) > 0 {
		t.Errorf("alerts %v, rejects %v", alerts, r.Rejects)
	}
}

type discard struct{}

func (discard) Emit(*graph.Sink, schemas.Record) {}
func (discard) Reject(r engine.Reject)           { panic(r.Reason) }

// BenchmarkWearable gives the cost of one sample at 50 Hz, the engine's included, with
// 1,000 residents. Every step of a walker is a jolt, which is the worst case.
func BenchmarkWearable(b *testing.B) {
	plans := map[string]*graph.Plan{
		"engine":   pipetest.Plan(b, `sources: accel: schema: {x: number, y: number, z: number}, sinks: all: from: "accel"`),
		"wearable": shippedPlan(b, "wearable"),
	}
	for _, c := range []struct {
		name, plan string
		swing      float64
	}{{"engine-alone", "engine", 0}, {"resting", "wearable", 0.01}, {"walking", "wearable", 0.5}} {
		b.Run(c.name, func(b *testing.B) {
			const period = 20 * int64(time.Millisecond)
			keys := make([]string, 1000)
			for i := range keys {
				keys[i] = fmt.Sprint("resident-", i)
			}
			e := engine.New(plans[c.plan], discard{}, engine.Options{})
			in := engine.Input{Record: schemas.Record{Values: []schemas.Value{schemas.FloatValue(0.1), schemas.FloatValue(0.1), {}}}}
			for i := 0; b.Loop(); i++ {
				if i%len(keys) == 0 {
					in.Time += period
					in.Values[2] = schemas.FloatValue(1 + c.swing*math.Sin(float64(in.Time)*4e-9*math.Pi))
				}
				in.Key, in.Arrival = keys[i%len(keys)], in.Time
				e.Offer(&in)
			}
		})
	}
}
