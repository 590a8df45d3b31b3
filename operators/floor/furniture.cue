// Takes furniture out of the frames of `tiles`, telling it from a body by the way it
// came. A body on the floor is someone's weight that has left the spot where they stood,
// or has landed with a jolt. Furniture is a wide load that is added gently, and is at
// rest within 1.75 s, while the people on the floor stay where they were.
//
// A piece that is pushed is found again once the floor carries nothing else. It is
// forgotten when half its weight leaves the floor, as at a reset, or has been out of
// its place for 30 s. Being still never makes anything furniture.
//
// Output: the input's fields, with `contours` and `load` less the furniture; `furniture`,
// its weight (kg); and `pushed`, while it slides. State: about 400 bytes a loaded tile.
#Operator: {
	from!: #Ref
	// The least weight of a piece, in kg. Less than this beside the furniture is nobody.
	minWeight: *25 | number & >0
}
example: {
	sources: kg: schema: {tile: int, a: number, b: number, c: number, d: number}
	nodes: floor: {op: "tiles", from: "kg", map: rows: [[1, 2, 3, 4]]}
	nodes: people: {op: "furniture", from: "floor"}
	input: kg: [
		{time: 0, tile: 1, a: 20, b: 20, c: 20, d: 20},
		{time: 250, tile: 1, a: 20, b: 20, c: 20, d: 20},
		{time: 500, tile: 2, a: 5, b: 5, c: 5, d: 5},
		{time: 500, tile: 4, a: 5, b: 5, c: 5, d: 5},
		for ms in [750, 1000, 1260] {time: ms, tile: 1, a: 20, b: 20, c: 20, d: 20},
	]
	output: [{load: 80}, {load: 80}, {load: 120, furniture: 0}, {load: 120}, {time: 1250, load: 80, furniture: 40}]
}
