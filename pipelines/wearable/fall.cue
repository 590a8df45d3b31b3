package wearable

import "github.com/fuseline/fuseline/schemas"

// Finds falls in the samples of an accelerometer worn on the trunk, turned any way, at
// any rate from 20 Hz up. It gives alerts of kind "fall", 2.5 s after the impact, which
// resolve when the person is seen walking again.
#Fall: {
	op: "graph"
	// Records with x, y and z in g.
	from!: schemas.#Ref
	// The least score of a fall.
	threshold: *0.45 | number & >0 & <=1
	// The folder of forest.model and svm.model.
	models: *"fuseline:wearable" | string

	expects: in: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}

	nodes: {
		// Only these two nodes see every sample. One low rate makes all devices alike, and keeps the state small.
		even: {op: "resample", from: "in", fields: ["x", "y", "z"], rate: _rate, method: "mean"}
		jolt: {
			op:      "window"
			from:    "even"
			trigger: "x*x + y*y + z*z > 1.3 * 1.3"
			peak:    "x*x + y*y + z*z"
			before:  "2.5s"
			after:   "2.5s"
			holdoff: "1s"
			min:     _rate
		}

		// Most jolts are steps, which leave the posture as it was and need no more work.
		posture: {op: "map", from: "jolt", set: _posture}
		turned: {op: "filter", from: "posture", where: "tilt > 15"}
		parts: {op: "map", from: "turned", set: _parts}
		features: {op: "map", from: "parts", set: _features}

		// The two err on different movements, so their pooled score beats either.
		let judge = {
			op:   "classify"
			from: "features"
			"features": ["tilt", "peak", for name, _ in _features {name}]
			event: peak: "peak * tilt_soon"
		}
		forest: {judge, model: "\(models)/forest.model", method: "forest", splits: "random"}
		svm: {judge, model: "\(models)/svm.model", method: "svm", kernel: "rbf", cost: 3}
		pooled: {op: "fuse", from: {forest: "forest", svm: "svm"}, method: "logp"}
		likely: {op: "filter", from: "pooled", where: "scores.fall >= \(threshold)"}

		body: {op: "select", from: "posture", keep: ["after", "tilt", "peak"]}
		fell: {op: "join", from: {likely: "likely", body: "body"}, on: ["likely"], maxAge: "0", flat: true}
		events: {op: "merge", from: ["fell", "body"]}
		floor: {
			op:   "machine"
			from: "events"
			vars: {lying: [0, 0, 0], impact: 0.0, turn: 0.0}
			let down = {to: "down", set: {lying: "after", impact: "peak", turn: "tilt"}}
			states: {
				up: on: [{down, when: "score != nil"}]
				// One fall can fill several windows. Jolt after jolt in a steady posture, far from that on the floor, is walking.
				"down": on: [
					{down, when: "score != nil && elapsed > 5"},
					{when: "tilt < 15 && \((_angle & {a: "after", b: "lying"}).is) > min(45, 0.7 * turn)", for: "3s", to: "up"},
				]
			}
		}
		alarm: {
			op:       "alert"
			from:     "floor"
			kind:     "fall"
			severity: "alert"
			when:     "state == 'down'"
			anew:     "state == 'down'"
			message:  "Fall: the body turned by {round(turn)}°"
		}
	}
	output: "alarm"
}
