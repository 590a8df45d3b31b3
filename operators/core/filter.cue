// Drops the records for which a condition does not hold.
//
// Output: the input's fields. State: none.
#Operator: {
	from!: #Ref
	// The condition. A record for which it is missing is dropped.
	where!: #Expr
}

example: {
	sources: accel: schema: x: number
	nodes: big: {op: "filter", from: "accel", where: "x > 1"}
	input: accel: [{time: 0, x: 0.5}, {time: 20, x: 2}]
	output: [{time: 20, x: 2}]
}
