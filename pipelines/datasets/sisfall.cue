// The raw files of SisFall (Sucerquia, López and Vargas-Bonilla, 2017).

import (
	"github.com/fuseline/fuseline/pipelines/homecare"
	"github.com/fuseline/fuseline/pipelines/wearable"
)

name: "sisfall"

_detector: *"threshold" | string @tag(detector)
_detector: or([for name, _ in _detectors {name}])
// The least impact of a fall for the threshold detector, in g.
_impact: *3.5 | number @tag(impact,type=number)
// The least score of a fall for the learned detector, and the folder of its models.
_threshold: *0.45 | number                @tag(threshold,type=number)
_models:    *"fuseline:wearable" | string @tag(models)

// The first three of nine columns are the accelerometer at the waist, at 256 counts a g.
sources: accel: {
	columns: ["x", "y", "z"]
	rate: 200
	schema: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}
	fields: {for axis in columns {(axis): scale: 1 / 256}}
}

_detectors: threshold: homecare.#Fall & {from: "accel", up: "-y", impact: _impact}
_detectors: learned: wearable.#Fall & {from: "accel", threshold: _threshold, models: _models}

nodes: fall: _detectors[_detector]

sinks: alerts: from: "fall"
