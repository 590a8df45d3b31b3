// Combines a record with the latest record of each other input of its key. It
// never waits for a later one, so a quiet sensor holds nothing up. A backlog is
// combined with the latest values known. It suits inputs with rates of their own, such as
// a pulse and a room. For inputs that each speak once of the same moment, such as
// windows of one size and step, `fuse` waits for them all and uses each record once.
//
// Output: a struct for each input, under its label, with that input's fields and
// time. A record that lacks a required partner gives nothing, unless the partner
// follows with the same time. The next record counts it as "unmatched".
// State: the latest record of each input.
#Operator: {
	from!: [string]: #Ref
	// How old a partner may be: one age for all inputs, or one for each label.
	// "0", which is also the age of a label left out, joins records of the same time only.
	maxAge!: #Duration | {[string]: #Duration}
	// The inputs whose records cause output. The default is all of them.
	on?: [string, ...string]
	// The inputs that may be absent or too old. Their fields are then missing.
	optional?: [...string]
	// Puts all fields side by side, in place of a struct for each input. Their names must differ.
	flat: *false | bool
}

example: {
	sources: {
		pulse: schema: bpm: int
		place: schema: room: string
	}
	nodes: both: {op: "join", from: {pulse: "pulse", place: "place"}, on: ["pulse"], optional: ["place"], maxAge: "5s", flat: true}
	input: {
		place: [{time: 0, room: "hall"}]
		pulse: [{time: 1000, bpm: 70}, {time: 9000, bpm: 72}]
	}
	output: [{time: 1000, bpm: 70, room: "hall"}, {time: 9000, bpm: 72}]
}
