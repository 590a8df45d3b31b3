// Detects a change in the level of a field. To pass on only the records in which a
// value differs, take `change`.
//
// Output: the input's fields, `change` (float: positive for a rise) and `changed`
// (bool). A missing value is no change. State: four numbers.
#Operator: {
	from!: #Ref
	// The number to watch.
	field!: #Field
	// With "threshold", `change` is the value's distance from the level: it finds
	// jumps. With "cusum", it is the cumulative sum of those distances: it finds
	// small shifts that last, and starts afresh after each.
	method: *"threshold" | "cusum"
	// `changed` is true when the size of `change` exceeds this.
	threshold!: number & >=0
	// Which changes count.
	direction: *"both" | "up" | "down"
	// How much of each distance CUSUM forgives. Half the least shift of interest is usual.
	drift: *0 | number & >=0
	// The level, if it is known.
	target?: number & >=-1e30 & <=1e30
	// Otherwise the level is an exponential mean over about this many earlier
	// values. The default is 1 for "threshold" and 100 for "cusum".
	memory?: int & >=1
}

example: {
	sources: pulse: schema: bpm: number
	nodes: shift: {op: "changepoint", from: "pulse", field: "bpm", method: "cusum", target: 70, drift: 2, threshold: 10}
	input: pulse: [{time: 0, bpm: 71}, {time: 1000, bpm: 78}, {time: 2000, bpm: 79}, {time: 3000, bpm: 70}]
	output: [
		{time: 0, change: 0, changed: false},
		{time: 1000, change: 6, changed: false},
		{time: 2000, change: 13, changed: true},
		{time: 3000, change: 0, changed: false},
	]
}
