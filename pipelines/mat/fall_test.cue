package mat

import "list"

// Raw frames, painted as blocks of cells. An empty cell reads 7.
_frame: {
	blocks: [...{row: int, col: int, rows: int, cols: int, raw: int}]
	cells: [for r in list.Range(0, 16, 1) {
		let across = [for b in blocks if r >= b.row && r < b.row+b.rows {b}]
		if len(across) == 0 {_emptyRow}
		if len(across) > 0 {[for c in _columns {[for b in across if c >= b.col && c < b.col+b.cols {b.raw}, 7][0]}]}
	}]
}
_columns:  list.Range(0, 32, 1)
_emptyRow: list.Repeat([7], 32)

// A head, a trunk and two legs, of 74 kg.
_body: [
	{row: 5, col: 0, rows: 2, cols: 2, raw: 45},
	{row: 4, col: 5, rows: 4, cols: 11, raw: 42},
	{row: 3, col: 19, rows: 1, cols: 9, raw: 27},
	{row: 8, col: 19, rows: 1, cols: 9, raw: 27},
]
_feet: [{row: 12, col: 8, rows: 1, cols: 5, raw: 175}, {row: 15, col: 8, rows: 1, cols: 5, raw: 175}]

_lying: (_frame & {blocks: _body}).cells
_standing: (_frame & {blocks: _feet}).cells
_attended: (_frame & {blocks: list.Concat([_body, _feet])}).cells
_sofa: (_frame & {blocks: [{row: 4, col: 2, rows: 9, cols: 26, raw: 20}]}).cells

// Two feet and the legs of a chair, of 74 kg.
_seated: (_frame & {blocks: [
	for r in [4, 11] for c in [8, 15] {row: r, col: c, rows: 1, cols: 1, raw: 480},
	for r in [6, 9] {row: r, col: 18, rows: 1, cols: 4, raw: 100},
]}).cells

// Someone lies across one end of the mat, and then someone across the other.
_across: [for c in [0, 25] {[{row: 0, col: c, rows: 9, cols: 6, raw: 42}, {row: 9, col: c + 1, rows: 7, cols: 2, raw: 30}]}]
_one: (_frame & {blocks: _across[0]}).cells
_two: (_frame & {blocks: list.Concat(_across)}).cells

_fallsTwice: {
	between: _
	input: frame: [
		{time: "0s", cells: _lying, repeat: {every: "500ms", until: "40s"}},
		{time: "40500ms", cells: between, repeat: {every: "500ms", until: "80s"}},
		{time: "80500ms", cells: _lying, repeat: {every: "500ms", until: "120s"}},
	]
}
_twoAlerts: [{state: "firing"}, {state: "resolved"}, {kind: "fall", state: "firing", time: {min: "90s", max: "115s"}}]

tests: {
	for place, frame in {"up": _standing, "into a chair": _seated} {
		"a fall after being helped \(place) is a second alert": {
			input: (_fallsTwice & {between: frame}).input
			expect: alerts: _twoAlerts
		}
	}
	"the paper's rule raises a second alert for someone who has stood in between": {
		tags: strategy: "paper"
		input: (_fallsTwice & {between: _standing}).input
		expect: alerts: _twoAlerts
	}
	"a second person who falls is a second alert": {
		input: frame: [
			{time: "0s", cells: _one, repeat: {every: "500ms", until: "40s"}},
			{time: "40500ms", cells: _two, repeat: {every: "500ms", until: "90s"}},
		]
		expect: alerts: [{state: "firing"}, {state: "resolved"}, {kind: "fall", state: "firing", time: {min: "69s", max: "75s"}}]
	}
	"lying for 30 s is a fall, until the person is up": {
		input: frame: [
			{time: "0s", cells: _standing, repeat: {every: "250ms", until: "2s"}},
			{time: "3s", cells: _lying, repeat: {every: "250ms", until: "40s"}},
			{time: "41s", cells: _standing, repeat: {every: "250ms", until: "46s"}},
		]
		expect: alerts: [
			{kind: "fall", state: "firing", time: {min: "32s", max: "34s"}, x: {min: 0.6, max: 0.8}},
			{kind: "fall", state: "resolved", time: {min: "41s", max: "44s"}},
		]
	}
	"lying for 25 s is none": {
		input: frame: [
			{time: "0s", cells: _lying, repeat: {every: "250ms", until: "25s"}},
			{time: "25250ms", cells: _standing, repeat: {every: "250ms", until: "40s"}},
		]
		expect: alerts: []
	}
	"the alert waits until a helper has left": {
		input: frame: [
			{time: "0s", cells: _attended, repeat: {every: "250ms", until: "60s"}},
			{time: "60250ms", cells: _lying, repeat: {every: "250ms", until: "70s"}},
		]
		expect: alerts: [{kind: "fall", state: "firing", time: {min: "60s", max: "65s"}}]
	}
	"a sofa is nobody": {
		input: frame: [{time: "0s", cells: _sofa, repeat: {every: "1s", until: "60s"}}]
		expect: alerts: []
	}
	"a mat that dies under someone raises both alerts": {
		input: frame: [{time: "0s", cells: _lying, repeat: {every: "250ms", until: "10s"}}]
		wait: "1m"
		expect: alerts: [{kind: "fall", state: "firing"}, {kind: "silence", state: "firing"}]
	}
	"a reset makes what is there background": {
		input: frame: [{time: "0s", cells: _lying, repeat: {every: "250ms", until: "40s"}}]
		input: reset: [{time: "5s"}]
		expect: alerts: []
	}
	"the paper's rule finds the same fall": {
		tags: strategy: "paper"
		input: frame: [{time: "0s", cells: _lying, repeat: {every: "250ms", until: "35s"}}]
		expect: alerts: [{kind: "fall", state: "firing", time: {min: "28s", max: "31s"}}]
	}
}
