// Takes the one-sided spectrum of a window. A window of fewer than two samples, or
// shorter than a segment, is skipped and counted as "too_short". For a few figures
// of a spectrum, such as its peak, `features` is cheaper.
//
// Output: the input's fields, the vector `frequency` (Hz), and by method the vector
// `FIELD_amplitude`, the vector `FIELD_density` or the matrix `FIELD_spectrogram`.
// Densities are in the field's unit squared, per Hz. State: none.
#Operator: {
	from!: #Ref
	// The vector of samples, as `window` gives it.
	field!: #Field
	// The sample rate in Hz.
	rate!: number & >=1e-6 & <=1e9
	// "fft" suits steady tones: a sine of amplitude A reads A at its frequency. "stft"
	// shows change: it gives a row of power spectral density for each segment, without
	// the segment's mean. "welch" suits noise: it is the mean of those rows.
	method: *"fft" | "welch" | "stft"
	// The samples in a segment. "stft" needs it; for "welch" the default is half the window.
	segment?: int & >=2
	// The share of a segment that the next one repeats. The default is 0.5.
	overlap?: number & >=0 & <1
	// The window function. The default is "rectangular" for "fft", and otherwise "hann",
	// which leaks less between bins.
	taper?: "rectangular" | "hann" | "hamming"
}

example: {
	sources: burst: schema: x: [...number]
	nodes: tones: {op: "spectrum", from: "burst", field: "x", rate: 100}
	input: burst: [{time: 0, x: [1, 3, 1, -1]}]
	output: [{time: 0, frequency: [0, 25, 50], x_amplitude: [1, 2, 0]}]
}
