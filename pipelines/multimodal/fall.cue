package multimodal

import (
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// Raises `fall` when a drop and an impact are followed by a minute on the floor. The node
// `recovered` raises the warning `fall-recovered` for someone who gets up sooner.
#Fall: {
	op: "graph"
	// Records with x, y and z in g.
	from!: schemas.#Ref
	// The axis that reads +1 g when the wearer stands.
	up: *"+z" | "-z" | "+x" | "-x" | "+y" | "-y" | "x" | "y" | "z"
	// Free fall is a magnitude below this, in g. The impact is at least `impact`, within `impactWithin`.
	freeFall:     *0.7 | number & >0
	impact:       *3 | number & >0
	impactWithin: *"1s" | schemas.#Duration
	// A body at rest that has turned by more than this since before the drop, in degrees, is lying.
	turned: *60 | number & >0 & <180
	// How long someone must lie for it to be a fall.
	lyingFor: *"60s" | schemas.#Duration
	// How long the person must be upright to count as up.
	upFor: *"3s" | schemas.#Duration

	expects: in: {
		x: number @unit(g)
		y: number @unit(g)
		z: number @unit(g)
	}

	// Within 45° of upright.
	let upright = "\([if strings.HasPrefix(up, "-") {"-"}, ""][0])\(strings.TrimLeft(up, "+-")) > 0.707 * sv"
	let lying = "abs(sv - 1) < 0.25 && !(\(upright)) && norm(before) > 0 && angle([x, y, z], before) > \(turned)"

	nodes: {
		magnitude: {op: "map", from: "in", set: sv: "sqrt(x*x + y*y + z*z)"}
		strike: {
			op:   "machine"
			from: "magnitude"
			emit: "marked"
			vars: {before: [0, 0, 0], sampled: null, dropped: null, peak: 0.0, stood: false}
			let struck = "sv >= \(impact) && time - dropped <= duration('\(impactWithin)')"
			let hit = {to: "landing", set: {peak: "sv", stood: "false"}}
			let risen = {when: upright, for: upFor, to: "up", emit: true}
			states: [string]: set: dropped: "sv < \(freeFall) ? time : nil"
			initial: "up"
			states: {
				// The posture before a fall is a mean over the last two seconds or so, at any rate.
				up: {
					set: {
						before:  "sampled == nil ? [x, y, z] : before + ([x, y, z] - before) * min(1, seconds(time - sampled) / 2)"
						sampled: "time"
					}
					on: [{hit, when: struck}]
				}
				landing: {
					set: peak: "max(peak, sv)"
					on: [{when: lying, for: "500ms", to: "lying", emit: true}, {when: "elapsed > 5 && !(\(lying)) && (previous == 'up' || \(upright))", to: "up", emit: true}]
				}
				// Someone who falls again while getting up has had a second fall.
				"lying": on: [risen, {hit, when: "stood && \(struck)"}, {when: "!stood && \(upright)", for: "1s", set: stood: "true"}]
			}
		}

		// The minute passes in silence too: a tag that dies on the floor must not cancel the alarm.
		floor: {
			op:   "machine"
			from: "strike"
			keep: ["peak"]
			let fell = {when: "state == 'lying'", to: "lying"}
			states: {
				up: on: [fell]
				"lying": on: [{when: "state == 'up'", to: "recovered"}, {after: lyingFor, deadline: true, to: "down"}]
				down: on: [{when: "state == 'up'", to: "up"}, {when: "state == 'lying'", to: "down"}]
				recovered: on: [fell, {after: "10m", deadline: true, to: "up"}]
			}
		}
		// For homecare.#PossibleFall, which has nothing to add once the person is seen lying.
		seen: {op: "map", from: "strike", set: state: "state == 'lying' ? 'firing' : 'resolved'"}
		alarm: {op: "alert", from: "floor", kind: "fall", severity: "alert", when: "state == 'down'", anew: "state == 'down'", message: "On the floor after an impact of {round(peak, 1)} g"}
		recovered: {op: "alert", from: "floor", kind: "fall-recovered", severity: "warning", when: "state == 'recovered'", message: "Fell, and was up again after {round(elapsed)} s"}
	}
	output: "alarm"
}
