// Takes the short-time Fourier transform of a window: the power spectral density
// of each segment, without the segment's mean. A window shorter than a segment is
// skipped and counted as "too_short".
//
// Output: the input's fields, the vector `frequency` (Hz), and the matrix
// `FIELD_spectrogram` with a row for each segment. State: none.
#Operator: {
	from!: #Ref
	// The vector of samples, as `window` gives it.
	field!: #Field
	// The sample rate in Hz.
	rate!: number & >=1e-6 & <=1e9
	// The samples in a segment.
	segment!: int & >=2
	// The share of a segment that the next one repeats.
	overlap: *0.5 | number & >=0 & <1
	// The window function.
	taper: *"hann" | "hamming" | "rectangular"
}

example: {
	sources: burst: schema: x: [...number]
	nodes: image: {op: "stft", from: "burst", field: "x", rate: 4, segment: 4, overlap: 0, taper: "rectangular"}
	input: burst: [{time: 0, x: [0, 2, 0, -2, 1, -1, 1, -1]}]
	output: [{time: 0, frequency: [0, 1, 2], x_spectrogram: [[0, 2, 0], [0, 0, 1]]}]
}
