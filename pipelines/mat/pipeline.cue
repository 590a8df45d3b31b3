// Package mat finds people who lie on a floor of pressure mats. A key is a room.
package mat

name: *"mat" | string

// The size of one mat, and the distance between its cells in cm.
#rows:  *16 | int   @tag(rows,type=int)
#cols:  *32 | int   @tag(cols,type=int)
#pitch: *6 | number @tag(pitch,type=number)
// "paper" is the rule of Cornelis and Falkena.
#strategy: *"default" | "paper" @tag(strategy)
// Where the mats lie, if a room has several or one that is turned or staggered.
// See the operator mosaic. With several, each frame names its own in `mat`.
#mats: [string]: {...}

sources: {
	frame: {
		schema: cells: [...[...number]]
		fields: cells: {rows: #rows, cols: #cols}
		if len(#mats) > 1 {
			schema: mat: string
		}
	}
	// Any record makes all that is on the room's floor background.
	reset: schema: {}
}

nodes: {
	pressure: {op: "linearize", from: "frame"}
	if len(#mats) > 0 {
		room: {op: "mosaic", from: "pressure", pitch: #pitch, mats: #mats}
		clean: from: frames: "room"
	}
	clean: {op: "background", from: {frames: *"pressure" | string, reset: "reset"}, pitch: #pitch}

	if #strategy == "default" {
		fall: #Fall & {from: "clean", pitch: #pitch}
	}
	if #strategy == "paper" {
		fall: #PaperFall & {from: "clean", pitch: #pitch}
	}
	floor: #Floor & {from: "fall.seen"}
	view: #View & {from: "fall.seen", pitch: #pitch}
	gait: {op: "footsteps", from: "fall.contours"}

	dead: #Silence & {from: "frame", message: "The mat has stopped sending"}
	if len(#mats) > 1 {
		gap: #Gap & {from: "room", part: "mat"}
	}
}

sinks: {
	alerts: from: ["fall", "dead", if len(#mats) > 1 {"gap"}]
	floor: from: "floor"
	view: from:  "view"
	gait: from:  "gait"
}
