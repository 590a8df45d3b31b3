// Four weeks of door and appliance events in one flat (van Kasteren and others, Ubicomp 2008).
// The recording has no floor plan, so distances are nominal.

import "github.com/fuseline/fuseline/pipelines/homecare"

homecare
name:     "kasteren"
timezone: "Europe/Amsterdam"

#site: rooms: [string]: beacons: []
#site: rooms: {
	bedroom: sensors: "Hall-Bedroom door": {}
	hall: sensors: {"Frontdoor": {}, "Hall-Bathroom door": {}, "Hall-Toilet door": {}}
	// Nothing here sees someone leave, so as a bathroom it would look like immobility.
	toilet: {kind: "common", sensors: "ToiletFlush": {}}
	kitchen: sensors: {
		for name in ["Fridge", "Freezer", "Microwave", "Dishwasher", "Washingmachine", "Cups cupboard", "Plates cupboard", "Pans Cupboard", "Groceries Cupboard"] {
			(name): {}
		}
	}
}
