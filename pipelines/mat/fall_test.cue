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

tests: {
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
