// Package tracking follows people through faulty sensors, after Daher (2017).
package tracking

import "strings"

name: "tracking"

// What is left out on an alarm: "isolate", "bank" or "none".
_exclusion: *"isolate" | string @tag(exclusion)
// The probability of an alarm in a step without a fault.
_falseAlarm: *0.001 | number @tag(falseAlarm,type=number)
// The keys of several people on one floor, with commas between them.
_people: *"" | string @tag(people)

sources: odometry: schema: #Odometry
sources: gauge: schema:    #Gauge

nodes: track: #Tiles & {
	from: {odometry: "odometry", gauge: "gauge"}
	people: [for key in strings.Split(_people, ",") if strings.TrimSpace(key) != "" {strings.TrimSpace(key)}]
	exclusion:  _exclusion
	falseAlarm: _falseAlarm
}
nodes: faults: #SensorFaults & {from: "track"}

sinks: position: from: "track"
sinks: alerts: from:   "faults"
