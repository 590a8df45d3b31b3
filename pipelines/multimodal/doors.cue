package multimodal

import "github.com/fuseline/fuseline/schemas"

// A report of one of the two light barriers in a room's door.
#Barrier: {
	room:    string
	side:    "outer" | "inner"
	blocked: bool
}

// Gives the room at each change: outer and then inner enters it, and the reverse leaves it.
#Doors: D={
	op:    "graph"
	from!: schemas.#Ref
	// The room outside a door, by the door's room, and outside all others.
	outside: [string]: string
	hall: *"hall" | string
	// The longest time from one barrier to the other.
	within: *"5s" | schemas.#Duration

	nodes: {
		passed: {op: "passage", from: "in", door: "room", inner: "side == 'inner'", blocked: "blocked", within: D.within}
		plan: {op: "lookup", from: "passed", by: "room", table: D.outside, as: "outside", default: hall}
		now: {op: "map", from: "plan", set: room: "inward ? room : outside"}
		moved: {op: "change", from: "now", of: "room"}
		place: {op: "select", from: "moved", keep: ["room"]}
	}
}
