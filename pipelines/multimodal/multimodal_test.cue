package multimodal

import "list"

// Records at 50 Hz, or once a second, from one time up to another, in milliseconds.
_hold: {
	_from: int
	_to:   int
	time:  _from
	repeat: {every: *"20ms" | string, until: "\(_to)ms"}
	...
}
_beats: _hold & {repeat: every: "1s"}

_standing: {x: 0, y: 0, z: 1}
_lying: {x: 1, y: 0, z: 0}
_drop: [_standing & _hold & {_from: 0, _to: 2000}, {x: 0.2, y: 0, z: 0.3} & _hold & {_from: 2000, _to: 2300}, {x: 3, y: 0, z: 0, time: 2300}]

// Pulses, as [bpm, seconds], one after another.
_pulses: {
	runs: [...[int, int]]
	starts: [0, for i, _ in runs {list.Sum([for r in list.Take(runs, i+1) {r[1]}])}]
	records: [for i, r in runs {_beats & {_from: starts[i] * 1000, _to: starts[i+1] * 1000, bpm: r[0]}}]
}

// Reports of barriers, as [ms, room, side, blocked].
_doors: {
	rows: [...]
	records: [for r in rows {time: r[0], room: r[1], side: r[2], blocked: r[3]}]
}

tests: {
	"a minute on the floor is a fall, in the room last entered": {
		input: accel: [for s in _drop {s}, _lying & _hold & {_from: 2320, _to: 70000}]
		input: door: (_doors & {rows: [[0, "kitchen", "outer", true], [300, "kitchen", "inner", true]]}).records
		expect: alerts: [{time: 62820, kind: "fall", severity: "alert", room: "kitchen"}]
		expect: emergency: [{time: 62820, code: 6, urgency: 0.7, room: "kitchen"}]
	}
	"a sensor that dies on the floor still raises the fall": {
		input: accel: [for s in _drop {s}, _lying & _hold & {_from: 2320, _to: 5000}]
		wait: "2m"
		expect: alerts: [{time: 62820, kind: "fall"}]
	}
	"a sensor that dies at the impact is a possible fall": {
		input: accel: _drop
		wait: "2m"
		expect: alerts: [{time: 32300, kind: "possible-fall"}]
		expect: emergency: [{code: 6}]
	}
	"getting up sooner is a case of its own": {
		input: accel: [for s in _drop {s}, _lying & _hold & {_from: 2320, _to: 30000}, _standing & _hold & {_from: 30000, _to: 70000}]
		expect: alerts: [{time: 33000, kind: "fall-recovered", severity: "warning"}]
		expect: emergency: [{code: 5}]
	}
	"falling again while getting up is a second alert": {
		input: accel: [
			for s in _drop {s},
			_lying & _hold & {_from: 2320, _to: 70000},
			_standing & _hold & {_from: 70000, _to: 72000},
			{x: 0, y: 0, z: 0, time: 72000},
			{x: 4, y: 0, z: 0, time: 72200},
			_lying & _hold & {_from: 72220, _to: 75000},
		]
		expect: alerts: [{time: 62820, state: "firing"}, {time: 72720, state: "resolved"}, {time: 72720, state: "firing"}]
	}
	"a jump is nothing": {
		input: accel: [for s in _drop {s}, _standing & _hold & {_from: 2320, _to: 70000}]
		expect: {alerts: [], emergency: []}
	}
	"a fall with heart trouble is the most urgent": {
		input: accel: [for s in _drop {s}, _lying & _hold & {_from: 2320, _to: 70000}]
		input: pulse: (_pulses & {runs: [[40, 70]]}).records
		expect: emergency: [{time: 9000, code: 3, heart: "bradycardia"}, {code: 12, urgency: 1, action: "ambulance"}]
	}
	"it takes ten values in a row beyond a limit": {
		input: pulse: (_pulses & {runs: [[101, 9], [100, 20], [50, 20], [49, 9], [0, 4], [49, 9], [101, 10]]}).records
		expect: alerts: [{time: 80000, kind: "tachycardia"}]
	}
	"a hovering pulse pages once, and ends after a minute well within the limit": {
		input: pulse: (_pulses & {runs: [[102, 12], [98, 90], [102, 12], [80, 30], [102, 12], [80, 70]]}).records
		expect: alerts: [{time: 9000, state: "firing"}, {time: 215000, state: "resolved"}]
		expect: emergency: [{code: 2}, {code: 0, urgency: 0}]
	}
	"an episode can end at the first normal value": {
		tags: settle: "0"
		input: pulse: (_pulses & {runs: [[102, 10], [100, 1], [102, 10]]}).records
		expect: alerts: [{time: 9000, state: "firing"}, {time: 10000, state: "resolved"}, {time: 20000, state: "firing"}]
	}
	"zeros are no bradycardia, and end no episode": {
		input: pulse: (_pulses & {runs: [[40, 10], [0, 100], [40, 1]]}).records
		expect: alerts: [{kind: "bradycardia"}, {time: 14000, kind: "oximeter-off", state: "firing"}, {kind: "oximeter-off", state: "resolved"}]
	}
	"an impossible pulse is rejected, and breaks nobody's run": {
		input: pulse: [
			for i in list.Range(0, 10, 1) for r in [{key: "resident-1", bpm: 120}, {key: "resident-2", bpm: 70}] {r, time: i * 1000},
			{key: "resident-1", time: 4500, bpm: -1},
			{key: "resident-2", time: 4500, bpm: 900},
		]
		rejects: ["bpm", "bpm"]
		expect: alerts: [{key: "resident-1", time: 9000, kind: "tachycardia"}]
	}
	"outer then inner enters, and the reverse leaves": {
		input: door: (_doors & {rows: [
			[0, "kitchen", "outer", true], [200, "kitchen", "inner", true], [400, "kitchen", "outer", false], [600, "kitchen", "inner", false],
			[1000, "kitchen", "inner", true], [1100, "kitchen", "inner", false], [1300, "kitchen", "outer", true], [1400, "kitchen", "outer", false],
		]}).records
		expect: location: [{time: 200, room: "kitchen"}, {time: 1300, room: "hall"}]
	}
	"a lone barrier is no passage, nor half of a later one or of another door's": {
		input: door: (_doors & {rows: [
			[0, "kitchen", "outer", true], [200, "kitchen", "outer", false],
			[400, "bedroom", "inner", true], [600, "bedroom", "inner", false],
			[9000, "kitchen", "inner", true], [9200, "kitchen", "inner", false],
		]}).records
		expect: location: []
	}
	"two residents' barriers make no passage between them": {
		input: door: [{key: "resident-1", time: 0, room: "kitchen", side: "outer", blocked: true}, {key: "resident-2", time: 200, room: "kitchen", side: "inner", blocked: true}]
		expect: location: []
	}
	"someone who lingers in the doorway still enters": {
		input: door: (_doors & {rows: [[0, "bedroom", "outer", true], [20000, "bedroom", "inner", true], [20300, "bedroom", "outer", false], [20600, "bedroom", "inner", false]]}).records
		expect: location: [{time: 20300, room: "bedroom"}]
	}
	"someone who backs out is in the hall again": {
		input: door: (_doors & {rows: [[0, "bedroom", "outer", true], [200, "bedroom", "inner", true], [900, "bedroom", "inner", false], [1200, "bedroom", "outer", false]]}).records
		expect: location: [{room: "bedroom"}, {time: 900, room: "hall"}]
	}
}
