// Package tiles follows posture and finds falls on a floor of tiles that have a load
// cell at each corner and an accelerometer. A key is a flat.
package tiles

import (
	"github.com/fuseline/fuseline/pipelines/mat"
	"github.com/fuseline/fuseline/schemas"
)

name: *"tiles" | string

// Where the tiles lie.
#map: schemas.#TileMap
// "paper" is Daher's rule.
#strategy: *"default" | "paper" @tag(strategy)

sources: {
	// Gauge 192.168.1.40 4648 1455620000000 1920 1919 2174 1212
	gauge: {
		schema: {tile: string, a: number, b: number, c: number, d: number}
		prefix: "Gauge"
		columns: ["tile", "id", "time", "a", "b", "c", "d"]
	}
	// Lsm 192.168.1.28 15786 1455620000000 46 18 -72
	vibration: {
		schema: {tile: string, x: number, y: number, z: number}
		prefix: "Lsm"
		columns: ["tile", "id", "time", "x", "y", "z"]
	}
	// Any record zeroes all tiles, with the furniture that is on them.
	reset: schema: {}
}

nodes: {
	kg: {op: "gauge", from: {readings: "gauge", reset: "reset"}, map: #map}
	floor: {op: "tiles", from: "kg", map: #map, minWeight: *1.5 | number}
	if #strategy == "default" {
		posture: #Posture
		impact:  #Impact
		fall:    #Fall
	}
	if #strategy == "paper" {
		posture: #PaperPosture
		impact: #Impact & {feature: "d5"}
		fall: #Fall & {struck: "max(rise, -drop) >= 6", lying: "posture == \"lying\"", upright: "posture != \"lying\" && posture != \"unknown\""}
	}
	posture: from: "floor"
	impact: {from: "vibration", map: #map}
	fall: from: {posture: "posture", impact: "impact"}
	view: mat.#View & {from: "posture.seen", pitch: #map.size * 100, unit: "kg", show: ["posture", "load"]}

	dead: mat.#Silence & {from: "gauge", message: "The tiles have stopped sending"}
	deaf: mat.#Silence & {from: "vibration", message: "The tiles' accelerometers have stopped sending"}
	gap: mat.#Gap & {from: "floor", part: "tile"}
}

sinks: {
	alerts: from: ["fall", "dead", "deaf", "gap"]
	posture: from: "posture"
	view: from:    "view"
}
