package homecare

_inBedroom: {time: 0, beacon: "bedroom", rssi: -50}

// One alarm frame, as two beacons hear it.
_alarm: {
	at:   int
	code: *0xAA | int
	frames: [{time: at, beacon: "hall", rssi: -80, emergency: code}, {time: at + 2, beacon: "bedroom", rssi: -50, emergency: code}]
}

tests: {
	"an alarm that is repeated and heard twice is one alert, which can turn critical": {
		input: beacon: [_inBedroom, for t in [1000, 2000, 3000] for f in (_alarm & {at: t}).frames {f}, for f in (_alarm & {at: 11000, code: 0xBB}).frames {f}]
		expect: alerts: [
			{time: 1000, kind: "fall", state: "firing", severity: "alert", room: "bedroom"},
			{time: 11000, kind: "fall", state: "firing", severity: "critical", room: "bedroom"},
		]
	}
	"an alarm a minute after the last is a second fall": {
		input: beacon: [_inBedroom, for t in [1000, 62000] for f in (_alarm & {at: t}).frames {f}]
		expect: alerts: [{state: "firing"}, {time: 62000, state: "resolved"}, {time: 62000, state: "firing"}]
	}
	"one other room does not end the tag's alarm, and two do": {
		input: beacon: [
			_inBedroom,
			for f in (_alarm & {at: 1000}).frames {f},
			for i, room in ["hall", "bedroom", "hall", "kitchen"] {time: 10000 * (i + 1), beacon: room, rssi: -50},
		]
		expect: alerts: [{state: "firing"}, {time: 40000, state: "resolved"}]
	}
	"a fall that both the samples and the tag report is one alert": {
		input: accel: [for s in _firstFall {s}, _lying & _hold & {_from: 1020, _to: 8000}]
		input: beacon: [_inBedroom, for f in (_alarm & {at: 6000}).frames {f}]
		expect: alerts: [{time: 3100, kind: "fall", room: "bedroom"}]
	}
	"a tag that dies at an impact is a possible fall": {
		input: accel: _firstFall
		input: beacon: [_inBedroom]
		wait: "1m"
		expect: alerts: [{time: 31000, kind: "possible-fall", severity: "alert", room: "bedroom"}]
	}
	"a tag that stops well after a jump is only silent": {
		input: accel: [for s in _firstFall {s}, _standing & _hold & {_from: 1020, _to: 6000}]
		wait: "1h"
		expect: alerts: [{kind: "tag-silent", severity: "warning"}]
	}
	"a silent tag says where it was last heard, and resolves when it is back": {
		input: beacon: [_inBedroom, {time: 600000, beacon: "bedroom", rssi: -50}]
		expect: alerts: [{time: 300000, kind: "tag-silent", state: "firing", room: "bedroom"}, {time: 600000, state: "resolved"}]
	}
	"a battery that hovers at a fifth warns once": {
		input: battery: [for i, v in [2.04, 2.03, 2.1, 2.02, 3.0] {time: i * 3600000, volts: v}]
		expect: alerts: [{time: 3600000, kind: "low-battery", state: "firing"}, {time: 14400000, state: "resolved"}]
	}
	"motion alone raises nothing about a tag": {
		input: motion: [{time: 0, sensor: "kitchen"}]
		wait: "72h"
		expect: alerts: []
	}
}
