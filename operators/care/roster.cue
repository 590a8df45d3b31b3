// Keeps the set of those who are present under a key, such as the residents in a room.
//
// Output: the input's fields, and members, a sorted list that takes the record into
// account. State: each member's name and time.
#Operator: {
	from!: #Ref
	// The string field that names who comes or goes. A record without it only reads the list.
	member!: #Field
	// Whether the member is now present. If this is missing, nothing changes.
	present: *"true" | #Expr
	// A member who has not been confirmed for this long is gone.
	maxAge!: #Duration
}

example: {
	sources: door: schema: {who?: string, enters?: bool}
	nodes: room: {op: "roster", from: "door", member: "who", present: "enters", maxAge: "1h"}
	input: door: [
		{time: 0, who: "resident-2", enters: true},
		{time: 1000, who: "resident-1", enters: true},
		{time: 2000, who: "resident-2", enters: false},
		{time: 3601000},
	]
	output: [
		{time: 0, members: ["resident-2"]},
		{time: 1000, members: ["resident-1", "resident-2"]},
		{time: 2000, members: ["resident-1"]},
		{time: 3601000, members: []},
	]
}
