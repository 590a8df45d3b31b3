package schemas

// Where the tiles of a floor lie. A tile's load cells a, b, c and d are at its
// corners (0, 0), (1, 0), (1, 1) and (0, 1). The default is the flat of 104 tiles
// at Inria Nancy.
#TileMap: {
	// The side of a tile, in metres.
	size: *0.6 | number & >0
	// The tiles' numbers, row by row from y = 0 and column by column from x = 0.
	// 0 stands where there is no tile.
	rows: *[
		[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
		[12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22],
		[23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33],
		[34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44],
		[45, 46, 47, 48, 49, 50, 51, 52, 53, 54, 55],
		[71, 72, 73, 74, 0, 0, 91, 92, 56, 57, 58],
		[75, 76, 77, 78, 0, 0, 93, 94, 59, 60, 61],
		[79, 80, 81, 82, 0, 95, 96, 97, 62, 63, 64],
		[83, 84, 85, 86, 98, 99, 100, 101, 65, 66, 67],
		[87, 88, 89, 90, 0, 102, 103, 104, 68, 69, 70],
	] | [...[...int & >=0]]
}
