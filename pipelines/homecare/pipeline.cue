// Package homecare watches residents who wear a tag, after Charlon et al. (2013).
// A site embeds the package and fills in #site. A key is a resident.
package homecare

name:     *"homecare" | string
timezone: *"UTC" | string @tag(timezone)

// What a site can set.
#Site: {
	// The tag's axis that reads +1 g when its wearer stands.
	up: *"+z" | string
	// The least impact of a fall, in g.
	impact: *3.5 | number
	// The residents whose tags are watched even if they have never been heard.
	residents: [...string]
	rooms: #Rooms
	// Whether motion sensors serve several residents. If not, their key is the resident.
	shared: *(len([for r in rooms for s in r.sensors {s}]) > 0 && len([for r in rooms for b in r.beacons {b}]) > 0) | bool
	// The file of a trained model, to locate by fingerprints and not by the strongest beacon.
	fingerprints?: string
	// Further nodes of the site's own: fall detectors by label, to be fused with the tag's;
	// alerts by resident, which are given their room; and alerts that need none.
	falls: [string]: string
	alerts: [...string]
	roomAlerts: [...string]
}

_up:     string @tag(up)
_impact: number @tag(impact,type=number)

#site: #Site & {up: _up, impact: _impact}

// Embedding opens #site, so this is what finds a misspelt setting.
_site: #Site & #site

sources: {
	accel: schema: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}
	beacon: schema: {
		beacon: string
		rssi:   number
		// The tag's own alarm; see #TagAlarm.
		emergency?: int
		if #site.fingerprints != _|_ {
			truth?: string
		}
	}
	motion: schema: sensor: string
	battery: schema: volts: number & >=0 & <=100
}

let own = [if #site.shared {"link"}, "sensors"][0]

nodes: {
	if #site.fingerprints == _|_ {
		nearest: #Nearest & {from: "beacon", rooms: #site.rooms}
	}
	if #site.fingerprints != _|_ {
		nearest: #Fingerprints & {from: "beacon", rooms: #site.rooms, model: #site.fingerprints}
	}
	sensors: #Sensors & {from: "motion", rooms: #site.rooms}
	if #site.shared {
		link: #Link & {from: {heard: "nearest", motion: "sensors"}}
		group: #Group & {from: "link.company"}
	}
	place: #Place & {from: {heard: "nearest", motion: own}, rooms: #site.rooms}

	fall: #Fall & {from: "accel", up: #site.up, impact: #site.impact}
	tagAlarm: #TagAlarm & {from: {beacon: "beacon", place: "place"}}
	anyFall: #AnyFall & {from: {place: "place", accel: "fall", tag: "tagAlarm", #site.falls}}
	possibleFall: #PossibleFall & {from: {accel: "accel", falls: "anyFall"}, impact: #site.impact}

	stirring: #Stirring & {from: "accel"}
	tagHeard: {op: "merge", from: ["stirring", "beacon"]}
	silent: #Silence & {from: "tagHeard", keys: #site.residents}
	charge: #Battery & {from: "battery"}

	night: #Night & {from: {place: "place", stay: "place.stay", motion: own, stirring: "stirring"}}
	daily: #Daily & {from: {stay: "place.stay", motion: own, stirring: "stirring", nights: "night.figures"}}
	behaviour: #Behaviour & {from: "daily"}

	raised: {op: "merge", from: ["possibleFall", "silent", "charge", "night", "behaviour", for node in #site.alerts {node}]}
	located: #Where & {from: {alerts: "raised", place: "place"}}
}

console: {
	residents: #site.residents
	for name, room in #site.rooms {
		rooms: (name): {if room.at != _|_ {at: room.at}}
	}
}

sinks: {
	alerts: from: ["anyFall", "located", if #site.shared {"group"}, for node in #site.roomAlerts {node}]
	location: from: "place"
	daily: from:    "daily"
}
