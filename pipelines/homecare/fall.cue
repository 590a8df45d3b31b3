package homecare

import (
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// Finds falls in the samples of a worn accelerometer: a moment of weightlessness,
// an impact, and then a body that is no longer upright. It gives alerts of kind
// "fall", which rise to critical if the person lies still and resolve when they are up.
#Fall: {
	op: "graph"
	// Records with x, y and z in g.
	from!: schemas.#Ref
	// The axis that reads +1 g when the wearer stands.
	up: *"+z" | "-z" | "+x" | "-x" | "+y" | "-y" | "x" | "y" | "z"
	// Free fall is a magnitude below this, in g, for freeFallFor.
	freeFall:    *0.75 | number & >0
	freeFallFor: *"30ms" | schemas.#Duration
	// An impact is a magnitude above this, in g, within impactWithin of free fall.
	impact:       *3.5 | number & >0
	impactWithin: *"500ms" | schemas.#Duration
	// How long after the impact the posture is taken, and over how long it is averaged.
	settle:  *"2s" | schemas.#Duration
	average: *"100ms" | schemas.#Duration
	// A body further from upright than this, in degrees, is lying.
	lying: *60 | number & >0 & <180
	// A fall is critical once the magnitude has varied by less than this, in g, for stillFor.
	still:    *0.2 | number & >0
	stillFor: *"10s" | schemas.#Duration
	// How long the person must be upright again for the alert to resolve.
	upFor: *"5s" | schemas.#Duration
	// A fall this soon after another is part of it, unless the person was upright for a second in between.
	sameFall: *"30s" | schemas.#Duration

	expects: in: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}

	let axis = strings.TrimLeft(up, "+-")
	let sign = [if strings.HasPrefix(up, "-") {"-"}, ""][0]

	// The angle of (x, y, z) from upright. Unlike angle(), it is defined for a tag that reads all zeros.
	let tiltOf = {
		x: "hypot(y, z)"
		y: "hypot(x, z)"
		z: "hypot(x, y)"
	}
	let tiltNow = "degrees(atan2(\(tiltOf[axis]), \(sign)\(axis)))"

	nodes: {
		magnitude: {op: "map", from: "in", set: sv: "sqrt(x*x + y*y + z*z)"}

		// Passes on every sample. The one that completes a fall has the state "fell".
		strike: {
			op:   "machine"
			from: "magnitude"
			emit: "records"
			keep: ["x", "y", "z", "sv"]
			vars: {light: false, lightSince: 0, freeUntil: null, peak: 0.0, sum: [0, 0, 0], tilt: 0.0}
			let hit = {
				when: "sv > \(impact) && time - freeUntil < duration('\(impactWithin)')"
				to:   "settling"
				set: {peak: "sv", sum: null}
			}

			// Free fall is followed in every state, since a fall can begin while a stumble
			// is being judged. A sample stands for the time until the next, at any rate.
			states: [string]: set: {
				freeUntil:  "light && time - lightSince >= duration('\(freeFallFor)') ? time : nil"
				lightSince: "light ? nil : time"
				light:      "sv < \(freeFall)"
			}
			initial: "calm"
			states: {
				calm: on: [hit]
				settling: {
					set: peak: "max(peak, sv)"
					on: [{after: settle, to: "measuring", emit: false}]
				}
				// A sample ends the average, not a timer, so that a gap in the data cannot leave it empty.
				measuring: {
					let measured = "elapsed >= seconds(duration('\(average)'))"
					set: {
						sum:  "\(measured) && norm(sum) > 0 ? sum : sum + [x, y, z]"
						tilt: "let x = sum[0]; let y = sum[1]; let z = sum[2]; \(tiltNow)"
					}
					on: [{when: "\(measured) && tilt > \(lying)", to: "fell"}, {when: measured, to: "calm"}]
				}
				fell: on: [hit, {when: "true", to: "calm"}]
			}
		}

		// Follows the person on the floor, while strike is free to find another fall.
		floor: {
			op:   "machine"
			from: "strike"
			emit: "marked"
			keep: ["peak"]
			vars: {low: 0.0, high: 0.0, quietSince: 0, stood: false}
			let restart = {low: "sv", high: "sv", quietSince: "time"}
			let fell = {when: "state == 'fell'", to: "down", set: {restart, stood: null}, emit: true}
			let upright = "\(tiltNow) <= \(lying)"
			let risen = {when: upright, for: upFor, to: "up", emit: true}
			states: {
				up: on: [fell]
				down: {
					set: {low: "min(low, sv)", high: "max(high, sv)"}
					on: [
						{when: "state == 'fell' && !stood && elapsed < seconds(duration('\(sameFall)'))", to: "down", set: restart},
						fell,
						risen,
						{when: "!stood && \(upright)", for: "1s", set: stood: "true"},
						{when: "high - low >= \(still)", set: restart},
						{when: "time - quietSince >= duration('\(stillFor)')", to: "motionless", emit: true},
					]
				}
				motionless: on: [fell, risen]
			}
		}

		alarm: {
			op:       "alert"
			from:     "floor"
			kind:     "fall"
			severity: "alert"
			when:     "state != 'up'"
			anew:     "state == 'down'"
			rise: critical: "state == 'motionless'"
			message: "{state == 'motionless' ? 'Not moving after a fall' : 'Fall'}: impact of {round(peak, 1)} g"
		}
	}
	output: "alarm"
}
