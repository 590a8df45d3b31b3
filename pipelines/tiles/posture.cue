package tiles

// Tells walking, standing, sitting and lying from how the load is spread and how it
// moves, with new furniture taken out. It reads the output of the operator tiles, and gives
// for each frame the `posture` ("unknown" with nobody there), the place (m), `speed` and `weight`
// of the group of loaded tiles that matters most. Its node `seen` also has the frame and the groups.
#Posture: P={
	op:   "graph"
	from: string
	// Anything lighter is no person, in kg.
	minWeight: *30 | number
	// The weight is within the span of two feet, or is that of two people side by side.
	standing: *"spread < 16 || weight > 120 && breadth < 10 && length < 115 && speed < 0.4" | string
	// A chair and two feet load a short, wide patch, and a body a long or narrow one.
	// This decides only where the way that someone came down does not.
	lying: *"length >= 88 || breadth < 12 && (spread >= 25 || length >= 70 || width < 0.3 * length)" | string

	nodes: cleared: {op: "furniture", from: "in"}
	nodes: #followed & {#minWeight: minWeight, #frames: "cleared"}
	nodes: label: {
		op:   "machine"
		from: "people"
		vars: {
			label: "unknown", walks: false, pace: 0.0, alone: false, atX: 0.0, atY: 0.0, own: 0.0, stays: false, sprawl: false
			seat:  false, seatX: 0.0, seatY: 0.0, sat: 0, lain: 0, shift: 0.0, jolted: false
		}
		states: watching: set: {
			// The speed is smoothed, so someone who has stopped has one that is dying away.
			// While people come in, the slowest of them may be the one who matters.
			walks: """
				age < 1 || speed >= 0.4 || speed >= 0.08 && speed > 0.75 * pace || pushed && spread < 18 ||
				age < 6 && spread < 18 && any(groups, .weight >= \(minWeight) && .speed >= 0.25 && .age < age && .age > age - 3)
				"""
			pace:  "speed"
			// Someone who stood alone still stands while their own weight stays on that spot.
			alone: P.standing
			atX:   "alone ? x : atX"
			atY:   "alone ? y : atY"
			// A heavy thing on the same tiles shifts their centres of pressure.
			stays: """
				let reach = weight >= own + 20 ? 0.42 : 0.28;
				own > 0 && sum(map(filter(contours, hypot(.x - atX, .y - atY) < reach), .weight)) >= 0.88 * own
				"""
			// Someone who is falling weighs less for a moment, which is not their own weight.
			own: "alone ? max(weight, 0.94 * own) : stays || walks ? own : 0"
			// That holds whatever is beside them, unless it sprawls like a body, which matters more.
			sprawl: """
				let rest = filter(contours, 0.42 <= hypot(.x - atX, .y - atY) < 2.2);
				let kg = max(sum(map(rest, .weight)), 1);
				let midX = sum(map(rest, .weight * .x)) / kg;
				let midY = sum(map(rest, .weight * .y)) / kg;
				kg >= \(minWeight) && sum(map(rest, .weight * hypot(.x - midX, .y - midY) ** 2)) / kg >= 0.18 ** 2
				"""
			// A chair can look like a curled body, but not in how one gets there: who sits down
			// leaves their feet where they stood, lands softly and stays on the seat.
			shift:  "sat >= 4 ? hypot(x - seatX, y - seatY) + 0.25 : hypot(x - atX, y - atY)"
			jolted: "!alone && (jolted || own > 0 && weight > 1.6 * own && count > 1)"
			seat:   "!jolted && (shift < 0.42 ? length < 95 && spread < 31 : shift < 0.55 && !(\(P.lying)))"
			// Frames of lying. Nobody gets from the floor to a chair without getting up.
			lain: "alone || spread < 18 ? 0 : lain >= 4 ? 4 : !walks && !stays && !seat ? lain + 1 : 0"
			label: """
				weight < \(minWeight) ? "unknown" : walks ? "walking" :
				alone || stays && !sprawl ? "standing" : seat && lain < 4 ? "sitting" : "lying"
				"""
			seatX: "sat < 4 ? x : seatX"
			seatY: "sat < 4 ? y : seatY"
			sat:   "alone ? 0 : sat >= 4 ? 4 : label == \"sitting\" ? sat + 1 : 0"
		}
		emit: "records"
	}
	output: "posture"
}

// Daher's rule (2017), which compares the most loaded tile with the person's full
// load. It takes the place of #Posture.
#PaperPosture: {
	op:   "graph"
	from: string
	// The weight of a usual resident in kg. A quarter of it on the whole floor is someone.
	usual: *70 | number

	nodes: #followed & {#minWeight: usual / 4}
	nodes: label: {
		op:   "map"
		from: "people"
		set: label: """
			load < \(usual/4) ? "unknown" :
			top > 0.75 * load ? (dwell < 1 ? "walking" : "standing") : line >= 3 ? "lying" : "sitting"
			"""
	}
	output: "posture"
}

// What both strategies share. Each adds a node `label`, whose field of that name is the posture.
#followed: {
	#minWeight: number
	#frames:   *"in" | string
	// The centres of pressure of neighbouring tiles can be further apart than a tile is long.
	groups: {op: "group", from: #frames, pitch: 0, reach: 85, separate: false}
	tracks: {op: "track", from: "groups", missed: 6, reach: 120}
	people: {
		op:      "occupants"
		from:    "tracks"
		lying:   "false"
		upright: "weight >= \(#minWeight)"
		// Whoever is down matters most, then whoever came first.
		rank:   "age + (spread >= 18 && speed < 0.4 ? 1e9 : 0)"
		settle: "0"
	}
	named: {op: "select", from: "label", keep: ["label"], rename: label: "posture"}
	seen: {op: "join", from: {people: "people", named: "named"}, maxAge: "0", flat: true}
	posture: {op: "select", from: "seen", keep: ["posture", "x", "y", "speed", "weight", "spread"]}
	...
}
