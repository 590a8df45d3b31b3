// Turns the raw counts of a tile's four load cells, fields a to d, into kilograms.
// The field `tile` is the tile's number, or an address that ends in it. A tile that
// is not on the map is rejected. For any other sensor, take `calibrate`.
//
// A cell's zero is given, or else is the mean of its first readings. From there
// it follows drift while the tile is empty, and starts afresh when the tile weighs
// less than nothing, because something stood on it at first.
//
// Output: `tile`, as a number, and `a`, `b`, `c` and `d` (kg). State: 110 bytes a tile.
#Operator: {
	// The messages, or the messages and a stream of which any record zeroes all tiles.
	from!: #Ref | {readings!: #Ref, reset!: #Ref}
	// Where the tiles lie.
	map: #TileMap
	// Kilograms a count.
	gain: *0.1335 | number & >0 & <=1000
	// The calibration of single tiles, by number, for cells a to d: what they read
	// when empty, and their kilograms a count. A changed zero applies to new keys;
	// send a reset for those that are running.
	cells: [string]: {
		zero?: [number, number, number, number]
		gain?: [number, number, number, number]
	}
	// How long the first readings are averaged.
	tareFor: *"1s" | #Duration
	// A tile within this many kg of zero is empty, and within as many of its last load is steady.
	tolerance: *2 | number & >0
	// A load that is steady for this long is zeroed as furniture. "0" is never.
	after: *"0" | #Duration
}
example: {
	sources: raw: schema: {tile: string, a: number, b: number, c: number, d: number}
	nodes: kg: {op: "gauge", from: "raw"}
	input: raw: [
		{time: 0, tile: "192.168.1.40", a: 1920, b: 1919, c: 2174, d: 1212},
		{time: 2000, tile: "192.168.1.40", a: 2120, b: 2019, c: 2174, d: 1312},
	]
	output: [{time: 0, tile: 40, a: 0}, {time: 2000, tile: 40, a: 26.7, b: 13.35, c: 0, d: 13.35}]
}
