// Subtracts from each frame the load that does not change, such as furniture.
//
// A cell that has been steady for `after` becomes background. Its level is then
// subtracted, so that a step on a rug still shows, and is remembered through any
// disturbance until the cell has read less for `brief`. Drift within the
// tolerance is followed all the time. A lone cell of 2 N/cm² or more that does not
// change by a bit for 3 s is background at once, and is counted as "stuck".
//
// Output: the frames' fields, with the background taken from the frame and cells
// within the tolerance set to zero, and `load`, the weight that remains (kg).
// State: 48 bytes a cell.
#Operator: {
	// The frames, or the frames and a stream of which any record makes all of the
	// next frame background, whatever is on it.
	from!: #Ref | {frames!: #Ref, reset!: #Ref}
	// The matrix of pressures, in N/cm².
	field: *"cells" | #Field
	// The distance between cells, in cm.
	pitch!: number & >=0.01 & <=1000
	// How long a load is steady before it is background.
	after: *"30m" | #Duration
	// The longest disturbance that does not restart that time.
	brief: *"5s" | #Duration
	// The pressure that counts as no change and no load, in N/cm².
	tolerance: *0.05 | number & >=0
	// Never learns the cells under something that may be a body, so that a person
	// who lies still does not fade out.
	spare: *true | bool
	// Removes an offset that all cells share, and raises the tolerance to four times
	// the measured noise. Turn it off if three quarters of the cells can be loaded.
	adapt: *true | bool
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 4}}
	sources: reset: schema: {}
	nodes: clean: {op: "background", from: {frames: "frame", reset: "reset"}, pitch: 6}
	input: frame: [{time: 0, cells: [[0, 1, 0, 0]]}, {time: 200, cells: [[0, 1, 0, 0]]}, {time: 300, cells: [[0, 3, 0, 0.02]]}]
	input: reset: [{time: 100}]
	output: [{time: 0, cells: [[0, 1, 0, 0]], load: 3.671}, {time: 200, load: 0}, {time: 300, cells: [[0, 2, 0, 0]]}]
}
