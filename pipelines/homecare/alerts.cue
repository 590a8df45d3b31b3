package homecare

import "github.com/fuseline/fuseline/schemas"

// Adds to each alert the room that its resident was last in, if one is known.
#Where: {
	op: "graph"
	from!: {alerts!: schemas.#Ref, place!: schemas.#Ref}

	nodes: {
		room: {op: "select", from: "place", keep: ["room"]}
		placed: {op: "join", from: {alerts: "alerts", room: "room"}, on: ["alerts"], optional: ["room"], maxAge: "3650d", flat: true}
	}
}

// Makes one alert of the falls that several detectors report. The first to report raises
// it, any can make it critical, and it resolves when all that reported have resolved.
// Its room is the last that `place` or a detector gave.
#AnyFall: A={
	op: "graph"
	// The resident's place, and each detector's alerts under a label of its own.
	from!: {place!: schemas.#Ref, [string]: schemas.#Ref}
	// A detector's first report is of the same fall for this long. Its second never is.
	sameFall: *"2m" | schemas.#Duration

	nodes: {
		located: {op: "select", from: "place", keep: ["room"]}
		reports: {op: "merge", from: {for label, _ in A.from {(label): [if label == "place" {"located"}, label][0]}}, label: "detector"}
		open: {op: "roster", from: "reports", member: "detector", present: "state == 'firing'", maxAge: "3650d"}
		episode: {
			op:   "machine"
			from: "open"
			emit: "marked"
			keep: ["room", "severity", "message"]
			vars: {told: "", fresh: false}
			let report = "'|' + detector + ':' + id"
			let news = "state == 'firing' && !(told contains \(report))"
			let begin = {to: "down", set: {told: report, fresh: "true"}, emit: true}
			states: {
				up: on: [{begin, when: "state == 'firing'"}]
				down: on: [
					{when: "len(members) == 0", to: "up", set: fresh: "false", emit: true},
					{begin, when: "\(news) && (told contains '|' + detector + ':' || elapsed > seconds(duration('\(sameFall)')))"},
					{when: "state == 'firing'", set: {told: "\(news) ? told + \(report) : nil", fresh: "false"}, emit: true},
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
			rise: critical: "severity == 'critical'"
			message: "{message}"
			keep: ["room"]
		}
	}
}
