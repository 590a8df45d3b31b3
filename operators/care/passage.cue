// Finds passages through doors that have two barriers, one behind the other. Blocking one
// and then the other is a passage, and one alone is none. Someone who blocks both and then
// backs out has passed twice, and is where they started. A device need not report that a
// barrier is clear again. Each door is followed on its own.
//
// Output, for the record that completes a passage: its fields, and inward (a bool).
// State: the barriers of each door that has been used within the last hour.
#Operator: {
	from!: #Ref
	// The string field that names the door. A record that lacks this or either of the next two gives nothing.
	door!: #Field
	// Whether the record is of the inner barrier.
	inner!: #Expr
	// Whether the barrier is blocked.
	blocked!: #Expr
	// The longest time from one barrier to the other.
	within: *"5s" | #Duration
}

example: {
	sources: beam: schema: {room: string, side: string, blocked: bool}
	nodes: through: {op: "passage", from: "beam", door: "room", inner: "side == 'inner'", blocked: "blocked"}
	input: beam: [
		{time: 0, room: "bath", side: "outer", blocked: true},
		{time: 200, room: "kitchen", side: "inner", blocked: true},
		{time: 400, room: "bath", side: "inner", blocked: true},
		{time: 600, room: "bath", side: "inner", blocked: false},
		{time: 800, room: "bath", side: "outer", blocked: false},
	]
	output: [{time: 400, room: "bath", inward: true}, {time: 600, room: "bath", inward: false}]
}
