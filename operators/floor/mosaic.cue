// Assembles the frames of several mats of one size into one frame of the room.
// It emits when every mat has reported, or when one reports a second time. A mat
// that has not reported keeps its last frame, since missing data does not say that
// someone got up. A frame from a mat that is not listed is rejected.
//
// Cells that do not line up with the room's are shared among the four nearest,
// which keeps weights and centres. Linearize first: raw readings do not add.
//
// Output: the room's frame, from (0, 0) to the furthest cell, and `stopped`, the
// names of the mats that send no more, or "". State: 8 bytes for each cell of a mat.
#Operator: {
	from!: #Ref
	// The matrix of pressures, in N/cm².
	field: *"cells" | #Field
	// The field that names the mat. A single mat needs none.
	by: *"mat" | #Field
	// The distance between cells, in cm.
	pitch!: number & >=0.01 & <=1000
	// The mats by name.
	mats!: [string]: {
		// Where the outer corner of its first cell lies, in m.
		x: *0 | number
		y: *0 | number
		// How far it is turned about that corner, in degrees from x towards y.
		rotate: *0 | number
		// Its second, fourth and further even rows are shifted by half a cell.
		stagger: *false | bool
	}
	// A mat that sends nothing for this long is listed in `stopped`.
	silence: *"30s" | #Duration
}
example: {
	sources: frame: {schema: {mat: string, cells: [...[...number]]}, fields: cells: {rows: 1, cols: 2}}
	nodes: room: {op: "mosaic", from: "frame", pitch: 10, mats: {door: {}, bed: {x: 0.3, rotate: 90}}}
	input: frame: [{time: 0, mat: "door", cells: [[1, 2]]}, {time: 10, mat: "bed", cells: [[3, 4]]}]
	output: [{time: 10, cells: [[1, 2, 3], [0, 0, 4]], stopped: ""}]
}
