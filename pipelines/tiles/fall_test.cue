package tiles

import "list"

// Tiles 1 to 5 lie in a row. Each part gives their weights from the end of the one before.
_acted: {
	parts: [...{until: int, kg: [...number]}]
	gauge: [
		for n, part in parts
		for ms in list.Range([if n > 0 {parts[n-1].until}, 0][0], part.until, 250)
		for i, weight in part.kg
		let count = 1500 + weight/4/0.1335 {
			{time: ms, tile: "192.168.1.\(i+1)", a: count, b: count, c: count, d: count}
		},
	]
}

// Someone steps on the first tile, goes down across three and gets up.
_goesDown: (_acted & {parts: [
	{until: 2000, kg: [0, 0, 0]},
	{until: 6000, kg: [70, 0, 0]},
	{until: 20000, kg: [15, 35, 20]},
	{until: 26000, kg: [0, 70, 0]},
]}).gauge

// A sofa comes down beside someone, who leaves.
_delivery: [
	{until: 2000, kg: [0, 0, 0, 0, 0]},
	{until: 6000, kg: [0, 70, 0, 0, 0]},
	{until: 12000, kg: [0, 70, 20, 20, 20]},
	{until: 16000, kg: [0, 0, 20, 20, 20]},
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
	"a sofa that is put down hard is no fall": {
		input: gauge: (_acted & {parts: _delivery}).gauge
		input: vibration: [
			{_rest, time: "0s", repeat: {every: "20ms", until: "5980ms"}},
			{time: "6s", tile: _rest.tile, x: 46, y: 18, z: 500},
			{_rest, time: "6020ms", repeat: {every: "20ms", until: "16s"}},
		]
		expect: alerts: []
	}
	"a fall beside a new sofa is found": {
		input: gauge: (_acted & {parts: list.Concat([_delivery, [
			{until: 20000, kg: [70, 0, 20, 20, 20]},
			{until: 28000, kg: [15, 35, 40, 20, 20]},
		]])}).gauge
		input: vibration: [
			{_rest, time: "0s", repeat: {every: "20ms", until: "19980ms"}},
			{time: "20s", tile: _rest.tile, x: 46, y: 18, z: 500},
			{_rest, time: "20020ms", repeat: {every: "20ms", until: "28s"}},
		]
		expect: alerts: [{kind: "fall", state: "firing", time: {min: "23s", max: "25s"}, x: {min: 0.8, max: 1.1}}]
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
