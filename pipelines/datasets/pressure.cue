// Runs the mat's strategies on the in-bed pressure maps of Pouyan, Birjandtalab,
// Heydarzadeh, Nourani and Ostadabbas (BHI 2017): one frame a line and a second.
// Everyone in them is lying, so each recording should raise `fall`.
package datasets

import "github.com/fuseline/fuseline/pipelines/mat"

name: "pressure"

_strategy: *"default" | "paper" @tag(strategy)
_pitch:    2.54

sources: frame: {
	schema: cells: [...[...number]]
	fields: cells: {rows: 64, cols: 32}
	columns: ["cells"]
	rate: 1
	// The first two frames of each file are junk.
	skip: 2
}

nodes: {
	// The files state no unit. Taking their full scale of 1000 for 100 mmHg gives the
	// subjects believable weights, and spikes beyond it are clamped.
	pressure: {op: "linearize", from: "frame", polynomial: [0, 0.001333], max: 1.333}
	// A body can cover three quarters of this mat, so there is no empty floor to measure noise on.
	clean: {op: "background", from: "pressure", pitch: _pitch, adapt: false}
	fall: {default: mat.#Fall, paper: mat.#PaperFall}[_strategy] & {from: "clean", pitch: _pitch}
	floor: mat.#Floor & {from: "fall.seen"}
	view: mat.#View & {from: "fall.seen", pitch: _pitch}
}

sinks: {
	alerts: from: "fall"
	floor: from:  "floor"
	view: from:   "view"
}
