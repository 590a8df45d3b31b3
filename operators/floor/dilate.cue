// Gives each cell of a frame the greatest value within a disc around it, which
// closes small gaps between loaded cells. Areas and weights measured afterwards
// are too large. Negative values count as zero.
//
// Output: the input's fields, with the frame dilated. State: none.
#Operator: {
	from!: #Ref
	// The matrix.
	field: *"cells" | #Field
	// The disc's radius, in cells.
	radius: *1 | number & >=0 & <=32
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 2, cols: 4}}
	nodes: wide: {op: "dilate", from: "frame"}
	input: frame: [{time: 0, cells: [[0, 5, 0, 0], [0, 0, 0, 2]]}]
	output: [{time: 0, cells: [[5, 5, 5, 2], [0, 5, 2, 2]]}]
}
