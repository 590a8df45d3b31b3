// Describes a radar spectrogram by 28 features. Its input is a `window` of the
// frames from `fmcw`: the matrix `doppler` and the vectors `range` and `spread`.
// A window of fewer than eight frames is skipped and counted as "too_short".
//
// The features are entropy and skewness (of the image); centroid_mean,
// centroid_variance, bandwidth_mean, bandwidth_variance, energy_mean,
// energy_variance and energy_peak (over the frames); velocity, displacement and
// dispersion (range and Doppler); step_frequency, step_peak and step_harmonic (the
// cadence-velocity diagram); svd_share, and u1_mean, u1_variance, v1_mean,
// v1_variance and so on to v3_variance (singular vectors over time and speed).
//
// Output: a float for each feature, then the fields in `keep`. State: none.
#Operator: {
	from!: #Ref
	// The features to give. The default is all.
	features?: [string, ...string]
	// Frames a second. The default is that of `fmcw`.
	rate: *100 | number & >=1e-6 & <=1e9
	// The width of a Doppler bin in m/s: half the wavelength × sweeps a second ÷
	// the padded length of a frame. The default is that of `fmcw`.
	resolution: *0.101 | number & >0 & <=1e6
	// Fields of the input to pass on.
	keep: [...#Field]
}

// A target recedes at two bins' speed, and moves 40 cm from the first half to the second.
example: {
	sources: frames: schema: {doppler: [...[...number]], range: [...number], spread: [...number]}
	nodes: described: {op: "microdoppler", from: "frames", features: ["velocity", "displacement", "energy_peak"]}
	input: frames: [{
		time: 0
		range: [2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7]
		doppler: [for _ in range {[0, 0, 0, 0, 0, 0, 99, 0, 0]}]
		spread: [for _ in range {0}]
	}]
	output: [{time: 0, velocity: 0.202, displacement: 0.4, energy_peak: 20}]
}
