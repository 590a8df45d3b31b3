// Estimates the power spectral density of a window by Welch's method: the mean
// over overlapping segments, each without its own mean. A window shorter than a
// segment is skipped and counted as "too_short".
//
// Output: the input's fields, and the vectors `frequency` (Hz) and
// `FIELD_density` (the field's unit squared, per Hz). State: none.
#Operator: {
	from!: #Ref
	// The vector of samples, as `window` gives it.
	field!: #Field
	// The sample rate in Hz.
	rate!: number & >=1e-6 & <=1e9
	// The samples in a segment. The default is half the window.
	segment?: int & >=2
	// The share of a segment that the next one repeats.
	overlap: *0.5 | number & >=0 & <1
	// The window function.
	taper: *"hann" | "hamming" | "rectangular"
}

example: {
	sources: burst: schema: x: [...number]
	nodes: spectrum: {op: "welch", from: "burst", field: "x", rate: 4, taper: "rectangular"}
	input: burst: [{time: 0, x: [0, 2, 0, -2, 0, 2, 0, -2]}]
	output: [{time: 0, frequency: [0, 1, 2], x_density: [0, 2, 0]}]
}
