// Says who is on a floor: judges each group to be a person lying, a person upright
// or neither, smooths that over time, and chooses the group that matters most.
// The three expressions read a group's fields, `down` and `impact`.
//
// Output: the input's fields; those of the chosen group (zero or missing on an empty
// floor), which is the first by rank among those lying, else those upright, else
// all; `people`, and `others` for those upright; `share`, the smoothed share of
// frames with someone lying; `lying`, from when that rises to 0.6 until it falls to
// 0.15; `down`, the time spent lying (s); and `impact`, the highest pressure of the
// last 4 s, which is held while someone lies (N/cm²). State: about 60 bytes.
#Operator: {
	from!: #Ref
	// The list of groups.
	field: *"groups" | #Field
	// Holds for a group that is a person lying.
	lying!: #Expr
	// Holds for a group that is a person walking, standing or sitting.
	upright!: #Expr
	// Among groups of one kind, the one with the highest value is chosen.
	rank: *"weight" | #Expr
	// The time constant of the smoothing.
	settle: *"1s" | #Duration
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 6}}
	nodes: found: {op: "contours", from: "frame", pitch: 30}
	nodes: near: {op: "group", from: "found", pitch: 30, reach: 30}
	nodes: who: {op: "occupants", from: "near", lying: "length > 100", upright: "weight > 30", settle: "0"}
	input: frame: [{time: 0, cells: [[0, 0, 0, 0, 0, 0.8]]}, {time: 1000, cells: [[0.2, 0.2, 0.2, 0.2, 0, 0.8]]}]
	output: [{time: 0, people: 1, lying: false, x: 1.65}, {time: 1000, people: 2, others: 1, lying: true, x: 0.6}]
}
