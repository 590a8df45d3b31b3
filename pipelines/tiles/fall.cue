package tiles

import "github.com/fuseline/fuseline/schemas"

// Measures impacts: twice a second, `change` is how much one feature of the floor's
// vibration has risen since the window before. It reads the accelerometers' messages.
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
			states: watching: set: {change: "shake_\(feature) - value", value: "shake_\(feature)"}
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
	// The load is spread like a body's. One that is curled up looks like one on a chair,
	// and one beside a helper who moves seems to walk; the impact settles both.
	lying:   *"posture != \"standing\" && posture != \"unknown\" && spread >= 16" | string
	upright: *"posture == \"standing\" || posture == \"walking\" && spread < 20" | string
	// `rise` and `drop` are the greatest and least change of the last 2 s. The floor rings in
	// proportion to the mass that hits it, so the limit is in counts for each kilogram.
	// A weight over 100 kg is likely to include a helper's.
	struck: *"rise >= 0.38 * min(weight, 100)" | string
	// How long someone stays down before the alert.
	lyingFor: *"3s" | schemas.#Duration

	nodes: {
		blows: {op: "aggregate", from: "impact", size: "2s", step: "500ms", set: {rise: "max(change)", drop: "min(change)"}}
		both: {op: "join", from: {posture: "posture", blows: "blows"}, on: ["posture"], optional: ["blows"], maxAge: "1s", flat: true}
		course: {
			op:   "machine"
			from: "both"
			states: {
				calm: on: [{when: "(\(lying)) && (\(struck))", to: "hit"}]
				hit: on: [{when: "!(\(lying))", for: "750ms", to: "calm"}, {after: lyingFor, deadline: true, to: "fallen"}]
				// An empty floor may be tiles that have died, so it ends nothing.
				fallen: on: [{when: upright, for: "1s", to: "calm"}, {after: "3s", to: "resting"}]
				// Someone who was helped into a chair can fall again before they have stood.
				resting: on: [{when: upright, for: "1s", to: "calm"}, {when: "(\(lying)) && (\(struck))", to: "again"}]
				again: on: [{when: "!(\(lying))", for: "750ms", to: "resting"}, {after: lyingFor, deadline: true, to: "fallen"}]
			}
			keep: ["x", "y"]
		}
		alarm: {
			op:       "alert"
			from:     "course"
			when:     "state == \"fallen\""
			clear:    "state == \"calm\""
			anew:     "previous == \"again\""
			kind:     "fall"
			severity: "alert"
			message:  "Someone has fallen"
			keep: ["x", "y"]
		}
	}
}
