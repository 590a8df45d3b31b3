package mat

// Sums up each frame of a strategy's node `seen`: the certainty of a fall, the place
// of whoever matters most (m), the number of people, and the load on the floor (kg).
#Floor: {
	op:   "select"
	from: string
	keep: ["certainty", "x", "y", "people", "lying", "load"]
}

// Thins a stream of frames with their contours and groups, for a live heat map and
// for `fuseline render`.
#View: V={
	op:   "graph"
	from: string
	// The distance between cells, in cm.
	pitch: number
	// The unit of the cells.
	unit: *"N/cm2" | string
	// Frames a second.
	rate: *4 | number & >0
	// The fields to show beside the picture.
	show: *["certainty", "people", "lying"] | [...string]

	nodes: {
		few: {op: "change", from: "in", of: "floor(seconds(time) * \(rate))"}
		short: {
			op:   "map"
			from: "few"
			set: {
				cells:    "round(cells * 100) / 100"
				pitch:    "\(V.pitch)"
				contours: "map(contours, ({outline: round(.outline * 1000) / 1000}))"
				groups:   "map(groups, ({id: .id, x: round(.x, 3), y: round(.y, 3), weight: round(.weight, 1), hull: round(.hull * 1000) / 1000}))"
			}
			units: {pitch: "cm", cells: unit}
		}
		picture: {op: "select", from: "short", keep: ["cells", "pitch", "contours", "groups", for field in show {field}]}
	}
}

// Raises `silence` when a room's floor sends nothing.
#Silence: S={
	op:      "graph"
	from:    string
	after:   *"30s" | string
	message: string
	// Rooms that are watched even if they have never sent anything.
	keys: [...string]

	nodes: {
		quiet: {op: "silence", from: "in", after: S.after, keys: S.keys, resume: true}
		alarm: {op: "alert", from: "quiet", when: "silent", kind: "silence", severity: "warning", message: S.message}
	}
}

// Raises `silence` when a part of a floor stops and the rest goes on. It reads the
// output of the operators mosaic and tiles.
#Gap: {
	op:   "graph"
	from: string
	// What a part is called.
	part: string

	nodes: alarm: {op: "alert", from: "in", when: "stopped != \"\"", kind: "silence", severity: "warning", message: "No data from \(part) {stopped}"}
}
