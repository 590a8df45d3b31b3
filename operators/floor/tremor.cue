// Makes one vibration signal of the whole floor from its tiles' accelerometers
// (`tile`, `x`, `y`, `z`): in each period, the reading furthest from its own level
// at rest. Features are then computed once for the floor instead of once a tile.
// A tile that is not on the map is rejected. For the load on the floor, take `tiles`.
//
// Output, at the end of each period that had a message: `shake`, that deviation with
// its sign, in the input's unit, and its `tile`. State: 26 bytes a tile.
#Operator: {
	from!: #Ref
	// Where the tiles lie.
	map: #TileMap
	// Periods a second.
	rate: *50 | number & >=0.01 & <=100_000
}
example: {
	sources: vibration: schema: {tile: int, x: number, y: number, z: number}
	nodes: floor: {op: "tremor", from: "vibration"}
	input: vibration: [
		{time: 0, tile: 7, x: 46, y: 18, z: -72},
		{time: 20, tile: 7, x: 50, y: 18, z: -472},
		{time: 40, tile: 7, x: 46, y: 18, z: -72},
	]
	output: [{time: 20, shake: 0}, {time: 40, shake: -200, tile: 7}]
}
