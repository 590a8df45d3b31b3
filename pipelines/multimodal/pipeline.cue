// Package multimodal watches someone who lives alone, by a worn accelerometer, an
// oximeter and light barriers in the doors, after Boudouane et al. (2023). A site embeds
// the package and fills in #site. A key is a resident.
package multimodal

import "github.com/fuseline/fuseline/pipelines/homecare"

name: *"multimodal" | string

// What a site can set.
#Site: {
	// The accelerometer's axis that reads +1 g when its wearer stands.
	up: *"+z" | string
	// How long a pulse must be normal to end an episode; see #Heart.
	settle: *"1m" | string
	// The normal pulse, by resident.
	limits: [string]: #Limits
	// The room outside a door, where it is not the hall.
	outside: [string]: string
	// Changes to the decision table.
	decisions: #Decisions
	// Further nodes of the site's own: fall detectors by label, to be fused with the service's;
	// alerts by resident, which are given their room; and alerts that need none.
	falls: [string]: string
	alerts: [...string]
	roomAlerts: [...string]
}

_up:     string @tag(up)
_settle: string @tag(settle)

#site: #Site & {up: _up, settle: _settle}

// Embedding opens #site, so this is what finds a misspelt setting.
_site: #Site & #site

sources: {
	accel: schema: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}
	pulse: schema: {#Pulse, ...}
	door: schema: {#Barrier, ...}
}

nodes: {
	place: #Doors & {from: "door", outside: #site.outside}
	fall: #Fall & {from: "accel", up: #site.up}
	anyFall: homecare.#AnyFall & {from: {place: "place", accel: "fall", #site.falls}}
	possibleFall: homecare.#PossibleFall & {from: {accel: "accel", falls: "fall.seen"}, impact: fall.impact}
	heart: #Heart & {from: "pulse", limits: #site.limits, settle: #site.settle}

	raised: {op: "merge", from: ["fall.recovered", "possibleFall", "heart", for node in #site.alerts {node}]}
	located: homecare.#Where & {from: {alerts: "raised", place: "place"}}
	all: {op: "merge", from: ["anyFall", "located"]}
	emergency: #Emergency & {from: {alerts: "all", place: "place"}, table: #site.decisions}
}

sinks: {
	alerts: from: ["all", for node in #site.roomAlerts {node}]
	emergency: from: "emergency"
	location: from:  "place"
}
