// The raw accelerometer files of UCI HAPT (Reyes-Ortiz, Anguita, Oneto and Parra).
// They hold no fall, so every alert is a false alarm.

import (
	"github.com/fuseline/fuseline/pipelines/homecare"
	"github.com/fuseline/fuseline/pipelines/wearable"
)

name: "hapt"

_detector: *"learned" | string @tag(detector)
_detector: or([for name, _ in _detectors {name}])
// The least score of a fall for the learned detector, and the folder of its models.
_threshold: *0.45 | number                @tag(threshold,type=number)
_models:    *"fuseline:wearable" | string @tag(models)

// A phone at the waist.
sources: accel: {
	columns: ["x", "y", "z"]
	rate: 50
	schema: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}
}

_detectors: {
	threshold: homecare.#Fall & {from: "accel", up: "+x"}
	learned: wearable.#Fall & {from: "accel", threshold: _threshold, models: _models}
}

nodes: fall: _detectors[_detector]

sinks: alerts: from: "fall"
