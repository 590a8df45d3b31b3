// Package simulate makes seeded sensor recordings whose truth is known.
package simulate

import (
	"iter"
	"maps"
	"slices"
)

// Truth is the source name of readings that say what really happened.
const Truth = "truth"

// Reading is one record as a device would send it.
type Reading struct {
	Source string
	Key    string
	Time   int64          // nanoseconds since the Unix epoch
	Fields map[string]any // anything that encoding/json can write
}

// Trial is one recording.
type Trial struct {
	// Label is the answer that `fuseline evaluate` scores against, Subject the
	// simulated person, and Scene what was acted out.
	Label, Subject, Scene string
	// Readings gives the readings of all sources in time order. A reading is valid until the next.
	Readings iter.Seq[Reading]
}

// Scenario is a family of trials.
type Scenario struct {
	Name    string
	Summary string
	// Trials is how many trials make a fair set.
	Trials int
	// Options describes what `--set name=value` may change, by name.
	Options map[string]string
	// Trial returns trial n of a seed, the same every time. It may be called concurrently.
	Trial func(seed uint64, n int, options map[string]string) (Trial, error)
}

var scenarios = map[string]Scenario{}

func register(s Scenario) { scenarios[s.Name] = s }

// Lookup finds a scenario.
func Lookup(name string) (Scenario, bool) {
	s, ok := scenarios[name]
	return s, ok
}

// Names lists the scenarios in alphabetical order.
func Names() []string { return slices.Sorted(maps.Keys(scenarios)) }
