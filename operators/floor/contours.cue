// Finds and measures the connected patches of loaded cells in a frame. Cells that
// touch at a corner are connected. The cell in row r and column c has its centre
// at x = (c + ½)·pitch, y = (r + ½)·pitch.
//
// Output: the input's fields and `contours`, a list. Each has `x` and `y`, its
// centre of pressure (m); `weight` (kg); `area` (cm²); `pressure`, the mean, `peak`
// and `bearing`, the pressure under the average kilogram (N/cm²); `length` and
// `width` of the least rectangle around it at any angle (cm), and `aspect`, width
// over length; `solid`, the share of its weight on cells with loaded ones on all
// four sides; `rigid`, for a flat base, plinth or rail larger than a trunk; and
// `outline` and `hull`, as rows of x and y through the cells' centres (m).
// State: none.
#Operator: {
	from!: #Ref
	// The matrix of pressures, in N/cm².
	field: *"cells" | #Field
	// The distance between cells, in cm.
	pitch!: number & >=0.01 & <=1000
	// The pressure that a loaded cell exceeds.
	threshold: *0 | number & >=0
	// Lighter contours are noise, in kg.
	minWeight: *0.5 | number & >=0.001
	// The most contours in a frame. The lightest go, and are counted as "dropped".
	max: *256 | int & >0
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 2, cols: 4}}
	nodes: found: {op: "contours", from: "frame", pitch: 10}
	nodes: first: {op: "map", from: "found", set: {n: "len(contours)", area: "sum(map(contours, .area))"}}
	input: frame: [{time: 0, cells: [[1, 0, 0, 2], [0, 3, 0, 0]]}]
	output: [{time: 0, n: 2, area: 300}]
}
