// Takes the one-sided amplitude spectrum of a window: a sine of amplitude A reads
// A at its frequency. A window of fewer than two samples is skipped and counted as "too_short".
//
// Output: the input's fields, and the vectors `frequency` (Hz) and
// `FIELD_amplitude`. State: none.
#Operator: {
	from!: #Ref
	// The vector of samples, as `window` gives it.
	field!: #Field
	// The sample rate in Hz.
	rate!: number & >=1e-6 & <=1e9
	// The window function. The others leak less between bins than "rectangular".
	taper: *"rectangular" | "hann" | "hamming"
}

example: {
	sources: burst: schema: x: [...number]
	nodes: spectrum: {op: "fft", from: "burst", field: "x", rate: 100}
	input: burst: [{time: 0, x: [1, 3, 1, -1]}]
	output: [{time: 0, frequency: [0, 25, 50], x_amplitude: [1, 2, 0]}]
}
