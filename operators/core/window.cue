// Collects samples into vectors: by time (size), by count, until a pause (gap), or
// around a trigger. The result has the time at which the window ends; for a window
// by count, that of its last record. For figures such as a mean, aggregate is cheaper.
//
// Output: a vector for each of "fields"; the fields of "keep"; start, the window's
// start in nanoseconds; times, each sample's seconds since start; and around a
// trigger also trigger, the index of its sample. State: 8 bytes for each number and
// each time in the open windows.
#Operator: {
	from!: #Ref
	// The fields to collect: numbers, bools (as 0 and 1), and vectors of a fixed
	// length, which give a matrix with a row for each record. The default is all such
	// fields that are not optional. A record that lacks one is counted as "missing_value".
	fields?: [...#Field]
	// Fields to pass on as they are, from the window's last record or its trigger.
	keep?: [...#Field]
	// Makes windows [start, start + size), as aggregate does.
	size?: #Duration
	// Makes windows of this many records.
	count?: int & >0
	// From one window's start to the next: a duration with size, a number of records
	// with count. The default is the window's length.
	step?: #Duration | int & >0
	// Ends a window when this long passes without a record. With count, counting then starts afresh.
	gap?: #Duration
	// Makes a window from "before" a record for which this holds until "after" it.
	// Only data closes it: it outlasts a silence.
	trigger?: #Expr
	// How far the window reaches back from its trigger.
	before?: #Duration
	// How far it reaches on.
	after?: #Duration
	// How long after a trigger another opens no window. The default is "after".
	holdoff?: #Duration
	// Within the holdoff, a trigger with a higher value of this moves the open window to itself.
	peak?: #Expr
	// Windows with fewer records are dropped and counted as "too_short". The default
	// is count, so that only whole windows pass, or else 1.
	min?: int & >0
	// The most records held. A window by gap ends there; others reject further records.
	max: *100_000 | int & >0
}

example: {
	sources: accel: schema: sv: number
	nodes: around: {op: "window", from: "accel", trigger: "sv > 3", before: "20ms", after: "40ms"}
	input: accel: [{time: 0, sv: 1}, {time: 20, sv: 0.2}, {time: 40, sv: 4}, {time: 60, sv: 2}, {time: 80, sv: 1}]
	output: [{time: 80, sv: [0.2, 4, 2], times: [0, 0.02, 0.04], trigger: 1}]
}
