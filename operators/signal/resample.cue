// Turns irregular samples into even ones, at the multiples of 1/rate since the
// Unix epoch. Each is emitted when the first record at or after its time arrives.
// Nothing is made up inside a gap. A record that lacks one of the fields, or is
// older than the one before, is counted as "skipped".
//
// Output: the resampled fields as floats, and no others. State: two floats for each field.
#Operator: {
	from!: #Ref
	// The output's rate in Hz, to the nearest 0.001.
	rate!: number & >=0.001 & <=5000
	// "linear" joins the samples by straight lines and "hold" repeats the last.
	// "mean" averages those lines over the period up to each output: use it to
	// lower the rate, since it counts every sample and weakens aliasing.
	method: *"linear" | "hold" | "mean"
	// The fields to resample. The default is every number.
	fields?: [#Field, ...#Field]
	// The longest pause between records to bridge.
	gap: *"1s" | #Duration
}

example: {
	sources: accel: schema: x: number
	nodes: even: {op: "resample", from: "accel", rate: 50}
	input: accel: [{time: 0, x: 0}, {time: 25, x: 1}, {time: 45, x: 3}, {time: 5000, x: 7}]
	output: [{time: 0, x: 0}, {time: 20, x: 0.8}, {time: 40, x: 2.5}, {time: 5000, x: 7}]
}
