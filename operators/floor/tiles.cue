// Assembles tiles' messages (`tile`, and `a` to `d` in kg) into frames of the floor,
// averaging each tile over a period. A tile that is not on the map is rejected. This gives
// the load on the floor, and `tremor` its vibration.
//
// Output, at the end of each period that had a message: `cells`, the weight on each
// place of the map (kg); `contours`, each loaded tile as a point at its centre of
// pressure and with its `tile`, for `furniture` and `group`; `load`, the total (kg);
// `tile`, the most loaded or 0, with `top`, its weight (kg), and `dwell`, how long it has
// been that (s); `line`, the most loaded tiles that follow each other in a row or column;
// and `stopped`, the tiles that were heard and send no more, or "".
// State: 45 bytes a tile.
#Operator: {
	from!: #Ref
	// Where the tiles lie.
	map: #TileMap
	// Periods a second.
	rate: *4 | number & >=0.01 & <=100_000
	// A lighter tile is empty, in kg.
	minWeight: *2.5 | number & >0
	// How long a tile keeps its weight when its messages are lost.
	maxAge: *"2s" | #Duration
	// A tile that sends nothing for this long is listed in `stopped`.
	silence: *"30s" | #Duration
}
example: {
	sources: kg: schema: {tile: int, a: number, b: number, c: number, d: number}
	nodes: floor: {op: "tiles", from: "kg", map: rows: [[1, 2, 3]]}
	input: kg: [
		{time: 0, tile: 1, a: 5, b: 5, c: 5, d: 5},
		{time: 0, tile: 2, a: 20, b: 0, c: 0, d: 30},
		{time: 260, tile: 3, a: 0, b: 0, c: 0, d: 0},
	]
	output: [{time: 250, cells: [[20, 50, 0]], load: 70, tile: 2, top: 50, line: 2}]
}
