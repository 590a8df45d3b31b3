// A resident's tag, heard once a minute for so many minutes.
_in: {
	_minutes: *1 | int
	time:     *0 | int
	rssi:     *-50 | int
	repeat: {every: "1m", count: _minutes}
	...
}
_sensor: {sensor: string, key: sensor, ...}

tests: {
	"motion refines the place of the resident who is there, and no other's": {
		input: beacon: [_in & {key: "resident-1", beacon: "bedroom-2"}, _in & {key: "resident-2", beacon: "lounge"}]
		input: motion: [_sensor & {time: 5000, sensor: "chair-2"}, _sensor & {time: 6000, sensor: "bed-1"}]
		expect: location: [
			{key: "resident-1", room: "bedroom-2"},
			{key: "resident-2", room: "lounge"},
			{key: "resident-1", time: 5000, room: "bedroom-2", spot: "chair-2"},
		]
	}
	"motion in a shared room is nobody's until one has left": {
		input: beacon: [
			_in & {key: "resident-1", beacon: "lounge"},
			_in & {key: "resident-2", beacon: "lounge"},
			_in & {key: "resident-2", beacon: "corridor", time: 10000},
		]
		input: motion: [_sensor & {time: 5000, sensor: "sofa"}, _sensor & {time: 15000, sensor: "sofa"}]
		expect: link: [{key: "resident-1", time: 15000, sensor: "sofa"}]
	}
	"distance and speed come from the places of rooms and sensors": {
		input: beacon: [_in & {key: "resident-1", beacon: "bedroom-1"}, _in & {key: "resident-1", beacon: "bathroom-1", time: 60000}]
		input: motion: [_sensor & {time: 5000, sensor: "chair-1"}, _sensor & {time: 10000, sensor: "door-1"}]
		tolerance: 0.005
		expect: daily: [{key: "resident-1", distance: 6, speed: 0.63, moves: 1, events: 2}]
	}
	"three residents who are active together are a group": {
		input: beacon: [for minute in [0, 10, 20, 31] for n in [1, 2, 3] {_in & {key: "resident-\(n)", beacon: "lounge", time: minute * 60000}}]
		input: motion: [_sensor & {time: 1000000, sensor: "sofa"}]
		expect: group: [{key: "lounge", time: 1800000, kind: "group-activity", severity: "info", room: "lounge"}]
	}
	"an unknown beacon or sensor is rejected and moves nobody, but its alarm is raised": {
		input: beacon: [
			_in & {key: "resident-1", beacon: "lounge"},
			_in & {key: "resident-2", beacon: "dining"},
			{key: "resident-1", time: 1000, beacon: "cellar", rssi: -20, emergency: 0xAA},
		]
		input: motion: [_sensor & {time: 2000, sensor: "attic"}]
		rejects: ["\"cellar\" is not in the table", "\"attic\" is not in the table"]
		expect: location: [{key: "resident-1", room: "lounge"}, {key: "resident-2", room: "dining"}]
		expect: alerts: [{key: "resident-1", kind: "fall", room: "lounge"}]
	}
	"a reception below the floor is ignored": {
		input: beacon: [_in & {key: "resident-1", beacon: "lounge", rssi: -85}, _in & {key: "resident-1", beacon: "dining", time: 60000, rssi: -91}]
		expect: location: [{room: "lounge"}]
	}
	"a listed tag that has never been heard is silent": {
		input: beacon: [for n in [1, 2, 3] {_in & {key: "resident-\(n)", beacon: "bedroom-\(n)", _minutes: 8}}]
		expect: alerts: [{key: "resident-4", kind: "tag-silent"}]
	}
	"a resident's own limit holds for that resident alone": {
		input: pulse: [for n in [1, 2] {key: "resident-\(n)", time: 0, bpm: 105, repeat: {every: "1s", count: 20}}]
		input: beacon: [_in & {key: "resident-1", beacon: "lounge"}]
		expect: alerts: [{key: "resident-1", kind: "tachycardia", room: "lounge"}]
	}
}
