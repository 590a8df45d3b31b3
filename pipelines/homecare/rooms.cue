package homecare

// A site's rooms, by name.
#Rooms: [Name=string]: {
	// The default follows the name. Time in a "common" room is time out of one's own.
	kind?: "bedroom" | "bathroom" | "common"
	// The room's middle, as [x, y] in metres.
	at?: [number, number]
	// The beacons in the room. The default is one with the room's name.
	beacons: *[Name] | [...string]
	// Receptions weaker than this, in dBm, are ignored.
	minRSSI: *_anyRSSI | number
	// The motion sensors in the room, by name.
	sensors: [string]: {
		// The place that it watches.
		at?: [number, number]
		// Whether it watches a bed. The default follows the name.
		bed?: bool
	}
}

_anyRSSI: -200

// What a name means where the site does not say. "bed-1" is a bed and "bedroom-1" is not.
_isBed:  "sensor matches '(?i)(^|[^a-z])bed($|[^a-z])'"
_kindOf: "room matches '(?i)^(bath(room)?|toilet|wc)($|[^a-z])' ? 'bathroom' : room matches '(?i)^bed' ? 'bedroom' : 'common'"
