package homecare

// A beacon that hears the tag once a second, from one time up to another, in seconds.
_hears: {
	_from: int
	_to:   int
	time:  _from * 1000
	repeat: {every: "1s", until: "\(_to)s"}
	...
}

tests: {
	"a room changes once the old beacon's level has run out": {
		input: beacon: [_hears & {_from: 0, _to: 5, beacon: "hall", rssi: -50}, _hears & {_from: 5, _to: 12, beacon: "bathroom", rssi: -55}]
		expect: location: [{time: 0, room: "hall", kind: "common"}, {time: 7000, room: "bathroom", kind: "bathroom"}]
	}
	"a stronger beacon wins at once": {
		input: beacon: [{time: 0, beacon: "hall", rssi: -70}, {time: 10, beacon: "bedroom", rssi: -50}]
		expect: location: [{room: "hall"}, {time: 10, room: "bedroom"}]
	}
	"a few lost frames do not move anyone next door": {
		input: beacon: [
			{time: 0, beacon: "bedroom", rssi: -50},
			_hears & {_from: 1, _to: 6, beacon: "hall", rssi: -80},
			{time: 5500, beacon: "bedroom", rssi: -50},
		]
		expect: location: [{room: "bedroom"}]
	}
	"a much weaker beacon wins if it stays the only one": {
		input: beacon: [{time: 0, beacon: "bedroom", rssi: -50}, _hears & {_from: 1, _to: 10, beacon: "hall", rssi: -80}]
		expect: location: [{room: "bedroom"}, {time: 6000, room: "hall"}]
	}
	"a slight lead wins after ten seconds": {
		input: beacon: [for s in [0, 2, 4, 6, 8, 10, 12] for b in [{t: 0, name: "hall", rssi: -62}, {t: 1000, name: "kitchen", rssi: -60}] {time: s*1000 + b.t, beacon: b.name, rssi: b.rssi}]
		expect: location: [{room: "hall"}, {time: 10000, room: "kitchen"}]
	}
	"a motion sensor gives the spot and the beacon the room": {
		input: beacon: [{time: 0, beacon: "bedroom", rssi: -50}, {time: 9000, beacon: "hall", rssi: -50}]
		input: motion: [{time: 2000, sensor: "bed"}]
		expect: location: [{room: "bedroom"}, {room: "bedroom", spot: "bed"}, {room: "hall", spot: null}]
	}
}
