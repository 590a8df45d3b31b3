// A wrist tag heard by four gateways in a house, with the true room (McConville, Byrne,
// Craddock, Piechocki, Pope and Santos-Rodriguez, 2018). Each reception is scored from past data.

import "github.com/fuseline/fuseline/pipelines/homecare"

name:     "rooms"
timezone: "Europe/London"

// The file of a model from `fuseline train`, to locate by fingerprints and not by the strongest beacon.
_model: *"" | string @tag(model)

_rooms: {livingroom: beacons: ["living"], kitchen: {}, stairs: {}, bedroom: {}}

sources: beacon: {
	time: field: "timestamp"
	schema: {beacon: string, rssi: number, truth: string}
	fields: {beacon: column: "gateway", truth: column: "true_room"}
}

nodes: {
	if _model == "" {
		nearest: homecare.#Nearest & {from: "beacon", rooms: _rooms}
	}
	if _model != "" {
		nearest: homecare.#Fingerprints & {from: "beacon", rooms: _rooms, model: _model, keep: ["truth"]}
	}
	moved: {op: "change", from: "nearest", of: "room"}
	location: {op: "select", from: "moved", keep: ["room"]}

	pooled: {op: "rekey", from: "nearest", to: "'all'"}
	score: {op: "aggregate", from: "pooled", size: "3650d", set: {receptions: "count()", right: "count(room == truth)", percent: "round(100 * right / receptions, 2)"}}
}

sinks: {
	location: from: "location"
	score: from:    "score"
}
