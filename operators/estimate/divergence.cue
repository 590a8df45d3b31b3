// Measures how far the latest records are distributed from a baseline that it learns:
// the Kullback-Leibler divergence of the window from the baseline, in nats.
//
// The baseline is learned from the records that have left the window. Each side is
// a histogram if `edges` or `categories` is given, and otherwise a Gaussian.
//
// Output: the input's fields and `kld`, which is missing until the baseline has been
// learned, and for a record that lacks one of the fields. State: the window's values and the baseline.
#Operator: {
	from!: #Ref
	// What is compared: up to six numbers for a Gaussian, one field for a histogram.
	fields!: [#Field, ...#Field]
	// How many of the latest records are compared with the baseline.
	count: *30 | int & >=2 & <=10_000
	// How many records the baseline is learned from.
	baseline: *300 | int & >=2
	// If it is given, the baseline goes on learning, from about this many of the latest records.
	memory?: int & >=2
	// For a Gaussian: the least standard deviation, so that equal values give a finite result.
	resolution: *0.001 | number & >=1e-12 & <=1e12
	// For a histogram of a number: where one bin ends and the next begins, rising.
	// There is a bin below the first and one from the last on.
	edges?: [number, ...number]
	// For a histogram of a string: the values that have a bin. All others share one more.
	categories?: [string, ...string]
	// For a histogram: what each bin counts before any record, so that none is empty.
	prior: *0.5 | number & >=1e-9 & <=1e9
}

example: {
	sources: pulse: schema: bpm: number
	nodes: unusual: {op: "divergence", from: "pulse", fields: ["bpm"], count: 2, baseline: 2}
	input: pulse: [{time: 0, bpm: 68}, {time: 1000, bpm: 72}, {time: 2000, bpm: 72}, {time: 3000, bpm: 68}, {time: 4000, bpm: 72}]
	output: [{time: 0}, {time: 1000}, {time: 2000}, {time: 3000, kld: 0}, {time: 4000, kld: 0}]
}
