// Adds fields from a table in the pipeline: a resident's limits, a beacon's room.
//
// Output: the input's fields and the table's, which replace any of the same name.
// A field is optional if a record can end up without it. Records that are not in
// the table are counted as "misses". State: none.
#Operator: {
	from!: #Ref
	// The rows by name: structs, or plain values if "as" is given.
	table: [string]: _
	// Gives the name of the row, as a string or an int.
	by: *"key" | #Expr
	// The field that takes the whole row.
	as?: #Field
	// The row for names that are not in the table. It also fills in what a row leaves out.
	default?: _
	// What happens to a record that is not in the table.
	unknown: *"keep" | "drop" | "reject"
	// The units of the table's fields.
	units?: [string]: string
}

example: {
	sources: beacon: schema: {beacon: string, rssi: number}
	nodes: placed: {
		op:   "lookup"
		from: "beacon"
		by:   "beacon"
		table: {b1: {room: "bedroom", floor: -70}, b2: room: "bathroom"}
		default: {room: "unknown", floor: -90}
	}
	input: beacon: [{time: 0, beacon: "b1", rssi: -60}, {time: 10, beacon: "b2", rssi: -75}, {time: 20, beacon: "b9", rssi: -50}]
	output: [{time: 0, room: "bedroom", floor: -70}, {time: 10, room: "bathroom", floor: -90}, {time: 20, room: "unknown", floor: -90}]
}
