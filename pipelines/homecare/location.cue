package homecare

import "github.com/fuseline/fuseline/schemas"

// Gives each reception the room of the beacon that hears the tag best. It reads
// beacon and rssi, and passes all other fields on.
#Nearest: N={
	op:    "graph"
	from!: schemas.#Ref
	// With no rooms, a beacon's name is its room. With some, any other beacon is rejected.
	rooms: #Rooms
	// How long a reception counts.
	within: *"3s" | schemas.#Duration
	// A room that leads by no more than this, in dB, wins only after ten seconds.
	margin: *3 | number & >=0
	// When the room's beacon is no longer heard, one that is this much weaker must wait as long again.
	drop: *15 | number & >=0

	nodes: {
		heard: _#heard & {#rooms: N.rooms}
		best: {op: "strongest", from: "heard", by: "room", level: "rssi", within: N.within, margin: N.margin, drop: N.drop}
		placed: {op: "map", from: "best", set: room: "strongest"}
	}
}

// Takes the place of #Nearest, and needs no beacon in every room: it compares the levels
// at all beacons with those of a survey. `fuseline train` makes the model from
// receptions that have the true room in a field `truth`.
#Fingerprints: F={
	op:    "graph"
	from!: schemas.#Ref
	rooms: #Rooms
	model!: string
	within: *"3s" | schemas.#Duration
	// The fields to pass on.
	keep: [...string]

	nodes: {
		heard: _#heard & {#rooms: F.rooms}
		levels: {op: "strongest", from: "heard", by: "beacon", level: "rssi", within: F.within, names: [for r in F.rooms for b in r.beacons {b}]}
		match: {op: "classify", from: "levels", model: F.model, features: ["levels"], method: "forest", trees: 30, splits: "random", truth: "truth", keep: F.keep}
		placed: {op: "map", from: "match", set: room: "label"}
	}
}

// Adds the beacon's room, and drops what is weaker than its minRSSI.
_#heard: {
	op:   "graph"
	from: "in"
	#rooms: {...}
	let beacons = {for name, r in #rooms for b in r.beacons {(b): {room: name, minRSSI: r.minRSSI}}}
	if len(beacons) == 0 {
		nodes: named: {op: "map", from: "in", set: room: "beacon"}
	}
	if len(beacons) > 0 {
		nodes: listed: {op: "lookup", from: "in", by: "beacon", table: beacons, unknown: "reject"}
		nodes: audible: {op: "filter", from: "listed", where: "rssi >= minRSSI"}
	}
}

// Says what a motion sensor's event means: sensor, room, bed, and at, which is known if placed.
#Sensors: S={
	op:    "graph"
	from!: schemas.#Ref
	// With no sensors in them, a sensor's name is its room. With some, any other sensor is rejected.
	rooms: #Rooms

	let sensors = {for name, r in S.rooms for id, s in r.sensors {(id): {
		room: name
		if s.bed != _|_ {stated: "\(s.bed)"}
		if s.at != _|_ {at: s.at, placed: true}
	}}}
	nodes: {
		if len(sensors) == 0 {
			known: {op: "map", from: "in", set: {room: "sensor", stated: "''", at: "[0, 0]", placed: "false", listed: "false"}}
		}
		if len(sensors) > 0 {
			known: {op: "lookup", from: "in", by: "sensor", table: sensors, unknown: "reject", default: {stated: "", at: [0, 0], placed: false, listed: true}}
		}
		named: {op: "map", from: "known", set: bed: "stated == '' ? \(_isBed) : stated == 'true'"}
		event: {op: "select", from: "named", keep: ["sensor", "room", "bed", "at", "placed", "listed"]}
	}
}

// Gives a motion event to the resident who is in its room. With nobody there, or several,
// it is nobody's. The node `company` has each room's events and members, under the room's key.
#Link: {
	op: "graph"
	// Receptions with a room, by resident, and the output of #Sensors under any key.
	from!: {heard!: schemas.#Ref, motion!: schemas.#Ref}

	nodes: {
		room: {op: "select", from: "heard", keep: ["room"]}
		moved: {op: "change", from: "room", of: ["room", "floor(minutes(time) / 5)"], previous: "left"}
		visits: {op: "rekey", from: "moved", to: "[room, left ?? room]", as: "resident"}
		events: {op: "rekey", from: "motion", to: "room"}
		both: {op: "merge", from: ["visits", "events"]}
		// Long enough for a tag that dies in the evening to leave its wearer watched all night.
		company: {op: "roster", from: "both", member: "resident", present: "room == key", maxAge: "12h"}
		alone: {op: "filter", from: "company", where: "sensor != nil && len(members) == 1"}
		own: {op: "rekey", from: "alone", to: "members"}
		event: {op: "select", from: "own", keep: ["sensor", "room", "bed", "at", "placed", "listed"]}
	}
}

// Gives room, kind and spot whenever one changes. The room is the beacons', and the spot
// is the motion sensor in it that fired last. Without a tag, the sensors give the room too.
// The node `stay` has a record for each minute or change, with the minutes that it stands for.
#Place: P={
	op: "graph"
	// Receptions with a room, and motion events, both by resident.
	from!: {heard!: schemas.#Ref, motion!: schemas.#Ref}
	rooms: #Rooms

	nodes: {
		room: {op: "select", from: "heard", keep: ["room"]}
		few: {op: "change", from: "room", of: ["room", "floor(minutes(time))"]}
		both: {op: "merge", from: ["few", "motion"]}
		track: {
			op:   "machine"
			from: "both"
			emit: "records"
			vars: {here: "", was: "", spot: "", span: 0.0, heardAt: null}
			states: tracking: set: {
				was:     "here"
				span:    "sensor == nil ? min(10, minutes(time - (heardAt ?? time))) : 0"
				heardAt: "sensor == nil ? time : nil"
				here:    "sensor == nil || heardAt == nil || listed && minutes(time - heardAt) > 5 ? room : nil"
				spot:    "sensor != nil && (room == here || !listed) ? sensor : here != was ? '' : nil"
			}
		}
		if len(P.rooms) == 0 {
			known: {op: "map", from: "track", set: {stated: "''", at: "[0, 0]", placed: "false"}}
		}
		if len(P.rooms) > 0 {
			known: {op: "lookup", from: "track", by: "here", default: {stated: "", at: [0, 0], placed: false}, table: {for name, r in P.rooms {(name): {
				if r.kind != _|_ {stated: r.kind}
				if r.at != _|_ {at: r.at, placed: true}
			}}}}
		}
		stay: {op: "map", from: "known", set: {kind: "let room = here; stated != '' ? stated : \(_kindOf)", room: "here"}}
		moved: {op: "change", from: "stay", of: ["room", "spot"]}
		tidy: {op: "map", from: "moved", set: spot: "spot == '' ? nil : spot"}
		place: {op: "select", from: "tidy", keep: ["room", "kind", "spot"]}
	}
}
