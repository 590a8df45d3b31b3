package wearable

import "math"

// The features of a window around a jolt. They are lengths and angles of vectors, so
// none depends on how the device is turned. After a change here, train again.

_rate: 20

// The direction of gravity in the window's first and last second.
_posture: {
	before: "[mean(x[:\(_rate)]), mean(y[:\(_rate)]), mean(z[:\(_rate)])]"
	after:  "[mean(x[-\(_rate):]), mean(y[-\(_rate):]), mean(z[-\(_rate):])]"
	tilt:   (_angle & {a: "before", b: "after"}).is
	peak:   "hypot(x[trigger], y[trigger], z[trigger])"
}

// What the features share.
_parts: {
	sv:   "sqrt(x*x + y*y + z*z)"
	jerk: "sqrt(diff(x)*diff(x) + diff(y)*diff(y) + diff(z)*diff(z))"
	// The acceleration along what was up before, across it, and along what is up after.
	along:  "(x*before[0] + y*before[1] + z*before[2]) / max(norm(before), 0.001)"
	across: "sqrt(abs(sv*sv - along*along))"
	anew:   "(x*after[0] + y*after[1] + z*after[2]) / max(norm(after), 0.001)"
	// The mean acceleration in each phase of a fall.
	for phase, s in {leaning: [-1, -0.5], falling: [-0.4, -0.15], hitting: [-0.1, 0.15], landed: [0.25, 0.75], settled: [0.5, 1.5]} {
		let part = (_span & {seconds: s}).is
		(phase): "[mean(x\(part)), mean(y\(part)), mean(z\(part))]"
	}
}

_features: {
	for name, v in {
		tilt_soon: ["before", "settled"]
		tilt_early: ["before", "leaning"]
		tilt_at_hit: ["before", "hitting"]
		turn: ["leaning", "landed"]
		turn_after_hit: ["hitting", "after"]
		drift: ["settled", "after"]
	} {
		(name): (_angle & {a: v[0], b: v[1]}).is
	}

	// A statistic, its signal, and the seconds from the jolt at which it starts and ends.
	for name, f in {
		trough: ["min", "sv", -1, 0]
		lightness: ["mean", "sv", -0.6, -0.1]
		heaviness: ["mean", "sv", -0.1, 0.3]
		spread: ["std", "sv", -1, 1]
		jerk_peak: ["max", "jerk", -0.55, 0.45]
		jerk_mean: ["mean", "jerk", -0.55, 0.45]
		jerk_landed: ["mean", "jerk", 0.2, 0.95]
		along_least: ["min", "along", -0.5, 0.5]
		along_most: ["max", "along", -0.5, 0.5]
		along_falling: ["mean", "along", -0.5, 0]
		across_most: ["max", "across", -0.5, 0.5]
		anew_most: ["max", "anew", -0.5, 0.5]
		anew_falling: ["mean", "anew", -0.6, -0.1]
		anew_hitting: ["mean", "anew", -0.1, 0.3]
	} {
		(name): "\(f[0])(\(f[1])\((_span & {seconds: [f[2], f[3]]}).is))"
	}

	// The speed gained while the magnitude was below 1 g.
	drop:         "let lack = 1 - sv\((_span & {seconds: [-1, 0]}).is); sum(lack + abs(lack)) / \(2*_rate)"
	shock:        "norm(hitting - falling)"
	jerk_before:  "mean(jerk[:\(_rate)])"
	jerk_after:   "mean(jerk[-\(_rate):])"
	spread_after: "std(sv[-\(_rate):])"
}

// The angle between two vectors. It is 0, and no error, for a device that reads all zeros.
_angle: {
	a:  string
	b:  string
	is: "(norm(\(a)) * norm(\(b)) > 0 ? angle(\(a), \(b)) : 0)"
}

// The slice between two times from the jolt. It is never empty, even where a recording starts or ends.
_span: {
	seconds: [number, number]
	is: "[clamp(trigger + \(math.Round(seconds[0]*_rate)), 0, len(x) - 2):max(trigger + \(math.Round(seconds[1]*_rate)), 1)]"
}
