// Says which of several receivers hears a transmitter best. A receiver's level is its
// highest of the recent past, since a body or a wall only ever weakens a signal. Only
// past records count, and each gives one result.
//
// Output: the input's fields, strongest (the receiver's name) and the level
// at which it last led; with "names",
// also levels, a vector in their order, which is a fingerprint for `classify`.
// State: the falling levels of each receiver within the window.
#Operator: {
	from!: #Ref
	// The string field that names the receiver. A record without it or a level gives nothing.
	by!: #Field
	// The field with the signal's strength.
	level!: #Field
	// How long a level counts.
	within: *"3s" | #Duration
	// A receiver takes over at once if it leads by more than this.
	margin: *0 | number & >=0
	// With a smaller lead, it takes over once it has led for this long.
	patience: *"10s" | #Duration
	// When the strongest is no longer heard, one that is weaker than it was by more than
	// this waits for another "within", so that a few lost records change nothing. In both
	// waits, a pause between records counts as a second at most.
	drop?: number & >=0
	// The receivers of the fingerprint.
	names?: [string, ...string]
	// The level, in a fingerprint, of a receiver that has heard nothing.
	unheard: *-110 | number
}

example: {
	sources: radio: schema: {beacon: string, rssi: number}
	nodes: nearest: {op: "strongest", from: "radio", by: "beacon", level: "rssi", margin: 3, names: ["hall", "bath"]}
	input: radio: [
		{time: 0, beacon: "hall", rssi: -60},
		{time: 1000, beacon: "bath", rssi: -58},
		{time: 2000, beacon: "hall", rssi: -80},
		{time: 3000, beacon: "bath", rssi: -65},
	]
	output: [
		{time: 0, strongest: "hall", levels: [-60, -110]},
		{time: 1000, strongest: "hall", levels: [-60, -58]},
		{time: 2000, strongest: "hall", level: -60},
		{time: 3000, strongest: "bath", levels: [-80, -58]},
	]
}
