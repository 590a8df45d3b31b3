// Passes a record on when a number has moved far enough from the last one passed.
#Operator: {
	from!: #Ref
	// The number to follow.
	field!: #Field
	// The least change.
	by: *1 | number & >0
}

example: {
	sources: pulse: schema: bpm: number
	nodes: moved: {op: "deadband", from: "pulse", field: "bpm", by: 5}
	input: pulse: [{time: 0, bpm: 70}, {time: 1000, bpm: 73}, {time: 2000, bpm: 76}]
	output: [{time: 0, bpm: 70}, {time: 2000, bpm: 76}]
}
