// Measures gait from the contours of feet. A foot that comes down continues the
// nearest walk whose last footfall is within reach and whose direction it keeps
// to within 90°. Otherwise it starts a walk.
//
// Output: a record for each footfall from a walk's third on, with `x` and `y` (m);
// `steps`, its number in the walk; `step`, its advance on the other foot, and
// `stride`, on the same foot (m); and over that stride, `cadence` (steps a minute)
// and `speed` (m/s). State: the feet that are down, and up to 16 walks of 50 bytes.
#Operator: {
	from!: #Ref
	// The list of contours.
	field: *"contours" | #Field
	// Holds for a contour that is one foot.
	foot: *"weight >= 15 && area >= 30 && area <= 650 && length <= 42" | #Expr
	// The longest step, in cm.
	reach: *100 | number & >0
	// A longer time between footfalls ends a walk.
	gap: *"2s" | #Duration
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 7}}
	nodes: found: {op: "contours", from: "frame", pitch: 20}
	nodes: gait: {op: "footsteps", from: "found"}
	input: frame: [
		{time: 0, cells: [[2, 0, 0, 0, 0, 0, 0]]},
		{time: 600, cells: [[1, 0, 0, 1, 0, 0, 0]]},
		{time: 1200, cells: [[0, 0, 0, 1, 0, 0, 1]]},
	]
	output: [{time: 1200, steps: 3, step: 0.6, stride: 1.2, cadence: 100, speed: 1}]
}
