// Daily and Sports Activities (Barshan and Altun): 19 activities, seen by units on the
// right arm and the right leg. Each file is five seconds at 25 Hz, with a header.

import "github.com/fuseline/fuseline/pipelines/activity"

name: "dsads"

// How the units are fused: features, logp, fuzzy or vote; or arm or leg for one alone.
// Only the forest of "features" ships.
_fusion: *"features" | string @tag(fusion)
// Runs every strategy, for `fuseline evaluate` to compare.
_all: *false | bool @tag(all,type=bool)
// A folder of your own models, which `fuseline train` fills.
_models: *"fuseline:datasets/dsads" | string @tag(models)
// forest, which scripts/signal/choose_dsads.py prefers, or svm as in Li's paper.
_classifier: *"forest" | string @tag(classifier)

// The 177 features of pipelines/activity, for the accelerometer, the gyroscope and the magnetometer.
let sensors = {a: ["inertial", "shape"], g: ["inertial"], m: ["inertial"]}
let units = ["arm", "leg"]
let axes = ["x", "y", "z"]

sources: imu: {
	rate: 25
	schema: {for unit in units for sensor, _ in sensors for axis in axes {"\(unit)_\(sensor)\(axis)": number}}
}

nodes: {
	segment: {op: "window", from: "imu", count: 125}
	for unit in units {
		(unit): {
			op:   "features"
			from: "segment"
			rate: 25
			groups: [for sensor, names in sensors {fields: [for axis in axes {"\(unit)_\(sensor)\(axis)"}], features: names}]
		}
	}
	fusion: activity.#Fusion & {from: {arm: "arm", leg: "leg"}, strategy: _fusion, classifier: "\(_classifier)", all: _all, models: _models}
}

sinks: "activity": from: "fusion"
