// Program runs a shipped fall detector over readings of its own.
package main

import (
	"fmt"
	"log"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

const site = `
import "github.com/fuseline/fuseline/pipelines/homecare"

name: "ward-a"
sources: accel: schema: {x: number, y: number, z: number}
nodes: fall: homecare.#Fall & {from: "accel"}
sinks: alerts: from: "fall"
`

type printer struct{}

func (printer) Emit(sink *graph.Sink, r schemas.Record) {
	alert := sink.Fields.Native(r.Values)
	fmt.Println(r.Key, alert["kind"], alert["state"])
}

func (printer) Reject(r engine.Reject) { log.Print(r.Reason) }

func main() {
	plan, err := graph.Parse("site.cue", site, graph.Options{})
	if err != nil {
		log.Fatal(err)
	}
	e := engine.New(plan, printer{}, engine.Options{Files: true})
	accel := plan.Sources[0]
	// Milliseconds, x and z: upright, a drop, an impact, lying.
	for _, r := range [][3]float64{{0, 0, 1}, {1000, 0, 0.2}, {1200, 0, 0.2}, {1300, 4, 0}, {3350, 1, 0}, {3500, 1, 0}} {
		values, err := accel.Values(map[string]any{"x": r[1], "y": 0, "z": r[2]})
		if err != nil {
			log.Fatal(err)
		}
		at := time.UnixMilli(int64(r[0])).UnixNano()
		e.Offer(&engine.Input{Source: accel.Index, Record: schemas.Record{Key: "ada", Time: at, Values: values}})
	}
	e.Finish()
}
