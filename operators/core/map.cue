// Adds or replaces fields.
//
// Output: the input's fields, then the new ones. State: none.
#Operator: {
	from!: #Ref
	// The fields to set. An entry sees the input's fields as they came in, and the
	// new fields set before it, so {x: "y", y: "x"} swaps two fields.
	set: [string]: #Expr
	// The units of fields, where they cannot be inferred: {sv: "g"}.
	units?: [string]: string
}

example: {
	sources: accel: schema: {x: number, y: number, z: number}
	nodes: sv: {op: "map", from: "accel", set: {sv: "sqrt(x*x + y*y + z*z)", moving: "abs(sv - 1) > 0.1"}}
	input: accel: [{time: 0, x: 0, y: 0.6, z: 0.8}, {time: 20, x: 2, y: 1, z: 2}]
	output: [{time: 0, sv: 1, moving: false}, {time: 20, sv: 3, moving: true}]
}
