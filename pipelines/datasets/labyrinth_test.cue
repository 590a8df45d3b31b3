import "list"

// The robot stands at (1, 1) among anchors at the corners of a 2 m square.
_anchors: [[0, 0], [2, 0], [2, 2], [0, 2]]

tests: "an anchor that reads a metre too far is named": {
	input: odometry: [{time: 0, step: 0, turn: 0, repeat: {every: "100ms", until: "12s"}}]
	input: ranges: [for round in list.Range(0, 30, 1) for i, at in _anchors {
		{time: 400*round + 100*i, anchor: i, anchor_x: at[0], anchor_y: at[1], range: [if i == 3 && round >= 15 {2.414}, 1.414][0]}
	}]
	expect: alerts: [{kind: "sensor-fault", state: "firing", message: "Faulty sensor: anchor 3"}]
}
