// Replaces each value by the mean or the median of the last few. Until there are
// that many, it uses those that it has.
//
// Output: the input's fields, with the smoothed ones as floats. A missing value
// stays missing. State: `count` floats for each field.
#Operator: {
	from!: #Ref
	// A median removes spikes and keeps steps sharp.
	method: *"mean" | "median"
	// How many values to take, the newest included.
	count!: int & >=1 & <=10_000
	// The fields to smooth. The default is every number.
	fields?: [#Field, ...#Field]
	// Puts each result in a new field, named with this ending, and keeps the original.
	suffix: *"" | string
	// After a longer pause in the input, the values before it are forgotten.
	gap: *"1h" | #Duration
}

example: {
	sources: pulse: schema: bpm: number
	nodes: steady: {op: "smooth", from: "pulse", method: "median", count: 3}
	input: pulse: [{time: 0, bpm: 70}, {time: 1000, bpm: 72}, {time: 2000, bpm: 190}, {time: 3000, bpm: 74}]
	output: [{time: 0, bpm: 70}, {time: 1000, bpm: 71}, {time: 2000, bpm: 72}, {time: 3000, bpm: 74}]
}
