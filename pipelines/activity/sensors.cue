package activity

import "github.com/fuseline/fuseline/schemas"

// Both sensors are described over the same windows, so that their records pair up.
// A window that lacks more than an eighth of its samples gives nothing.
_window: {op: "window", size: "4s", step: "1s", min: 350}

// The record of a nine-axis inertial unit.
#IMU: {
	ax: number @unit(g)
	ay: number @unit(g)
	az: number @unit(g)
	gx: number @unit(rad/s)
	gy: number @unit(rad/s)
	gz: number @unit(rad/s)
	mx: number @unit(uT)
	my: number @unit(uT)
	mz: number @unit(uT)
}

// Gives the 177 inertial features of the last four seconds, once a second.
#Inertial: {
	op: "graph"
	// Records of an #IMU on the dominant wrist.
	from!: schemas.#Ref
	expects: in: #IMU

	nodes: {
		even: {op: "resample", from: "in", rate: 100, fields: [for axis, _ in #IMU {axis}]}
		band: {op: "iir", from: "even", rate: 100, design: "chebyshev2", above: 0.2, below: 25, order: 4}
		recent: {_window, from: "band"}
		features: {
			op:   "features"
			from: "recent"
			rate: 100
			groups: [
				{fields: ["ax", "ay", "az"], features: ["inertial", "shape"]},
				{fields: ["gx", "gy", "gz"], features: ["inertial"]},
				{fields: ["mx", "my", "mz"], features: ["inertial"]},
			]
		}
	}
}

// Gives the 28 radar features of the last four seconds, once a second.
#Radar: {
	op: "graph"
	// Records with `sweeps`, a matrix with a row for each sweep of 1 ms, over 400 MHz at 5.8 GHz.
	from!: schemas.#Ref
	// The samples in a sweep.
	samples: *32 | int

	nodes: {
		frames: {op: "fmcw", from: "in", "samples": samples}
		recent: {_window, from: "frames"}
		features: {op: "microdoppler", from: "recent"}
	}
}
