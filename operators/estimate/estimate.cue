// Tracks a position with an extended information filter that finds and leaves out faulty sensors.
//
// Records of the same time form a step, which runs `predict`, `residual`, `exclude`
// and `update` over one state. Any of the four can be replaced in a swap without
// losing the track, as long as the state's variables stay the same.
//
// Output, one record a step once there is a position: the state's variables (x, y,
// then the motion model's, then weight on tiles); their `covariance`; `bound`, the
// radius that holds the true position; `locked`, false while the track is being
// sought; `excluded`, `corrected` and `faulty`, which name sensors; and `changed`
// with `failed`, when a lasting fault begins or ends. A step with measurements also
// has `alarm`, `gkld`, `nis`, and `pkld` for each of `sensors`, each residual with
// its `_limit`, all from before any exclusion.
//
// State: about 400 bytes, the readings of one step, and 70 bytes for each of at
// most 512 suspect or calibrated sensors. A search adds at most 256 readings.
#Operator: {
	// The inputs, under the names that `predict.input` and `observe` use.
	from!: {[string]: #Ref}

	// How the state moves between steps. It holds one of `stepTurn`, `velocity` and `expression`.
	predict: {
		// The input that holds odometry: amounts since its previous record.
		input: *"odometry" | string
		// What one second adds to the state's uncertainty: standard deviations by
		// variable, or a whole covariance. The default is 0.005, and 0.05 for weight.
		process?: #Covariance
		// The standard deviation that a variable gains when odometry is left out. The
		// default is 0.05 for x and y, 0 for weight and 0.5 for the others.
		slack: [string]: number & >=0
		// How far the position strays in a second without odometry, in metres.
		wander: *0.3 | number & >0
		// The most that a field of odometry can amount to in a second. A record over
		// it is left out at once, unless `exclude.method` is "none".
		limit: [string]: number & >0
		// The state is x, y and heading, and odometry moves it.
		stepTurn?: {
			// The fields of the distance in metres and of the turn to the left in radians.
			step: *"step" | #Field
			turn: *"turn" | #Field
			// The share of a record's turn that is made before its step: 0.5 on an arc.
			turnFirst: *0 | number & >=0 & <=1
			// The error in distance after one metre, in heading after one radian of
			// turning, and in heading after one metre.
			stepNoise: *0.03 | number & >=0
			turnNoise: *0.05 | number & >=0
			veerNoise: *0.05 | number & >=0
		}
		// The state is x, y, vx and vy. It needs no odometry.
		velocity?: {
			// The change in velocity after one second, in m/s.
			noise: *0.5 | number & >0
		}
		// The state is what `next` defines. Its Jacobians are numerical.
		expression?: {
			// Each variable's next value, from the variables, the controls and dt in
			// seconds. The first two variables are x and y.
			next!: [string]: #Expr
			// The fields of odometry that `next` uses, each with its error after one unit.
			controls: [string]: number & >=0
		}
	}

	// What each of the other inputs measures: one of `tiles`, `range`, `position` and `expression`.
	observe!: [string]: {
		// The standard deviation of each sensor's own steady offset, and of one that they
		// all have, such as the delay in a tag's antenna. "isolate" learns each that is not 0.
		bias:       *0 | number & >=0 & <=1e6
		sharedBias: *0 | number & >=0 & <=1e6
		// How much an offset changes in a second.
		drift: *0 | number & >=0
		// What messages call a device, before its id. The default is the name of the
		// id's field, or else of the input.
		label?: string
		// Four load cells under each tile, in kg. It adds weight to the state.
		tiles?: {
			// The field that names the tile, and those of its cells.
			id: *"tile" | #Field
			cells: *["a", "b", "c", "d"] | [#Field, #Field, #Field, #Field]
			// Where the tiles lie.
			map: #TileMap
			// The standard deviation of one cell, in kg.
			noise: *1 | number & >0
			// The side of a square that holds both feet, in metres. It must be smaller than a tile.
			footprint: *0.42 | number & >=0
			// The standard deviation of the whole load while walking, as a share of the weight.
			bounce: *0.02 | number & >=0 & <1
			// The least load that can be a person, in kg.
			minWeight: *20 | number & >0
		}
		// The distance to an anchor, in metres.
		range?: {
			// The fields that name the anchor and give its distance.
			id:       *"anchor" | #Field
			distance: *"range" | #Field
			// Each anchor's x and y. Without it they are read from the fields in `at`.
			anchors?: [string]: [number, number]
			at: *["anchor_x", "anchor_y"] | [#Field, #Field]
			// The standard deviation of a range, in metres.
			noise: *0.1 | number & >0
		}
		// The position itself, in metres.
		position?: {
			// The field that tells devices apart, if there are several.
			id?: #Field
			// The standard deviation of every measurement, or of each by name, or their covariance.
			noise!: number | #Covariance
			// The fields of x and y.
			at: *["x", "y"] | [#Field, #Field]
		}
		// Any other sensor. Its Jacobian is numerical.
		expression?: {
			// The field that tells devices apart, if there are several.
			id?: #Field
			// The standard deviation of every measurement, or of each by name, or their covariance.
			noise!: number | #Covariance
			// Each measured field, and what it should read given the state's variables and the fields in `using`.
			measures!: [string]: #Expr
			using: [...#Field]
			// The measured fields that are angles in radians, and so wrap around.
			angles: [...#Field]
		}
	}

	// How a fault is detected.
	residual: {
		// What raises the alarm. "innovation" is the normalised innovation squared.
		// "kld" is the GKLD, which sees only the faults that move the state.
		test: *"innovation" | "kld"
		// The probability of an alarm in a step without a fault.
		falseAlarm: *0.001 | number & >=1e-12 & <=0.2
		// Over how many steps the sensors' true noise is learned, within a factor of 4 of
		// the stated one. The limits also move, within a factor of 2, to meet
		// `falseAlarm`. 0 turns both off.
		adapt: *2000 | 0 | int & >=20
	}

	// What is left out on an alarm.
	exclude: {
		// "isolate" leaves out the sensor whose absence explains the alarm, corrects a
		// steady fault and takes the sensor back when it recovers. "bank" leaves out
		// odometry if every PKLD is high, and otherwise each device with a high one.
		// "none" uses everything.
		method: *"isolate" | "bank" | "none"
		// How many faulty readings make a fault a lasting one, and how many good ones end it.
		lasting: *10 | int & >0
		recover: *20 | int & >0
	}

	// How the remaining measurements correct the state.
	update: {
		// "information" adds each measurement's information in full. "huber" adds less
		// of one that is more than `cutoff` standard deviations from the others.
		method: *"information" | "huber"
		cutoff: *1.345 | number & >0
		// The probability that the true position is within `bound`.
		confidence: *0.999 | number & >0 & <1
	}

	// What is known before the first reading. A position or heading that is not given is sought.
	start: {
		// Values by variable.
		mean: [string]: number
		// Standard deviations by variable, or a whole covariance.
		spread?: #Covariance
	}

	// How long after a step's first record others still join it: for devices that do not sample together.
	gather: *"0" | #Duration
	// How far behind the track a record can be and still be used. Older ones are counted as "stale".
	maxAge: *"250ms" | #Duration
	// How long readings must contradict the track before it is sought afresh. Allow four rounds of all devices.
	lostAfter: *"1s" | #Duration
}

#Covariance: {[string]: number} | [[...number], ...[...number]]

example: {
	sources: odometry: schema: {step: number, turn: number}
	sources: gauge: schema: {tile: int, a: number, b: number, c: number, d: number}
	nodes: position: {
		op: "estimate"
		from: {odometry: "odometry", gauge: "gauge"}
		predict: stepTurn: {}
		observe: gauge: tiles: {}
		start: mean: {x: 0.3, y: 0.3, heading: 0, weight: 80}
		start: spread: {x: 0.01, y: 0.01, weight: 1}
	}
	input: odometry: [{time: 20, step: 0.03, turn: 0}, {time: 40, step: 0.03, turn: 0}]
	input: gauge: [
		{time: 0, tile: 1, a: 20, b: 20, c: 20, d: 20},
		{time: 20, tile: 1, a: 18, b: 22, c: 22, d: 18},
		{time: 40, tile: 1, a: 16, b: 54, c: 24, d: 16},
	]
	output: [
		{time: 0, x: 0.3, y: 0.3, alarm: false},
		{time: 20, x: 0.33, y: 0.3, alarm: false},
		{time: 40, x: 0.36, y: 0.3, alarm: true, excluded: ["tile 1 cell b"]},
	]
}
