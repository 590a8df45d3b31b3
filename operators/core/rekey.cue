// Moves records to another key, or to several: from a tag to its resident, from a
// room to everyone in it.
//
// Output: the input's fields. State: none.
#Operator: {
	from!: #Ref
	// Gives the new key, or a list of up to 1,000. A missing or empty key rejects
	// the record; an empty list drops it and is counted as "no_key".
	to!: #Expr
	// A field to add, which holds the old key.
	as?: #Field
}

example: {
	sources: badge: schema: resident: string
	nodes: seen: {op: "rekey", from: "badge", to: "resident", as: "door"}
	input: badge: [{time: 0, resident: "resident-1"}]
	output: [{time: 0, resident: "resident-1"}]
}
