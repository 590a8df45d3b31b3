// Keeps, drops and renames fields.
//
// Output: the fields that are left. State: none.
#Operator: {
	from!: #Ref
	// The fields to keep, in this order. The default is all of them.
	keep?: [...#Field]
	// The fields to drop.
	drop?: [...#Field]
	// New names for kept fields: {old: "new"}.
	rename?: [string]: #Field
}

example: {
	sources: pulse: schema: {hr: int, spo2: int, raw: string}
	nodes: vitals: {op: "select", from: "pulse", drop: ["raw"], rename: hr: "bpm"}
	input: pulse: [{time: 0, hr: 72, spo2: 97, raw: "4861"}]
	output: [{time: 0, bpm: 72, spo2: 97}]
}
