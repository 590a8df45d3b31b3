package activity

import "github.com/fuseline/fuseline/schemas"

// Gives one alert of kind "fall" for each fall among a classifier's labels.
#FallAlert: {
	op: "graph"
	// Records with a label.
	from!: schemas.#Ref
	// How long other labels must run before the next "fall" is another fall. One fills several windows.
	sameFall: *"10s" | schemas.#Duration

	expects: in: label: string

	nodes: {
		floor: {
			op:   "machine"
			from: "in"
			emit: "marked"
			let fell = {when: "label == 'fall'", to: "falling", emit: true}

			// Someone who lies still is given one label or another. Only walking shows that they are up.
			let walking = {when: "label in ['walk', 'carry']", for: "3s", to: "up", emit: true}
			states: {
				up: on: [fell]
				falling: on: [walking, {when: "label != 'fall'", for: sameFall, to: "down"}]
				down: on: [fell, walking]
			}
		}
		alarm: {op: "alert", from: "floor", kind: "fall", severity: "alert", when: "state == 'falling'", anew: "state == 'falling'", message: "Fall"}
	}
}
