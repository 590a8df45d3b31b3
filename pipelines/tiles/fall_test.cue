package tiles

import "list"

// Tiles 1 to 3 lie in a row. Someone steps on the first, goes down across all three and gets up.
_goesDown: [
	for part in [
		{from: 0, until: 2000, kg: [0, 0, 0]},
		{from: 2000, until: 6000, kg: [70, 0, 0]},
		{from: 6000, until: 20000, kg: [15, 35, 20]},
		{from: 20000, until: 26000, kg: [0, 70, 0]},
	]
	for ms in list.Range(part.from, part.until, 250)
	for i, weight in part.kg
	let count = 1500 + weight/4/0.1335 {
		{time: ms, tile: "192.168.1.\(i+1)", a: count, b: count, c: count, d: count}
	},
]
_rest: {tile: "192.168.1.2", x: 46, y: 18, z: -72}

tests: {
	"lying after an impact is a fall, until the person is up": {
		input: gauge: _goesDown
		input: vibration: [
			{_rest, time: "0s", repeat: {every: "20ms", until: "5980ms"}},
			{time: "6s", tile: _rest.tile, x: 46, y: 18, z: 500},
			{_rest, time: "6020ms", repeat: {every: "20ms", until: "26s"}},
		]
		expect: alerts: [
			{kind: "fall", state: "firing", time: {min: "9s", max: "11s"}},
			{kind: "fall", state: "resolved", time: {min: "21s", max: "23s"}},
		]
	}
	"a second impact before the person is up is a second fall": {
		input: gauge: _goesDown
		input: vibration: [
			{_rest, time: "0s", repeat: {every: "20ms", until: "5980ms"}},
			{time: "6s", tile: _rest.tile, x: 46, y: 18, z: 500},
			{_rest, time: "6020ms", repeat: {every: "20ms", until: "13980ms"}},
			{time: "14s", tile: _rest.tile, x: 46, y: 18, z: 500},
			{_rest, time: "14020ms", repeat: {every: "20ms", until: "26s"}},
		]
		expect: alerts: [{state: "firing"}, {state: "resolved"}, {state: "firing", time: {min: "17s", max: "19s"}}, {state: "resolved"}]
	}
	"lying down without one is not": {
		input: gauge: _goesDown
		input: vibration: [{_rest, time: "0s", repeat: {every: "20ms", until: "26s"}}]
		expect: alerts: []
	}
	"a tile that is not on the map is rejected": {
		input: gauge: [{time: 0, tile: "192.168.1.200", a: 0, b: 0, c: 0, d: 0}]
		rejects: ["operator"]
	}
	"a floor that stops raises silence": {
		input: gauge: [{time: 0, tile: "1", a: 0, b: 0, c: 0, d: 0}]
		wait: "1m"
		expect: alerts: [{kind: "silence", state: "firing", message: "The tiles have stopped sending"}]
	}
}
