// Package wearable finds falls with a trained detector, from one worn accelerometer.
package wearable

name: "wearable"

// The least score of a fall. Lower finds more falls and raises more false alarms.
_threshold: *0.45 | number @tag(threshold,type=number)
// A folder of your own models, which `fuseline train` fills.
_models: *"fuseline:wearable" | string @tag(models)

sources: accel: schema: {
	x: number @unit(g)
	y: number @unit(g)
	z: number @unit(g)
}

nodes: fall: #Fall & {from: "accel", threshold: _threshold, models: _models}

sinks: alerts: from: "fall"
