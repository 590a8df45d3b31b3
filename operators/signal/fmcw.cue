// Turns the raw sweeps of an FMCW radar into the frames of a Doppler spectrogram:
// a range FFT, a high-pass filter on each range bin that removes what stands
// still, and a short-time Fourier transform of the bins' sum.
//
// Output: a record for each frame, at the time of its last sweep. `doppler` is
// the power at each speed, from approaching to receding, with rest in the middle.
// `range` and `spread` are the mean and the deviation of the distance to what
// moves, in m. State: five floats for each sweep of a frame and eight for each
// range bin; 9 kB with the defaults.
#Operator: {
	from!: #Ref
	// The matrix of sweeps, one to a row. A record's time is that of its last row.
	field: *"sweeps" | #Field
	// The real samples of the beat signal in a sweep.
	samples!: int & >=4 & <=65_536
	// The centre frequency in Hz.
	carrier: *5.8e9 | number & >=1e3 & <=1e15
	// How far a sweep rises, in Hz. Range bins are 150e6/bandwidth metres apart.
	bandwidth: *400e6 | number & >=1e3 & <=1e15
	// Sweeps a second.
	rate: *1000 | number & >0
	// The least range of interest, in m.
	near: *0.3 | number & >=0
	// The greatest range of interest, in m.
	far: *10 | number & >0
	// The Doppler shift in Hz below which an echo counts as static.
	clutter: *2 | number & >0
	// The length of a frame. It is padded to a power of two of sweeps.
	size: *"200ms" | #Duration
	// The share of a frame that the next one repeats.
	overlap: *0.95 | number & >=0 & <1
	// The highest speed to keep, in m/s.
	speed: *4 | number & >0
	// After a longer pause between sweeps, the chain starts afresh.
	gap: *"200ms" | #Duration
}

// A target 37 cm away recedes by an eighth of a wavelength from sweep to sweep.
example: {
	sources: radar: {schema: sweeps: [...[...number]]}
	nodes: frames: {op: "fmcw", from: "radar", samples: 4, size: "4ms", overlap: 0, speed: 7}
	input: radar: [
		{time: 1, sweeps: [[0, 0, 0, 0], [0, -8, 0, 8]]},
		{time: 3, sweeps: [[-8, 0, 8, 0], [0, 8, 0, -8]]},
	]
	output: [{time: 3, range: 0.3747, spread: 0}]
}
