package homecare

import "github.com/fuseline/fuseline/schemas"

// Raises `fall` for an alarm that the tag decided on: `emergency` is 0xAA, or 0xBB for a
// critical one. Its repeats, through any number of beacons, are the same alert.
#TagAlarm: {
	op: "graph"
	from!: {beacon!: schemas.#Ref, place!: schemas.#Ref}
	// An alarm this long after the last repeat is another fall.
	repeats: *"1m" | schemas.#Duration

	nodes: {
		alarms: {op: "filter", from: "beacon", where: "emergency == 170 || emergency == 187"}
		codes: {op: "select", from: "alarms", keep: ["emergency"]}
		events: {op: "merge", from: ["codes", "place"]}
		// The tag never says that its wearer is up, and a body on the floor can be heard best
		// from next door. So it takes two other rooms to end the alert.
		episode: {
			op:   "machine"
			from: "events"
			emit: "marked"
			keep: ["room", "emergency"]
			vars: {repeated: 0, fresh: false, fellIn: "", next: ""}
			let begin = {to: "down", set: {repeated: "time", fresh: "true", next: "''"}, emit: true}
			states: [string]: set: fellIn: "kind == nil || fellIn == '' || state == 'up' ? room : nil"
			states: {
				up: on: [{begin, when: "kind == nil"}]
				down: on: [
					{begin, when: "kind == nil && time - repeated > duration('\(repeats)')"},
					{when: "kind == nil", set: {repeated: "time", fresh: "false"}, emit: true},
					{when: "room != fellIn && next == ''", set: next: "room"},
					{when: "room != fellIn && room != next", to: "up", emit: true},
				]
			}
		}
		alarm: {
			op:       "alert"
			from:     "episode"
			kind:     "fall"
			severity: "alert"
			when:     "state == 'down'"
			anew:     "fresh"
			rise: critical: "emergency == 187"
			message: "{emergency == 187 ? 'Not moving after a fall' : 'Fall'}, reported by the tag"
		}
	}
}

// Raises `possible-fall` when the samples stop too soon after an impact for #Fall to judge
// it, as when the fall breaks the tag. It resolves when samples return.
#PossibleFall: P={
	op: "graph"
	// The samples, and the alerts of the fall detectors.
	from!: {accel!: schemas.#Ref, falls!: schemas.#Ref}
	// The least impact, in g, and how soon after it the samples stop.
	impact: *3.5 | number & >0
	within: *"3s" | schemas.#Duration
	// How long they must stay away.
	after: *"30s" | schemas.#Duration

	nodes: {
		hit: {op: "filter", from: "accel", where: "x*x + y*y + z*z >= \(impact*impact)"}
		quiet: {op: "silence", from: "accel", after: P.after, resume: true}
		both: {op: "join", from: {quiet: "quiet", hit: "hit", fall: "falls"}, on: ["quiet"], optional: ["hit", "fall"], maxAge: "1d"}
		alarm: {
			op:       "alert"
			from:     "both"
			kind:     "possible-fall"
			severity: "alert"
			when:     "quiet.silent && quiet.since - hit.time <= duration('\(within)') && !((fall.state == 'firing' && fall.time >= hit.time) ?? false)"
			clear:    "!quiet.silent"
			message:  "The tag fell silent after an impact of {round(hypot(hit.x, hit.y, hit.z), 1)} g"
		}
	}
}

// Raises `tag-silent` when a tag that has been heard, or is listed, sends nothing.
#Silence: S={
	op:    "graph"
	from!: schemas.#Ref
	after: *"5m" | schemas.#Duration
	// The residents who are watched even if their tag has never been heard.
	keys: [...string]

	nodes: {
		quiet: {op: "silence", from: "in", after: S.after, keys: S.keys, resume: true}
		alarm: {op: "alert", from: "quiet", when: "silent", kind: "tag-silent", severity: "warning", message: "Nothing from the tag since {clock(since)}"}
	}
}

// Raises `low-battery`. The charge is taken to fall evenly from `full` to `empty` volts.
#Battery: {
	op:    "graph"
	from!: schemas.#Ref
	full:  *3.0 | number & >empty
	empty: *1.8 | number
	// The charge, in percent, below which it warns. It takes 15 more to resolve, since a resting cell recovers.
	low: *20 | number

	nodes: {
		charge: {op: "map", from: "in", set: percent: "round(clamp(100 * (volts - \(empty)) / \(full-empty), 0, 100), 6)"}
		alarm: {
			op:       "alert"
			from:     "charge"
			kind:     "low-battery"
			severity: "warning"
			when:     "percent < \(low)"
			clear:    "percent >= \(low+15)"
			message:  "The tag's battery is at {floor(percent)}% ({volts} V)"
		}
	}
}

// Sums up the samples of each ten seconds as `stirring`. It takes their spread, which a tag's offset does not change.
#Stirring: {
	op:    "aggregate"
	from!: schemas.#Ref
	size:  "10s"
	set: stirring: *"std(sqrt(x*x + y*y + z*z)) > 0.05" | string
}
