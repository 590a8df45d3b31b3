package tiles

// Tells walking, standing, sitting and lying from how the load is spread and how it
// moves. It reads the output of the operator tiles, and gives for each frame the
// `posture` ("unknown" on an empty floor), the place (m), `speed` and `weight` of the
// group of loaded tiles that matters most. Its node `seen` also has the frame and the groups.
#Posture: P={
	op:   "graph"
	from: string
	// Anything lighter is no person, in kg.
	lightest: *30 | number
	// The weight is within the span of two feet, or is that of two people side by side.
	standing: *"spread < 16 || weight > 120 && breadth < 10 && length < 115" | string
	// A chair and two feet load a short, wide patch, and a body a long or narrow one.
	lying: *"length >= 88 || breadth < 12 && (spread >= 25 || length >= 70 || width < 0.3 * length)" | string

	nodes: #followed & {#lightest: lightest}
	nodes: label: {
		op:   "machine"
		from: "people"
		vars: {label: "unknown", walks: false, pace: 0.0, alone: false, atX: 0.0, atY: 0.0, own: 0.0, stays: false, sprawl: false, before: 0.0, brought: 0, lain: 0}
		states: watching: set: {
			// The speed is smoothed, so someone who has stopped has one that is dying away.
			walks: "age < 1 || speed >= 0.4 || speed >= 0.08 && speed > 0.75 * pace"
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
			own:   "alone ? weight : stays || walks ? own : 0"
			// That holds whatever is beside them, unless it is a body, which matters more. A body
			// sprawls, and unlike a sofa it adds nothing to the load that was on the floor before.
			sprawl: """
				let rest = filter(contours, 0.42 <= hypot(.x - atX, .y - atY) < 2.2);
				let kg = max(sum(map(rest, .weight)), 1);
				let midX = sum(map(rest, .weight * .x)) / kg;
				let midY = sum(map(rest, .weight * .y)) / kg;
				kg >= \(lightest) && sum(map(rest, .weight * hypot(.x - midX, .y - midY) ** 2)) / kg >= 0.18 ** 2
				"""
			before: "sprawl ? before : before + (load > before ? 0.5 : 0.1) * (load - before)"
			// Frames with such an added load. A landing body has one or two.
			brought: "!sprawl ? 0 : brought >= 4 ? 4 : load - before >= 28 ? brought + 1 : 0"
			// Frames of lying. Nobody gets from the floor to a chair without getting up.
			lain: "alone || spread < 18 ? 0 : lain >= 4 ? 4 : !walks && !stays && (\(P.lying)) ? lain + 1 : 0"
			label: """
				weight < \(lightest) ? "unknown" : walks ? "walking" :
				alone || stays && (!sprawl || brought > 0) ? "standing" : lain >= 4 || (\(P.lying)) ? "lying" : "sitting"
				"""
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

	nodes: #followed & {#lightest: usual / 4}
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
	#lightest: number
	// The centres of pressure of neighbouring tiles can be further apart than a tile is long.
	groups: {op: "group", from: "in", pitch: 0, reach: 85, separate: false}
	tracks: {op: "track", from: "groups", missed: 6, reach: 120}
	people: {
		op:      "occupants"
		from:    "tracks"
		lying:   "false"
		upright: "weight >= \(#lightest)"
		// Whoever is down matters most, then whoever came first.
		rank:   "age + (spread >= 18 && speed < 0.4 && travel > 0.5 ? 1e9 : 0)"
		settle: "0"
	}
	named: {op: "select", from: "label", keep: ["label"], rename: label: "posture"}
	seen: {op: "join", from: {people: "people", named: "named"}, maxAge: "0", flat: true}
	posture: {op: "select", from: "seen", keep: ["posture", "x", "y", "speed", "weight", "spread"]}
	...
}
