package homecare

// What the tag reads, with z up.
_standing: {x: 0, y: 0, z: 1}
_lying: {x: 1, y: 0, z: 0}
_weightless: {x: 0, y: 0, z: 0}
_blow: {x: 4, y: 0, z: 0}

// A pose, sampled at 50 Hz from one time up to another, in milliseconds.
_hold: {
	_from: int
	_to:   int
	time:  _from
	repeat: {every: "20ms", until: "\(_to-1)ms"}
}

// 200 ms of free fall and then an impact.
_drop: {
	at: int
	samples: [_weightless & _hold & {_from: at - 200, _to: at}, _blow & {time: at}]
}

_firstFall: [_standing & _hold & {_from: 0, _to: 800}, for s in (_drop & {at: 1000}).samples {s}]

tests: {
	"a fall is raised after the wait, and is critical ten still seconds later": {
		input: accel: [for s in _firstFall {s}, _lying & _hold & {_from: 1020, _to: 20000}]
		expect: alerts: [
			{time: 3100, kind: "fall", state: "firing", severity: "alert", message: "Fall: impact of 4 g"},
			{time: 13100, kind: "fall", state: "firing", severity: "critical"},
		]
	}
	"movement on the floor restarts the ten seconds": {
		input: accel: [
			for s in _firstFall {s},
			_lying & _hold & {_from: 1020, _to: 8000},
			{x: 1.3, y: 0, z: 0, time: 8000},
			_lying & _hold & {_from: 8020, _to: 20000},
		]
		expect: alerts: [{severity: "alert"}, {time: 18020, severity: "critical"}]
	}
	"silence neither resolves a fall nor makes it critical": {
		input: accel: [for s in _firstFall {s}, _lying & _hold & {_from: 1020, _to: 4000}]
		wait: "48h"
		expect: alerts: [{kind: "fall", state: "firing", severity: "alert"}, {kind: "tag-silent"}]
	}
	"a fall is found although the samples after the impact were lost": {
		input: accel: [for s in _firstFall {s}, _lying & {time: 60000}]
		expect: alerts: [
			{time: 31000, kind: "possible-fall", state: "firing"},
			{time: 60000, kind: "fall", state: "firing", severity: "alert"},
			{time: 60000, kind: "possible-fall", state: "resolved"},
		]
	}
	"a body tilted past horizontal is lying": {
		input: accel: [for s in _firstFall {s}, {x: 0.8, y: 0, z: -0.6} & _hold & {_from: 1020, _to: 4000}]
		expect: alerts: [{state: "firing"}]
	}
	"getting up resolves the alert": {
		input: accel: [
			for s in _firstFall {s},
			_lying & _hold & {_from: 1020, _to: 5000},
			_standing & _hold & {_from: 5000, _to: 20000},
		]
		expect: alerts: [{state: "firing"}, {time: 10000, state: "resolved"}]
	}
	"falling again after getting up is a second alert": {
		input: accel: [
			for s in _firstFall {s},
			_lying & _hold & {_from: 1020, _to: 5000},
			_standing & _hold & {_from: 5000, _to: 6800},
			for s in (_drop & {at: 7000}).samples {s},
			_lying & _hold & {_from: 7020, _to: 10000},
		]
		expect: alerts: [{time: 3100, state: "firing"}, {time: 9100, state: "resolved"}, {time: 9100, state: "firing"}]
	}
	"another impact while down is the same fall": {
		input: accel: [
			for s in _firstFall {s},
			_lying & _hold & {_from: 1020, _to: 6800},
			for s in (_drop & {at: 7000}).samples {s},
			_lying & _hold & {_from: 7020, _to: 10000},
		]
		expect: alerts: [{time: 3100, state: "firing"}]
	}
	"a fall that begins while a stumble is being judged is found": {
		input: accel: [
			for s in _firstFall {s},
			_standing & _hold & {_from: 1020, _to: 3060},
			_weightless & _hold & {_from: 3060, _to: 3120},
			_blow & {time: 3120},
			_lying & _hold & {_from: 3140, _to: 6000},
		]
		expect: alerts: [{time: 5220, state: "firing"}]
	}
	"a jump is no fall": {
		input: accel: [for s in _firstFall {s}, _standing & _hold & {_from: 1020, _to: 5000}]
		expect: alerts: []
	}
	"a knock while lying is no fall": {
		input: accel: [_lying & _hold & {_from: 0, _to: 1000}, _blow & {time: 1000}, _lying & _hold & {_from: 1020, _to: 5000}]
		expect: alerts: []
	}
	"an impact half a second after free fall is too late": {
		input: accel: [
			_weightless & _hold & {_from: 0, _to: 200},
			_lying & _hold & {_from: 200, _to: 700},
			_blow & {time: 700},
			_lying & _hold & {_from: 720, _to: 5000},
		]
		expect: alerts: []
	}
	"the impact tag sets the threshold": {
		tags: impact: "4.5"
		input: accel: [for s in _firstFall {s}, _lying & _hold & {_from: 1020, _to: 5000}]
		expect: alerts: []
	}
	"the up tag says what is upright": {
		tags: up: "+x"
		input: accel: [for s in _firstFall {s}, _lying & _hold & {_from: 1020, _to: 5000}]
		expect: alerts: []
	}
}
