// Groups contours that lie close together, directly or by way of others, and
// measures each group and its convex hull.
//
// Output: the input's fields and `groups`, a list. Each has the fields of a contour
// but for `outline`, and `count`, its number of contours; `longest`, the length of
// the longest (cm); `extent`, the area of its hull (cm²); `support`, the area of the
// contour under the average kilogram, which is small for a chair and large for a
// body (cm²); and `spread` and `breadth`, the standard deviations of the contours'
// centres along and across the group (cm). State: none.
#Operator: {
	from!: #Ref
	// The list of contours.
	field: *"contours" | #Field
	// The distance between cells, in cm; 0 if the contours are points.
	pitch!: number & >=0 & <=1000
	// The widest gap between linked contours, in cm. It has to span a step.
	reach: *60 | number & >=0
	// Keeps out of a body's group what is rigid, and what is small, heavy and
	// presses much harder than the body: a sofa's legs, the feet of a helper.
	separate: *true | bool
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 7}}
	nodes: found: {op: "contours", from: "frame", pitch: 10}
	nodes: near: {op: "group", from: "found", pitch: 10, reach: 25}
	nodes: sizes: {op: "map", from: "near", set: lengths: "map(groups, .length)"}
	input: frame: [{time: 0, cells: [[1, 0, 1, 0, 0, 0, 1]]}]
	output: [{time: 0, lengths: [30, 10]}]
}
