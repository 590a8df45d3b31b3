package multimodal

import "github.com/fuseline/fuseline/schemas"

// A reading of the oximeter. It sends 0 when it is off the finger. Anything impossible is rejected.
#Pulse: bpm: number & >=0 & <=300

// The normal pulse, both ends included. It is that of the elderly unless it is set.
#Limits: {low?: number & >0, high?: number & >0}

// The paper's bands for other ages.
#Ages: {
	elderly: {low: 50, high: 100}
	adult: {low: 60, high: 80}
	child: {low: 90, high: 110}
	baby: {low: 100, high: 130}
	newborn: {low: 130, high: 140}
}

// Raises `tachycardia`, `bradycardia` and `oximeter-off`.
#Heart: H={
	op: "graph"
	// Records with bpm, about one a second.
	from!: schemas.#Ref
	// The limits by resident, and for all others.
	limits: [string]: #Limits
	low:  *#Ages.elderly.low | number & >0
	high: *#Ages.elderly.high | number & >low
	// How many values in a row make an episode, and how many zeros say that the oximeter is off.
	run:   *10 | int & >0
	zeros: *5 | int & >0
	// An episode ends once the pulse has been `margin` clear of the limit for `settle`, or
	// merely within it for ten times as long. With "0" it ends at the first normal value.
	settle: *"1m" | schemas.#Duration
	margin: *5 | number & >=0

	nodes: {
		if len(H.limits) == 0 {
			limited: {op: "map", from: "in", set: {low: "\(H.low)", high: "\(H.high)"}}
		}
		if len(H.limits) > 0 {
			limited: {op: "lookup", from: "in", table: H.limits, default: {low: H.low, high: H.high}}
		}

		// A pause in the data ends no episode. It breaks a run only if it is long, and it is no proof of a normal pulse.
		runs: {
			op:   "machine"
			from: "limited"
			emit: "records"
			keep: ["bpm", "low", "high"]
			vars: {pause: 0.0, last: null, fast: 0, slow: 0, off: 0, notFast: 0.0, wellBelow: 0.0, notSlow: 0.0, wellAbove: 0.0}
			states: counting: set: {
				pause:     "seconds(time - (last ?? time))"
				last:      "time"
				fast:      "bpm > high ? (pause > 300 ? 1 : fast + 1) : 0"
				slow:      "0 < bpm < low ? (pause > 300 ? 1 : slow + 1) : 0"
				off:       "bpm == 0 ? off + 1 : 0"
				notFast:   "0 < bpm <= high ? notFast + min(pause, 10) : 0"
				wellBelow: "0 < bpm <= high - \(margin) ? wellBelow + min(pause, 10) : 0"
				notSlow:   "bpm >= low ? notSlow + min(pause, 10) : 0"
				wellAbove: "bpm >= low + \(margin) ? wellAbove + min(pause, 10) : 0"
			}
		}
		let calm = "seconds(duration('\(settle)'))"
		tachycardia: {
			op:       "alert"
			from:     "runs"
			kind:     "tachycardia"
			severity: "alert"
			when:     "fast >= \(run)"
			clear:    "0 < bpm <= high && (wellBelow >= \(calm) || notFast >= 10 * \(calm))"
			message:  "Pulse of {bpm}, above {high}"
		}
		bradycardia: {
			op:       "alert"
			from:     "runs"
			kind:     "bradycardia"
			severity: "alert"
			when:     "slow >= \(run)"
			clear:    "bpm >= low && (wellAbove >= \(calm) || notSlow >= 10 * \(calm))"
			message:  "Pulse of {bpm}, below {low}"
		}
		off: {op: "alert", from: "runs", kind: "oximeter-off", severity: "warning", when: "off >= \(zeros)", clear: "bpm > 0", message: "The oximeter reads no pulse"}
		alerts: {op: "merge", from: ["tachycardia", "bradycardia", "off"]}
	}
}
