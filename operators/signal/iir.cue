// Filters evenly sampled fields with a Butterworth or Chebyshev II filter, which
// is designed from the parameters and runs in second-order sections. It starts as
// if the first sample had always been there, so gravity causes no transient.
//
// Output: the input's fields, with the filtered ones as floats. A missing value
// stays missing. State: two floats for each section of each field.
#Operator: {
	from!: #Ref
	// The input's sample rate in Hz. Put `resample` first if it varies.
	rate!: number & >0
	// Passes what is above this frequency, in Hz. Alone, it makes a high-pass.
	above?: number & >0
	// Passes what is below this frequency, in Hz. Alone, it makes a low-pass.
	below?: number & >0
	// Removes the band between `above` and `below` and passes the rest.
	stop: *false | bool
	// At a cut-off, Butterworth is 3 dB down and Chebyshev II `attenuation` down.
	design: *"butterworth" | "chebyshev2"
	// The order. A band has twice as many poles.
	order: *4 | int & >=1 & <=12
	// How far down Chebyshev II is beyond the cut-offs, in dB.
	attenuation: *40 | number & >=10 & <=120
	// The fields to filter. The default is every number.
	fields?: [#Field, ...#Field]
	// Puts each result in a new field, named with this ending, and keeps the original.
	suffix: *"" | string
	// After a longer pause in the input, the filter starts afresh.
	gap: *"2s" | #Duration
}

example: {
	sources: accel: schema: x: number
	nodes: slow: {op: "iir", from: "accel", rate: 50, below: 12.5, order: 2}
	input: accel: [{time: 0, x: 1}, {time: 20, x: 2}, {time: 40, x: 2}, {time: 60, x: 2}]
	output: [{time: 0, x: 1}, {time: 20, x: 1.2929}, {time: 40, x: 1.8787}, {time: 60, x: 2.1213}]
}
