// Passes on the records of several inputs as one stream.
//
// Output: every field of any input, optional unless all inputs have it. Fields of
// one name must agree in type and unit. State: none.
#Operator: {
	from!: [#Ref, ...#Ref] | {[string]: #Ref}
	// A field to add, which names the input that the record came from.
	label?: #Field
}

example: {
	sources: {
		door: schema: {room: string, open: bool}
		motion: schema: room: string
	}
	nodes: events: {op: "merge", from: ["door", "motion"], label: "sensor"}
	input: {
		door: [{time: 0, room: "hall", open: true}]
		motion: [{time: 900, room: "kitchen"}]
	}
	output: [{time: 0, sensor: "door", room: "hall", open: true}, {time: 900, sensor: "motion", room: "kitchen"}]
}
