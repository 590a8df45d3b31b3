// Describes windows of samples by features, chosen by name or by set. Features of
// one field share their sort and their FFTs. A feature that would divide by zero,
// such as the skewness of a constant, is 0. A window too short for a feature is
// refused when the pipeline loads if its length is known, and otherwise skipped
// and counted as "too_short".
//
// The set `inertial` is mean, std, variance, rms, mad, iqr, range, min, p25, p75,
// autocorr_mean, autocorr_std, xcorr_mean, xcorr_std, power_low, power_mid,
// power_high, fft_sum and spectral_entropy. `shape` is skewness and kurtosis.
// `welch` is mean_frequency, peak_frequency and the deciles d1 to d9. `wavelet` is
// w1 to w5, the variances of details 2 to 6, and needs 128 samples. `nonlinear` is
// reversibility, dfa, lyapunov and sample_entropy. In no set are max, median, jerk
// and correlation.
//
// Output: a float `FIELD_FEATURE` for each, then the fields in `keep`. The features
// xcorr_mean, xcorr_std and correlation compare each field of a group with the next,
// and the last with the first, as `FIELD_NEXT_FEATURE`. State: none.
#Operator: {
	from!: #Ref
	// The sample rate in Hz.
	rate!: number & >=1e-6 & <=1e9
	// What to compute: for each group, the `features` (names or sets) of its vector
	// `fields` (by default all), from their `last` so many samples (by default all).
	groups!: [_, ...] & [...{
		fields?: [#Field, ...#Field]
		features!: [string, ...string]
		last?: int & >=1
	}]
	// The edges of the bands of power_low, power_mid and power_high, in Hz.
	bands: *[0.5, 1, 5, 10] | [number & >=0, number, number, number]
	// The wavelet of w1 to w5: "haar", "db2" to "db10" or "sym2" to "sym10".
	wavelet: *"sym5" | string
	// Fields of the input to pass on.
	keep: [...#Field]
}

example: {
	sources: burst: schema: {x: [...number], y: [...number]}
	nodes: described: {op: "features", from: "burst", rate: 50, groups: [{features: ["mean", "iqr", "correlation"]}]}
	input: burst: [{time: 0, x: [1, 2, 3, 4, 5], y: [9, 7, 5, 3, 1]}]
	output: [{time: 0, x_mean: 3, x_iqr: 2, x_y_correlation: -1, y_mean: 5, y_iqr: 4}]
}
