// Turns raw readings into physical ones: (value − zero) × gain. It suits one sensor
// a key. For the load cells of many tiles under one key, whose zeros drift, take `gauge`.
// For a plain conversion, a source's own `scale` and `offset` need no node.
//
// Output: the input's fields, with the calibrated ones as floats in their new
// unit. State: none, or with `tareCount` two floats for each field, which never expire.
#Operator: {
	from!: #Ref
	// The calibration of each field, by name: `zero`, its reading at rest (0); `gain` (1);
	// and the result's `unit` (that of the input).
	set!: [#Field]: {
		zero:  *0 | number & >=-1e30 & <=1e30
		gain:  *1 | number & >=-1e30 & <=1e30
		unit?: string
	}
	// Also takes away the mean of each key's first so many values, for a sensor
	// that is known to start unloaded or at rest.
	tareCount: *0 | int & >=0
}

example: {
	sources: cell: schema: load: int
	nodes: weight: {op: "calibrate", from: "cell", tareCount: 2, set: load: {gain: 0.5, unit: "kg"}}
	input: cell: [{time: 0, load: 100}, {time: 20, load: 102}, {time: 40, load: 241}]
	output: [{time: 0, load: 0}, {time: 20, load: 0.5}, {time: 40, load: 70}]
}
