package homecare

import (
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// Gives a resident's figures for each local day, at its end, with the baseline of the days before.
#Daily: D={
	op: "graph"
	// The node `stay` of #Place, motion events by resident, #Stirring, and the node `figures` of #Night.
	from!: {stay!: schemas.#Ref, motion!: schemas.#Ref, stirring!: schemas.#Ref, nights!: schemas.#Ref}
	// The days that the baseline spans, and how many it needs.
	days:    *30 | int & >0
	minDays: *7 | int & >0 & <=days
	// The metres between two rooms whose places the site does not give.
	roomsApart: *5 | number & >=0
	// The band around the usual value; see the operator baseline.
	width: *6 | number & >=0

	let figures = ["distance", "speed", "activity", "events", "moves", "out", "heard", "night_turns", "night_still", "night_out"]
	nodes: {
		// A way of more than half a minute had a pause in it, and says nothing about speed.
		let paced = "seconds(time - since) >= 1 && seconds(time - since) <= 30 && placed && known ? metres / seconds(time - since) : 0"
		let way = {
			op:   "machine"
			emit: "marked"
			vars: {name: "", within: "", origin: [0, 0], known: false, since: 0, metres: 0.0, pace: 0.0}
		}
		between: {
			way
			from: "stay"
			let arrive = {name: "room", origin: "at", known: "placed", since: "time"}
			let walked = {metres: "placed && known ? norm(at - origin) : \(roomsApart)", pace: paced}
			states: walking: on: [{when: "name == ''", set: arrive}, {when: "room != name", set: {walked, arrive}, emit: true}]
		}
		inside: {
			way
			from: "motion"
			let arrive = {name: "sensor", within: "room", origin: "at", known: "placed", since: "time"}
			let walked = {metres: "norm(at - origin)", pace: paced}
			states: walking: on: [
				{when: "room == within && sensor != name && placed && known", set: {walked, arrive}, emit: true},
				{when: "true", set: arrive},
			]
		}

		active: {op: "filter", from: "stirring", where: "stirring"}
		signs: {op: "merge", from: ["between", "motion", "active"]}
		minutes: {op: "change", from: "signs", of: "floor(minutes(time))"}
		beaconed: {op: "filter", from: "stay", where: "span > 0"}
		tag: {op: "merge", from: ["beaconed", "stirring"]}
		slots: {op: "change", from: "tag", of: "floor(minutes(time) / 10)"}
		// An empty window gives nothing, so this puts a record into the first day without any.
		nothing: {op: "silence", from: "signs", after: "1d"}

		parts: {
			op: "merge"
			from: {between: "between", inside: "inside", minute: "minutes", slot: "slots", stay: "beaconed", event: "motion", night: "nights", nothing: "nothing"}
			label: "part"
		}
		let unlocated = "count(part == 'stay' || part == 'event') == 0"
		sums: {
			op:   "aggregate"
			from: "parts"
			days: 1
			set: {
				date:        "date(start)"
				distance:    "\(unlocated) ? nil : round(sum(part == 'between' || part == 'inside' ? metres : 0.0))"
				speed:       "round(median(part == 'inside' && pace > 0 ? pace : nil) ?? median(part == 'between' && pace > 0 ? pace : nil), 2)"
				activity:    "count(part == 'minute')"
				events:      "count(part == 'event')"
				moves:       "\(unlocated) ? nil : count(part == 'between')"
				out:         "count(part == 'stay') == 0 ? nil : round(sum(part == 'stay' && kind == 'common' ? span : 0.0) / 60, 2)"
				heard:       "round(count(part == 'slot') / 6, 1)"
				night_turns: "last(night_turns)"
				night_still: "last(night_still)"
				night_out:   "last(night_out)"
				// Windows that the end of a file closes can spill into a day that never began.
				begun: "max(part == 'night' ? nil : time) > start"
			}
			units: {distance: "m", speed: "m/s", activity: "min", out: "h", heard: "h", night_still: "min", night_out: "min"}
		}
		begun: {op: "filter", from: "sums", where: "begun"}
		day: {op: "select", from: "begun", drop: ["begun"]}
		compared: {op: "baseline", from: "day", fields: figures, period: "\(days)d12h", min: minDays, width: D.width, learn: "activity > 0"}
	}
}

// Warns when a day of #Daily leaves the resident's band. It is silent until there is a baseline.
#Behaviour: {
	op:    "graph"
	from!: schemas.#Ref

	// A day on which the tag was not heard as usual says little about its wearer.
	let worn = "(heard >= 0.75 * usual.heard)"

	// The figures of movement: when each is to be trusted, and the least difference that matters.
	let movement = [
		{name: "distance", unit: "m walked", least: 20, trusted: "heard > 0 && \(worn)"},
		{name: "activity", unit: "active minutes", least: 10, trusted: "heard > 0 && \(worn)"},
		{name: "events", unit: "motion events", least: 10, trusted: "(heard == 0 || \(worn))"},
	]
	let say = {for m in movement {(m.name): "string(int(\(m.name))) + ' \(m.unit), against a usual ' + string(int(usual.\(m.name)))"}}
	let warning = {op: "alert", from: "judged", severity: "warning"}
	nodes: {
		judged: {
			op:   "map"
			from: "in"
			set: {
				for m in movement {
					"\(m.name)_down": "(\(m.trusted) && \(m.name) < min(low.\(m.name), usual.\(m.name) - \(m.least))) ?? false"
					"\(m.name)_up":   "(\(m.trusted) && \(m.name) > max(high.\(m.name), usual.\(m.name) + \(m.least))) ?? false"
				}

				// Movement is back to normal halfway into the band, so that a slow decline is one warning.
				recovered: "activity > 0 && (heard == 0 || \(worn)) && \(strings.Join([for m in movement {"((\(m.name) >= (low.\(m.name) + usual.\(m.name)) / 2) ?? true)"}], " && "))"
				wandered:  "(night_out > max(high.night_out, usual.night_out + 30)) ?? false"
			}
		}
		down: {
			warning
			kind:    "movement-down"
			when:    "activity > 0 && (distance_down || activity_down || events_down)"
			clear:   "recovered"
			message: "Less movement on {date}: {distance_down ? \(say.distance) : activity_down ? \(say.activity) : \(say.events)}"
		}
		up: {
			warning
			kind:    "movement-up"
			when:    "distance_up || activity_up || events_up"
			message: "More movement on {date}: {distance_up ? \(say.distance) : activity_up ? \(say.activity) : \(say.events)}"
		}
		none: {
			warning
			kind:    "no-movement"
			when:    "activity == 0 && usual.activity > 0 && (\(worn) || usual.events > 0)"
			message: "No movement at all on {date}"
		}
		deviation: {
			warning
			kind:    "deviation"
			when:    "wandered || \(worn) && (out < min(low.out, usual.out - 1.5) || out > max(high.out, usual.out + 1.5))"
			message: "Unusual day on {date}: {wandered ? string(int(night_out)) + ' minutes in the common rooms at night' : string(round(out, 1)) + ' hours in the common rooms, against a usual ' + string(round(usual.out, 1))}"
		}
		alerts: {op: "merge", from: ["down", "up", "none", "deviation"]}
	}
}

// Gives the information `group-activity`, under the room's key, while residents are active together.
#Group: {
	op: "graph"
	// The node `company` of #Link.
	from!: schemas.#Ref
	// The fewest residents, who must stay for a whole quarter of an hour.
	minPeople: *3 | int & >1

	nodes: {
		quarter: {op: "aggregate", from: "in", size: "15m", set: {fewest: "min(len(members))", events: "count(sensor != nil)", room: "key"}}
		alarm: {
			op:       "alert"
			from:     "quarter"
			kind:     "group-activity"
			severity: "info"
			when:     "fewest >= \(minPeople) && events > 0"
			clear:    "fewest < \(minPeople)"
			message:  "{fewest} residents together, with {events} movements in a quarter of an hour"
			keep: ["room"]
		}
	}
}
