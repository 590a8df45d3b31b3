package tracking

// 80 kg stand in the middle of tile 13, which is at (0.9, 0.9).
_standing: {tile: 13, a: 20, b: *20 | number, c: 20, d: 20, ...}
_still: {time: 0, step: 0, turn: 0, repeat: {every: "20ms", until: "4s"}, ...}

tests: "the position is found from nothing": {
	input: gauge: [{time: 0, tile: 13, a: 10, b: 30, c: 30, d: 10}]
	expect: position: [{x: 1.05, y: 0.9, weight: 80, locked: false}]
	expect: alerts: []
}

tests: "a person across two tiles is between them": {
	input: gauge: [{time: 0, tile: 13, a: 4, b: 16, c: 16, d: 4}, {time: 0, tile: 14, a: 16, b: 4, c: 4, d: 16}]
	expect: position: [{x: 1.2, y: 0.9, weight: 80}]
}

tests: "a lasting fault names its cell, and ends when the cell recovers": {
	input: odometry: [_still]
	input: gauge: [
		_standing & {time: 0, repeat: {every: "20ms", until: "990ms"}},
		_standing & {time: "1s", b: 50, repeat: {every: "20ms", until: "1990ms"}},
		_standing & {time: "2s", repeat: {every: "20ms", until: "4s"}},
	]
	expect: alerts: [
		{kind: "sensor-fault", state: "firing", message: "Faulty sensor: tile 13 cell b", time: {min: "1s", max: "1500ms"}},
		{kind: "sensor-fault", state: "resolved", time: {min: "2s", max: "3s"}},
	]
}

tests: "one spike is no lasting fault": {
	input: odometry: [_still]
	input: gauge: [
		_standing & {time: 0, repeat: {every: "20ms", until: "990ms"}},
		_standing & {time: "1s", b: 50},
		_standing & {time: "1020ms", repeat: {every: "20ms", until: "4s"}},
	]
	expect: alerts: []
}

tests: "everybody on the floor gets its readings": {
	tags: people: "ann"
	input: gauge: [_standing & {time: 0, key: "floor-1"}]
	expect: position: [{key: "ann", x: 0.9, y: 0.9}]
}
