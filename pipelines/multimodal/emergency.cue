package multimodal

import "github.com/fuseline/fuseline/schemas"

// A row of the decision table. Urgency runs from 0, all is well, to 1.
#Decision: {code?: int, urgency?: number & >=0 & <=1, action?: string}

// The decisions, by "FALL/HEART". A fall is "none", "recovered" (up again), "down" (a possible
// fall too), or "critical" (a detector says so).
// The heart is "normal", "off", "tachycardia" or "bradycardia".
#Table: {
	"none/normal": {code: 0, urgency: 0.0, action: "none"}
	"none/off": {code: 1, urgency: 0.1, action: "check the oximeter"}
	"none/tachycardia": {code: 2, urgency: 0.5, action: "ask"}
	"none/bradycardia": {code: 3, urgency: 0.5, action: "ask"}
	"recovered/off": {code: 4, urgency: 0.4, action: "ask"}
	"recovered/normal": {code: 5, urgency: 0.3, action: "ask"}
	"down/normal": {code: 6, urgency: 0.7, action: "send help"}
	"critical/normal": {code: 7, urgency: 0.9, action: "send help"}
	"recovered/tachycardia": {code: 8, urgency: 0.7, action: "send help"}
	"recovered/bradycardia": {code: 9, urgency: 0.7, action: "send help"}
	"down/off": {code: 10, urgency: 0.9, action: "send help"}
	"down/tachycardia": {code: 11, urgency: 1.0, action: "ambulance"}
	"down/bradycardia": {code: 12, urgency: 1.0, action: "ambulance"}
	"critical/off": {code: 13, urgency: 1.0, action: "ambulance"}
	"critical/tachycardia": {code: 14, urgency: 1.0, action: "ambulance"}
	"critical/bradycardia": {code: 15, urgency: 1.0, action: "ambulance"}
}

// A site's changes to the table.
#Decisions: {for name, _ in #Table {(name)?: #Decision}}

// Sums up a resident's open alerts as fall, heart, code, urgency, action and room. It gives
// a record whenever the decision changes, or the room while something is wrong.
#Emergency: E={
	op: "graph"
	// The alerts of the fall and heart services, and the resident's place.
	from!: {alerts!: schemas.#Ref, place!: schemas.#Ref}
	table: #Decisions

	nodes: {
		events: {op: "merge", from: ["alerts", "place"]}
		open: {op: "roster", from: "events", member: "kind", present: "state == 'firing'", maxAge: "3650d"}
		status: {
			op:   "machine"
			from: "open"
			emit: "marked"
			keep: ["room"]
			vars: {grave: false, fall: "none", heart: "normal"}
			states: watching: {
				set: {
					grave: "kind == 'fall' ? severity == 'critical' : nil"
					fall:  "'fall' in members ? (grave ? 'critical' : 'down') : 'possible-fall' in members ? 'down' : 'fall-recovered' in members ? 'recovered' : 'none'"
					heart: "'bradycardia' in members ? 'bradycardia' : 'tachycardia' in members ? 'tachycardia' : 'oximeter-off' in members ? 'off' : 'normal'"
				}
				on: [{when: "kind != nil || fall != 'none' || heart != 'normal'", emit: true}]
			}
		}
		changed: {op: "change", from: "status", of: ["fall", "heart", "room"]}
		decided: {
			op:      "lookup"
			from:    "changed"
			by:      "fall + '/' + heart"
			unknown: "reject"
			table: {for name, row in #Table {(name): {for field, value in row {(field): *E.table[name][field] | value}}}}
		}
		decision: {op: "select", from: "decided", keep: ["code", "urgency", "action", "fall", "heart", "room"]}
	}
}
