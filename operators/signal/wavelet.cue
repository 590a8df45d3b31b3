// Decomposes a window by the discrete wavelet transform, mirroring it at its ends.
// A window of fewer than 2^levels samples is skipped and counted as "too_short".
//
// Output: the input's fields, and the vectors `FIELD_detail1` (the finest) to
// `FIELD_detailN` and `FIELD_approximation`. State: none.
#Operator: {
	from!: #Ref
	// The vector of samples, as `window` gives it.
	field!: #Field
	// "haar", Daubechies' "db2" to "db10", or the Symlets "sym2" to "sym10".
	wavelet: *"db4" | string
	// How many times to halve the band.
	levels: *1 | int & >=1 & <=20
}

example: {
	sources: burst: schema: x: [...number]
	nodes: bands: {op: "wavelet", from: "burst", field: "x", wavelet: "haar", levels: 2}
	input: burst: [{time: 0, x: [4, 2, 1, 1]}]
	output: [{time: 0, x_detail1: [1.4142, 0], x_detail2: [2], x_approximation: [4]}]
}
