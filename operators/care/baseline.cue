// Compares figures with their own past, such as a resident's daily distance with that of
// the previous 30 days. The usual value is the median of the earlier records, and the
// scatter is their mean distance from it. The band of normal values runs from usual/f to
// usual×f, where f = 1 + width × scatter/usual, kept within "factor". It suits figures
// that cannot be negative. To compare whole distributions, take `divergence`.
//
// Output: the input's fields; learned, the number of earlier records; and the structs
// usual, low and high, with a member for each figure that is missing until there are
// enough values of it. State: the figures of the period, for at most 10,000 records. It
// keeps an idle key from expiring, and outlasts a swap that adds or removes figures.
#Operator: {
	from!: #Ref
	// The figures: numeric fields, which may be optional.
	fields!: [#Field, ...#Field]
	// How far back the past reaches. Daily records need some hours to spare for a change of the clocks.
	period: *"30d12h" | #Duration
	// How many earlier values a figure needs.
	min: *7 | int & >0
	// The band's width, in scatters.
	width: *6 | number & >=0
	// The least and the greatest f.
	factor: *[1.5, 3] | [number & >=1, number & >=1]
	// Which records join the past. The default is all.
	learn?: #Expr
}

example: {
	sources: day: schema: steps: number
	nodes: normal: {op: "baseline", from: "day", fields: ["steps"], min: 2}
	input: day: [{time: 0, steps: 880}, {time: 86400000, steps: 920}, {time: 172800000, steps: 200}]
	output: [
		{time: 0, learned: 0},
		{time: 86400000, learned: 1},
		{time: 172800000, steps: 200, learned: 2, usual: steps: 900, low: steps: 600, high: steps: 1350},
	]
}
