package wearable

import "list"

// A stretch of samples at 50 Hz, between two times in ms.
_hold: {
	from: int
	to:   int
	g: [number, number, number]
	is: {time: from, x: g[0], y: g[1], z: g[2], repeat: {every: "20ms", until: to - 1}}
}

// Upright along one axis, then a drop, an impact at 3.4 s, and lying along another until 12 s.
_fall: {
	start: *0 | int
	up: *[0, 0, 1] | [...number]
	side: *[1, 0, 0] | [...number]
	is: [for p in [[0, 3000, 1, 0], [3000, 3400, 0.3, 0.1], [3400, 3500, 0, 4], [3500, 3600, 0, 0.5], [3600, 12000, 0, 1]] {
		(_hold & {from: start + p[0], to: start + p[1], g: [for i, u in up {u*p[2] + side[i]*p[3]}]}).is
	}]
}

// Twenty steps along z.
_walk: {
	start: int
	is: [for i in list.Range(0, 40, 1) {(_hold & {from: start + 300*i, to: from + 300, g: [0, 0, 0.6 + 0.8*mod(i, 2)]}).is}]
}

let fall = _fall.is
let firing = {kind: "fall", state: "firing"}

tests: {
	"a fall alerts within three seconds of the impact": {
		input: accel: fall
		expect: alerts: [{firing, time: {min: "5.8s", max: "6.4s"}}]
	}
	"the device may be turned any way": {
		input: accel: (_fall & {up: [-0.6, 0.8, 0], side: [0, 0, -1]}).is
		expect: alerts: [firing]
	}
	"walking is no fall": {
		input: accel: (_walk & {start: 0}).is
		expect: alerts: []
	}
	"silence after a fall resolves nothing": {
		input: accel: fall
		wait: "1h"
		expect: alerts: [firing]
	}
	"walking again resolves the alert": {
		input: accel: list.Concat([fall, (_walk & {start: 12000}).is])
		expect: alerts: [firing, {state: "resolved"}]
	}
	"a second fall pages again": {
		input: accel: list.Concat([fall, (_fall & {start: 12000}).is])
		expect: alerts: [firing, {state: "resolved"}, firing]
	}
	"a fall is found across a gap in the data": {
		input: accel: list.Concat([fall[:4], [(_hold & {from: 3600, to: 4600, g: [1, 0, 0]}).is, (_hold & {from: 60000, to: 61000, g: [1, 0, 0]}).is]])
		expect: alerts: [firing]
	}
	"a device that reads zeros raises nothing": {
		input: accel: [for p in [[0, 3000, 0], [3000, 3100, 3], [3100, 9000, 0]] {(_hold & {from: p[0], to: p[1], g: [p[2], 0, 0]}).is}]
		expect: alerts: []
	}
}
