// Streams puts a pipeline between channels, in the shapes that go-streams asks for.
package main

import (
	"fmt"
	"log"
	"time"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
)

type sink interface {
	In() chan<- any
	AwaitCompletion()
}

type outlet interface{ Out() <-chan any }

const site = `
name: "heart"
sources: pulse: schema: bpm: int & >0
nodes: fast: {op: "alert", from: "pulse", when: "bpm > 100", kind: "fast", severity: "warning"}
sinks: alerts: from: "fast"
`

func main() {
	plan, err := graph.Parse("site.cue", site, graph.Options{})
	if err != nil {
		log.Fatal(err)
	}
	pipe := engine.NewPipe(plan, nil)
	go send(pipe, 70, -1, 120, 80)
	show(pipe)
}

func send(to sink, pulses ...int) {
	for i, bpm := range pulses {
		to.In() <- engine.Message{Key: "ada", Time: time.Unix(int64(i), 0), Fields: map[string]any{"bpm": bpm}}
	}
	close(to.In())
	to.AwaitCompletion()
}

func show(from outlet) {
	for result := range from.Out() {
		switch r := result.(type) {
		case engine.Message:
			fmt.Println(r.Key, r.Fields["kind"], r.Fields["state"])
		case engine.Reject:
			fmt.Println(r.Origin, r.Cause)
		}
	}
}
