package mat

import (
	"strings"
	"time"

	"github.com/fuseline/fuseline/schemas"
)

// Raises `fall` when someone has lain alone on the floor for a while, and resolves
// it when they are up. It reads frames without their background. Its nodes `seen` and
// `contours` have a record for each frame, for #Floor, #View and footsteps.
#Fall: F={
	op:   "graph"
	from: string
	// The distance between cells, in cm.
	pitch: number
	// How long someone lies before it is a fall: 5s or more.
	lyingFor: *"30s" | schemas.#Duration
	// The impact rule: a peak, and afterwards no more than a body at rest presses.
	struck: *"impact > 8 && peak <= 4" | string
	// What makes a group a person lying. A site may replace one condition or add its own.
	lying: [string]: string
	lying: {
		// Heavier or larger than a big dog. Someone light who is down stays so as the mat drifts.
		heavy: *"weight >= 34 || weight >= 29 && area >= 1800 && length >= 125 || down > 3 && weight >= 25 && length >= 110" | _
		// After an impact, a body may be curled up or half off the mat.
		long: *"area >= 1100 && length >= 75 || (\(struck)) && area >= 900 && length >= 65" | _
		// The legs of a chair or sofa bear on small patches, and a rail on a narrow one.
		broad: *"support >= 260 && width >= 24" | _
		// A trunk has an inside, which a plinth has not.
		solid: *"solid >= 0.09" | _
		// Feet press hard, and none is as long as a trunk.
		soft: *"pressure < 0.45 || pressure < 0.65 && length >= 115 || longest >= 52 || area >= 2200 && length >= 130" | _
		// A flat base is a rectangle, or so faint that noise frays its edge.
		uneven: *"!rigid && (pressure >= 0.11 || area < 4000)" | _
	}
	// A group that is a person standing or seated: it is heavy and has walked there, which
	// a bag has not, or it is a foot or two. What never stirs ends up counting as a thing.
	upright: *"""
		!rigid && (weight >= 35 && travel >= 0.3 && still < 300 && pressure >= 0.4 ||
		weight >= 17 && pressure >= 0.65 && support >= 140 && length >= 20 && still < 120)
		""" | string

	let wait = div(time.ParseDuration(lyingFor), time.Millisecond) & >=5000
	nodes: {
		apart: {op: "isolate", from: "in", pitch: F.pitch}
		contours: {op: "contours", from: "apart", pitch: F.pitch}
		groups: {op: "group", from: "contours", pitch: F.pitch}
		tracks: {op: "track", from: "groups"}
		people: {op: "occupants", from: "tracks", lying: strings.Join([for c in F.lying {"(\(c))"}], " && "), upright: F.upright}
		seen: {
			op:   "map"
			from: "people"
			set: certainty: "share * ((\(struck)) ? 1 : min(1, 0.7 + 0.3 * down / \(wait/1000)))"
		}
		// The time limit is a deadline, so a mat that dies under someone still raises the
		// alarm. Judging that they lie takes a second, and that they are alone three more.
		timer: {
			op:   "machine"
			from: "seen"
			states: {
				up: on: [{when: "lying", to: "down"}]
				down: on: [{when: "!lying", to: "up"}, {after: "\(wait-4000)ms", deadline: true, to: "overdue"}]
				// The first alert may have been acknowledged, so a second person who lies needs their own.
				overdue: on: [{when: "!lying", to: "up"}, {when: "people >= 2 && others == 0", for: "\(wait-1000)ms", to: "second"}]
				second: on: [{when: "true", to: "both"}]
				both: on: [{when: "!lying", to: "up"}, {when: "people - others < 2", for: "5s", to: "overdue"}]
			}
			keep: ["others", "x", "y"]
			emit: "records"
		}
		alarm: #alarm & {
			from:  "timer"
			when:  "state != \"up\" && state != \"down\" && others == 0"
			for:   "3s"
			clear: "state == \"up\""
			anew:  "state == \"second\""
		}
	}
	output: "alarm"
}

// The rule of Cornelis and Falkena (2019): the certainty is the share of five
// conditions that the largest group meets in the dilated frame, and a mean of 0.7
// over 30 s is a fall. It takes the place of #Fall.
#PaperFall: F={
	op:   "graph"
	from: string
	// The distance between cells, in cm.
	pitch: number
	// The mean certainty that raises the alert.
	threshold: *0.7 | number

	nodes: {
		// Only footsteps read the contours as they are.
		contours: {op: "contours", from: "in", pitch: F.pitch}
		wide: {op: "dilate", from: "in"}
		// A speck of noise, once dilated, is five cells of up to 0.14 N/cm².
		blobs: {op: "contours", from: "wide", pitch: F.pitch, minWeight: F.pitch * F.pitch / 14.4}
		groups: {op: "group", from: "blobs", pitch: F.pitch, separate: false}
		tracks: {op: "track", from: "groups"}
		// Weights here are sums of dilated cells, about three times the true ones.
		people: {op: "occupants", from: "tracks", lying: "extent > 3000", upright: "weight > 100 && travel >= 0.2", rank: "extent"}
		seen: {
			op:   "map"
			from: "people"
			set: certainty: "(int(extent > 3000) + int(longest > 30) + int(length > 100) + int(count > 3) + int(weight > 200)) / 5"
		}
		recent: {
			op:   "aggregate"
			from: "seen"
			size: "30s"
			step: "1s"
			set: {
				mean: "mean(certainty)"
				// A window that the frames only partly fill decides nothing.
				whole:  "seconds(last(time) - first(time)) >= 28"
				others: "last(others)"
				x:      "last(x)"
				y:      "last(y)"
			}
		}
		alarm: #alarm & {from: "recent", when: "whole && mean >= \(threshold) && others == 0", clear: "whole && mean < \(threshold) / 2"}
	}
	output: "alarm"
}

#alarm: {
	op:       "alert"
	kind:     "fall"
	severity: "alert"
	message:  "Someone is lying on the floor"
	keep: ["x", "y"]
	...
}
