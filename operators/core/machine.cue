// Runs a timed state machine for each key. A record first runs the state's "set",
// and then takes at most one transition: the first whose condition holds.
//
// Expressions see the input's fields, the variables, state, previous (the state
// before) and elapsed (seconds in the state); if the input has a field of one of
// those three names, the machine's own is _state, _previous or _elapsed. A time limit
// has no record, so its expressions see the kept fields in place of the input's.
//
// Output: state, previous, elapsed (after a transition, the time spent in previous),
// the variables and the kept fields. State: one value for each of those.
#Operator: {
	from!: #Ref
	// The states, by name.
	states!: [string]: {
		// Variables to set, in order, for each record that comes in this state.
		set?: #Assignments
		// The transitions out of this state, in order of priority.
		on?: [...#Transition]
	}
	// Transitions that every state has, after its own.
	on?: [...#Transition]
	// The state of a new key. The default is the first.
	initial?: string
	// The variables with their initial values; null is missing. Each takes the type
	// and unit of what is assigned to it.
	vars?: [string]: _
	// Input fields whose latest value is remembered and passed on.
	keep?: [...#Field]
	// When to emit: at transitions that have "to", only at those marked, or also for every record.
	emit: *"transitions" | "marked" | "records"
}

// A missing result leaves a variable as it is, and null resets it to its initial value.
#Assignments: [string]: #Expr | null

#Transition: {
	// The condition: tested on each record, or with "after", once at that moment.
	when?: #Expr
	// How long the condition must have held, from record to record.
	for?: #Duration
	// A time limit: how long after the state was entered. Only data proves that it has passed.
	after?: #Duration
	// Lets the time limit pass in silence too. After 10,000 time limits without a
	// record, the machine waits for one, and counts that as "stalled".
	deadline?: bool
	// The next state; entering the same one again restarts its time. Without it the machine stays.
	to?: string
	// Variables to set, in order.
	set?: #Assignments
	// Whether to emit a record, in place of what the machine's own "emit" says.
	emit?: bool
}

example: {
	sources: door: schema: open: bool
	nodes: watch: {
		op:   "machine"
		from: "door"
		vars: openings: 0
		states: {
			closed: on: [{when: "open", to: "opened", set: openings: "openings + 1"}]
			opened: on: [{when: "!open", to: "closed"}, {after: "1m", deadline: true, to: "ajar"}]
			ajar: on: [{when: "!open", to: "closed"}]
		}
	}
	input: door: [{time: 0, open: false}, {time: 1000, open: true}, {time: 90000, open: false}]
	output: [
		{time: 1000, state: "opened", openings: 1},
		{time: 61000, state: "ajar", elapsed: 60},
		{time: 90000, state: "closed", previous: "ajar"},
	]
}
