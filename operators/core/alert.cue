// Raises an alert when a condition holds, and resolves it when it has cleared. A
// condition holds until a record says otherwise: neither silence nor a missing value
// raises or resolves anything. A "rise" or "message" that fails does not stop the
// alert, and is counted as "failed_details".
//
// Output: id (the same for all records of one episode, and in every replay), kind,
// severity, message, state ("firing" or "resolved"), and the kept fields, which are
// optional. State: the open alert. Its key does not expire.
#Operator: {
	from!: #Ref
	// The condition.
	when!: #Expr
	// What the alert is about, such as "fall".
	kind!: string & !=""
	// How urgent it is.
	severity!: #Severity
	// How long the condition must hold first. This time passes in silence too.
	for?: #Duration
	// Resolves the alert, unless "when" holds too. The default is that "when" is false.
	// Set it apart from "when" for a value that hovers at the threshold.
	clear?: #Expr
	// How long the records must show that the alert has cleared.
	clearFor?: #Duration
	// How long after an alert is resolved no other is raised. If the condition holds
	// at the end of that time, one is raised then.
	cooldown?: #Duration
	// Conditions that raise the severity, by severity: {critical: "still"}. A rise is
	// one more firing record with the same id. Severity never falls.
	rise?: [string]: #Expr
	// Marks a record, for which "when" holds, as a new event: an open alert is
	// resolved and another is raised at once.
	anew?: #Expr
	// The text, with {expression} parts. The default is the kind.
	message?: string
	// Input fields to pass on, such as the room, as they were when the alert last fired.
	keep?: [...#Field]
	// A string or int field. Each of its values, up to 1,000 a key, has an alert of its own. It is kept.
	per?: #Field
}

example: {
	sources: pulse: schema: bpm: int
	nodes: fast: {
		op:       "alert"
		from:     "pulse"
		when:     "bpm > 100"
		for:      "10s"
		clear:    "bpm < 90"
		kind:     "tachycardia"
		severity: "warning"
		rise: critical: "bpm > 150"
		message: "Pulse is {bpm}"
	}
	input: pulse: [{time: 0, bpm: 110}, {time: 15000, bpm: 95}, {time: 20000, bpm: 160}, {time: 30000, bpm: 80}]
	output: [
		{time: 10000, state: "firing", severity: "warning", message: "Pulse is 110"},
		{time: 20000, state: "firing", severity: "critical", message: "Pulse is 160"},
		{time: 30000, state: "resolved"},
	]
}
