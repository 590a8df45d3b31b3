// Passes on a record only when something has changed. To find a shift in a noisy
// number, take `changepoint`.
//
// Output: the input's fields. State: the last value of each expression.
#Operator: {
	from!: #Ref
	// What to watch: one expression or several. A missing value is no change.
	of!: #Expr | [#Expr, ...#Expr]
	// How far a number may move, from its value at the last change, and still count as unchanged.
	tolerance: *0 | number & >=0
	// Whether a key's first value counts as a change.
	initial: *true | bool
	// A field to add, which holds the value that the first expression had before.
	previous?: #Field
}

example: {
	sources: place: schema: room: string
	nodes: moved: {op: "change", from: "place", of: "room", previous: "left"}
	input: place: [{time: 0, room: "bed"}, {time: 1000, room: "bed"}, {time: 2000, room: "bath"}]
	output: [{time: 0, room: "bed"}, {time: 2000, room: "bath", left: "bed"}]
}
