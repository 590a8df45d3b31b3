// Reports a key whose input has stopped: once for each silence, at the time of
// its last record plus "after".
//
// Output: silent, and since (the time of that last record, in nanoseconds).
// State: one time.
#Operator: {
	from!: #Ref
	// How long without a record is a silence.
	after!: #Duration
	// Keys that are watched from the start, even if they never send anything.
	keys?: [...string & !=""]
	// Also emits a record, with silent false, when data returns. An alert node
	// needs that to resolve its alert.
	resume: *false | bool
}

example: {
	sources: tag: schema: volts: number
	nodes: quiet: {op: "silence", from: "tag", after: "30s", resume: true}
	input: tag: [{time: 0, volts: 3}, {time: 10000, volts: 3}, {time: 200000, volts: 3}]
	output: [{time: 40000, silent: true}, {time: 200000, silent: false}]
}
