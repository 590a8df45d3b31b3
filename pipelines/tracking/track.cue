package tracking

import (
	"encoding/json"

	"github.com/fuseline/fuseline/schemas"
)

// Follows each person over a floor of load tiles. It gives the records of `estimate`.
#Tiles: {
	op: "graph"
	// Odometry under each person's key, and the tiles' readings.
	from!: {odometry!: schemas.#Ref, gauge!: schemas.#Ref}
	// The keys of the people who share the floor. Each of them gets every tile's
	// readings. Without any, the readings must already have the person's key.
	people: [...string]
	// Where the tiles lie.
	map: schemas.#TileMap
	// What is left out on an alarm: the faulty sensor, Daher's choice, or nothing.
	exclusion: *"isolate" | "bank" | "none"
	// The probability of an alarm in a step without a fault.
	falseAlarm: *0.001 | number

	expects: odometry: #Odometry
	expects: gauge:    #Gauge

	let floor = map
	let rate = falseAlarm
	if len(people) > 0 {
		nodes: shared: {op: "rekey", from: "gauge", to: json.Marshal(people)}
	}
	// Any other parameter of `estimate` can be added here.
	nodes: filter: {
		op: "estimate"
		from: {odometry: "odometry", gauge: [if len(people) > 0 {"shared"}, "gauge"][0]}
		// Nobody indoors covers 4 m or turns twice round in a second.
		predict: {stepTurn: {...}, limit: {step: *4 | number, turn: *12 | number}, ...}
		observe: gauge: {tiles: {map: floor, ...}, ...}
		residual: {if exclusion == "bank" {test: "kld"}, falseAlarm: rate, ...}
		exclude: {method: exclusion, ...}
		...
	}
	output: "filter"
}

// Raises "sensor-fault" for each sensor with a lasting fault, and resolves it on recovery.
#SensorFaults: {
	op: "graph"
	// The records of an `estimate` node.
	from!: schemas.#Ref
	// How urgent a fault is.
	severity: *"warning" | schemas.#Severity

	let urgency = severity
	nodes: {
		changes: {op: "filter", from: "in", where: "changed != nil"}
		named: {op: "map", from: "changes", set: sensor: "changed ?? ''"}
		alarm: {
			op:       "alert"
			from:     "named"
			kind:     "sensor-fault"
			severity: urgency
			per:      "sensor"
			when:     "failed"
			message:  "Faulty sensor: {sensor}"
		}
	}
}

// The distance covered and the turn to the left since the previous record.
#Odometry: {
	step: number @unit(m)
	turn: number @unit(rad)
}

// The loads on a tile's four cells, less the tile's own weight.
#Gauge: {
	tile: int
	a:    number @unit(kg)
	b:    number @unit(kg)
	c:    number @unit(kg)
	d:    number @unit(kg)
}
