package multimodal

import (
	"encoding/json"

	"github.com/fuseline/fuseline/schemas"
)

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
		now: {op: "map", from: "passed", set: room: "inward ? room : \([if len(D.outside) > 0 {"\(json.Marshal(D.outside))[room] ?? "}, ""][0])\(json.Marshal(hall))"}
		moved: {op: "change", from: "now", of: "room"}
		place: {op: "select", from: "moved", keep: ["room"]}
	}
}
