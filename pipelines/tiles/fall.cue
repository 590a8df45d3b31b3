package tiles

import "github.com/fuseline/fuseline/schemas"

// Measures impacts: twice a second, `change` is how much one feature of the floor's
// vibration differs from the window before. It reads the accelerometers' messages.
#Impact: I={
	op:   "graph"
	from: string
	map:  schemas.#TileMap
	// Any single feature of the operator features.
	feature: *"rms" | string

	nodes: {
		shake: {op: "tremor", from: "in", map: I.map}
		windows: {
			op:   "window"
			from: "shake"
			fields: ["shake"]
			// Six levels of wavelets do not fit in a second.
			count: [if feature =~ "^w[1-5]$" {128}, 50][0]
			step: 25
		}
		features: {op: "features", from: "windows", rate: 50, groups: [{fields: ["shake"], features: [feature]}]}
		step: {
			op:   "machine"
			from: "features"
			vars: {change: 0.0, value: null}
			states: watching: set: {change: "abs(shake_\(feature) - value)", value: "shake_\(feature)"}
			emit: "records"
		}
		impact: {op: "select", from: "step", keep: ["change", "value"]}
	}
}

// Raises `fall` when someone is down just after an impact, and resolves it when they
// are on their feet. Lying down without an impact raises nothing.
#Fall: {
	op: "graph"
	from: {posture: string, impact: string}
	// The load is that of a body on the floor. One that is curled up looks like one
	// on a chair, and the impact settles that.
	down: *"posture in [\"lying\", \"sitting\"]" | string
	// `blow` is the greatest change of the last 7 s. The floor rings in proportion to the
	// mass that hits it, so the limit is in accelerometer counts for each kilogram.
	struck: *"blow >= 0.38 * weight" | string

	nodes: {
		blows: {op: "aggregate", from: "impact", size: "7s", step: "500ms", set: blow: "max(change)"}
		both: {op: "join", from: {posture: "posture", blows: "blows"}, on: ["posture"], optional: ["blows"], maxAge: "2s", flat: true}
		alarm: {
			op:       "alert"
			from:     "both"
			when:     "(\(down)) && (\(struck))"
			for:      "3s"
			clear:    "posture in [\"walking\", \"standing\"]"
			clearFor: "2s"
			kind:     "fall"
			severity: "alert"
			message:  "Someone has fallen"
			keep: ["x", "y"]
		}
	}
}
