// Package activity tells ten activities apart by a wrist unit and a radar, after Li et al. (2018).
// Its models were trained on simulated residents.
package activity

name: "activity"

// How the sensors are fused: vote, features, logp or fuzzy; or imu or radar for one alone.
_fusion: *"vote" | string @tag(fusion)
// A folder of your own models, which `fuseline train` fills.
_models: *"fuseline:activity" | string @tag(models)
// How features are selected in training: a method of `classify`, or none.
_select: *"forward" | string @tag(select)

sources: {
	imu: schema: #IMU
	radar: schema: sweeps: [...[...number]]
}

nodes: {
	wrist: #Inertial & {from: "imu"}
	echo: #Radar & {from: "radar"}
	fusion: #Fusion & {
		from: {imu: "wrist", radar: "echo"}
		strategy: _fusion
		models:   _models
		all:      true
		if _select != "none" {
			training: {for name, n in {imu: 35, radar: 20, features: 35} {(name): select: {method: _select, count: n, samples: 270}}}
		}
	}
	fall: #FallAlert & {from: "fusion"}
}

sinks: {
	activity: from: "fusion"
	alerts: from:   "fall"
}
