package homecare

import "list"

// A motion sensor that fires n times, a minute apart, from an hour of a day of March 2025.
_fires: {
	_day:  int
	_hour: int
	_n:    int
	let first = 1740787200000 + ((_day-1)*24+_hour)*3600000
	time: first
	repeat: {every: "1m", count: _n}
	...
}

_kitchenDays: {
	counts: [...int]
	events: [for i, n in counts if n > 0 {_fires & {_day: i + 1, _hour: 9, _n: n, sensor: "kitchen"}}]
}
_week: [50, 54, 47, 52, 49, 55, 50]

_bedNights: {
	counts: [...int]
	events: [for i, n in counts {_fires & {_day: i + 1, _hour: 1, _n: n, sensor: "bed"}}]
}

tests: {
	"a quiet day is not judged before there are seven": {
		input: motion: (_kitchenDays & {counts: [50, 54, 47, 52, 49, 55, 5]}).events
		expect: alerts: []
	}
	"a run of quiet days is one warning": {
		input: motion: (_kitchenDays & {counts: list.Concat([_week, [10, 12, 50]])}).events
		expect: alerts: [
			{time: "2025-03-09T00:00:00Z", kind: "movement-down", state: "firing", message: "Less movement on 2025-03-08: 10 motion events, against a usual 50"},
			{time: "2025-03-11T00:00:00Z", state: "resolved"},
		]
	}
	"a hectic day warns": {
		input: motion: (_kitchenDays & {counts: list.Concat([_week, [150]])}).events
		expect: alerts: [{kind: "movement-up", severity: "warning"}]
	}
	"empty days warn, and the baseline outlasts them": {
		input: motion: (_kitchenDays & {counts: list.Concat([_week, [0, 0, 0, 0, 10]])}).events
		expect: "behaviour.none": [{time: "2025-03-09T00:00:00Z", kind: "no-movement"}, {state: "resolved"}]
		expect: "behaviour.down": [{time: "2025-03-13T00:00:00Z"}]
	}
	"a restless night alerts, and two are a trend": {
		input: motion: (_bedNights & {counts: [4, 5, 4, 3, 5, 4, 4, 4, 28, 28, 28, 4]}).events
		expect: "night.restlessness": [for day in ["09", "10", "11"] for a in [{time: "2025-03-\(day)T01:15:00Z", state: "firing"}, {state: "resolved"}] {a}]
		expect: "night.restlessNights": [{time: "2025-03-10T08:00:00Z", kind: "restlessness-trend", severity: "info"}, {state: "resolved"}]
	}
	"restlessness is not judged without a baseline": {
		input: motion: (_bedNights & {counts: [4, 28]}).events
		expect: alerts: []
	}
	"immobility in the bathroom alerts from the first night, in silence": {
		input: motion: [{time: "2025-03-01T02:00:00Z", sensor: "bathroom"}, {time: "2025-03-01T02:19:00Z", sensor: "bathroom"}]
		wait: "1h"
		expect: alerts: [{time: "2025-03-01T02:39:00Z", kind: "immobility", severity: "alert", room: "bathroom"}]
	}
	"a long bath by day, and going back to bed, are no immobility": {
		input: motion: [
			{time: "2025-03-01T15:00:00Z", sensor: "bathroom"},
			{time: "2025-03-01T16:00:00Z", sensor: "hall"},
			{time: "2025-03-01T23:00:00Z", sensor: "bathroom"},
			{time: "2025-03-01T23:10:00Z", sensor: "bed"},
		]
		wait: "5h"
		expect: alerts: []
	}
	"the night follows the wall clock when the clocks go forward": {
		tags: timezone: "Europe/Paris"
		input: motion: [
			{time: "2025-03-30T05:50:00+02:00", sensor: "bathroom"},
			{time: "2025-03-30T07:00:00+02:00", sensor: "hall"},
			{time: "2025-03-30T21:45:00+02:00", sensor: "bathroom"},
		]
		wait: "1h"
		expect: alerts: [{time: "2025-03-30T22:05:00+02:00", kind: "immobility"}]
	}
}
