package homecare

import "github.com/fuseline/fuseline/schemas"

// Watches the nights. It gives the alerts `restlessness` and `immobility`, and the
// information that either is on the rise. The node `nights` has each night's figures.
#Night: N={
	op: "graph"
	// #Place and its node `stay`, motion events by resident, and #Stirring.
	from!: {place!: schemas.#Ref, stay!: schemas.#Ref, motion!: schemas.#Ref, stirring!: schemas.#Ref}
	// Local times.
	start: *"22:00" | string
	end:   *"06:00" | string
	// The nights that the baseline spans, and how many it needs.
	days:    *30 | int & >0
	minDays: *7 | int & >0 & <=days
	// Restlessness is more movements in bed in half an hour than this, and than the resident's band allows.
	restless: *12 | number & >=0
	// Immobility is this many minutes in a bathroom without movement. Once there is a baseline, it is
	// four times the resident's usual longest, but no more than this and no less than half.
	immobile: *20 | number & >0

	let night = "during('\(start)', '\(end)')"
	nodes: {
		turns: {op: "filter", from: "motion", where: "bed && \(night)"}
		lately: {op: "aggregate", from: "turns", size: "30m", step: "5m", set: burst: "count()"}

		active: {op: "filter", from: "stirring", where: "stirring"}
		signs: {op: "merge", from: ["place", "motion", "active"]}
		// Counts the minutes since the last sign of life in a bathroom, in silence too.
		bathroom: {
			op:   "machine"
			from: "signs"
			vars: still: 0
			states: {
				out: on: [{when: "kind == 'bathroom'", to: "in"}]
				"in": on: [
					{when: "kind != 'bathroom'", to: "out", set: still: "0"},
					{when: "true", to: "in", set: still: "0"},
					{after: "1m", deadline: true, when: "still < 1440", to: "in", set: still: "still + 1"},
				]
			}
		}

		all: {op: "merge", from: ["turns", "bathroom", "stay"]}
		dark: {op: "filter", from: "all", where: night}
		parts: {op: "merge", from: ["dark", "lately"]}
		figures: {
			op:       "aggregate"
			from:     "parts"
			days:     1
			dayStart: end
			set: {night_turns: "count(bed)", night_burst: "max(burst) ?? 0", night_still: "max(still)", night_out: "round(sum(kind == 'common' ? span : 0.0))"}
		}
		nights: {op: "baseline", from: "figures", fields: ["night_turns", "night_burst", "night_still"], period: "\(days)d12h", min: minDays}

		// A sensor that stays quiet says that the sleeper has settled.
		settled: {op: "silence", from: "turns", after: "35m"}
		counts: {op: "merge", from: ["lately", "settled"]}
		let withPast = {op: "join", on: ["now"], optional: ["past"], maxAge: "\(N.days)d"}
		bed: {withPast, from: {now: "counts", past: "nights"}}
		restlessness: {
			op:       "alert"
			from:     "bed"
			kind:     "restlessness"
			severity: "alert"
			when:     "now.burst > max(\(restless), past.high.night_burst)"
			clear:    "(now.burst ?? 0) <= \(restless/3)"
			message:  "Restless in bed: {now.burst} movements in half an hour, against at most {round(past.usual.night_burst)} on a usual night"
		}
		bath: {withPast, from: {now: "bathroom", past: "nights"}}
		immobility: {
			op:       "alert"
			from:     "bath"
			kind:     "immobility"
			severity: "alert"
			when:     "\(night) && now.still >= (clamp(4 * past.usual.night_still, \(immobile/2), \(immobile)) ?? \(immobile))"
			clear:    "now.still == 0"
			message:  "No movement in the bathroom for {now.still} minutes"
		}

		// Longer than a day, so that it takes two nights running.
		let trend = {op: "alert", from: "nights", severity: "info", for: "26h"}
		restlessNights: {
			trend
			kind:    "restlessness-trend"
			when:    "night_turns > max(high.night_turns, usual.night_turns + \(restless))"
			message: "Restless nights: {night_turns} movements in bed, against a usual {round(usual.night_turns)}"
		}
		stillNights: {
			trend
			kind:    "immobility-trend"
			when:    "(night_still ?? 0) > max(high.night_still, usual.night_still + 3)"
			message: "Longer stillness in the bathroom at night: {night_still} minutes, against a usual {round(usual.night_still)}"
		}
		alerts: {op: "merge", from: ["restlessness", "immobility", "restlessNights", "stillNights"]}
	}
}
