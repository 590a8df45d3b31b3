// Clears the faint cells around each hard contact, so that a foot next to an arm
// or a leg makes a contour of its own.
//
// Output: the input's fields, with those cells set to zero. State: none.
#Operator: {
	from!: #Ref
	// The matrix of pressures, in N/cm².
	field: *"cells" | #Field
	// The distance between cells, in cm.
	pitch!: number & >=0.01 & <=1000
	// The least pressure of a hard contact, in N/cm².
	hard: *1.4 | number & >0
	// How far from it cells are cleared, in cm, up to 32 cells.
	reach: *14 | number & >=0
	// A cell is faint if the contact presses this many times harder.
	contrast: *4 | number & >1
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 5}}
	nodes: apart: {op: "isolate", from: "frame", pitch: 10}
	input: frame: [{time: 0, cells: [[1, 2, 0.3, 0.3, 0.3]]}]
	output: [{time: 0, cells: [[1, 2, 0, 0.3, 0.3]]}]
}
