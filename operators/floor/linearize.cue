// Turns a frame's raw readings into pressures. Give at most one of curve, table
// and polynomial; with none, the curve is that of the Delft mat. `fuseline fit`
// finds any of the three from calibration points. A pressure below zero becomes
// zero. One above max, as for a reading past the curve's asymptote, becomes max
// and is counted as "clamped".
//
// Output: the input's fields, with the frame in N/cm². State: none.
#Operator: {
	from!: #Ref
	// The matrix of readings.
	field: *"cells" | #Field
	// The sensor reads c − a/(pressure + b)².
	curve?: {a!: number & >0, b!: number, c!: number}
	// Pairs of a reading and its pressure, by rising reading. They are joined by
	// straight lines, and the first and last lines go on beyond the table.
	table?: [[number, number], [number, number], ...[number, number]]
	// The pressure as a polynomial in the reading, from the constant term up.
	polynomial?: [number, ...number]
	// Divides each reading first: 64 for ten bits at the top of sixteen.
	divide: *1 | number & >0
	// The highest pressure that the sensor can tell, in N/cm².
	max: *27 | number & >0 & <=1e6
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 4}}
	nodes: pressure: {op: "linearize", from: "frame"}
	input: frame: [{time: 0, cells: [[0, 300, 700, 1023]]}]
	output: [{time: 0, cells: [[0, 3.7326, 19.8423, 27]]}]
}
