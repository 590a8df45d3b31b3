// A robot with odometry and ranges to four anchors (Tim Pfeifer, TU Chemnitz).

import "github.com/fuseline/fuseline/pipelines/tracking"

name: "labyrinth"

// What is left out on an alarm: "isolate", "bank" or "none".
_exclusion: *"isolate" | string @tag(exclusion)

sources: odometry: schema: tracking.#Odometry
sources: ranges: schema: {
	anchor:   int
	anchor_x: number @unit(m)
	anchor_y: number @unit(m)
	range:    number @unit(m)
}

nodes: track: {
	op: "estimate"
	from: {odometry: "odometry", ranges: "ranges"}
	// Wheels turn while they roll. Ranges are too coarse to show a jump of centimetres.
	predict: {stepTurn: turnFirst: 0.5, slack: {x: 0.3, y: 0.3}}
	// Most of a range's offset is the robot's own radio's, so all anchors share it.
	observe: ranges: {range: {}, sharedBias: 0.2, bias: 0.05}
	exclude: method: _exclusion
	// The anchors take half a second to report in turn.
	lostAfter: "2.5s"
}
nodes: faults: tracking.#SensorFaults & {from: "track"}

sinks: position: from: "track"
sinks: alerts: from:   "faults"
