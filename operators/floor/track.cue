// Follows contours or groups from frame to frame. Each is matched to the track
// whose velocity has brought it nearest, and two tracks that merge keep their
// course, so that people who cross keep their identity. To follow one person by several
// sensors, take `estimate`.
//
// Output: the input's fields, with these added to each item of the list: `id`; `age`
// (s); `speed` (m/s); `travel`, the length of its path, sway included (m); and
// `still`, the time since it last moved by 5 mm (s). State: about 110 bytes a track.
#Operator: {
	from!: #Ref
	// The list, whose items have x, y and weight.
	field: *"groups" | #Field
	// The furthest that an item is from where its track is expected, in cm.
	reach: *100 | number & >0
	// How many frames in a row a track may be missed.
	missed: *20 | int & >=0 & <=1000
}
example: {
	sources: frame: {schema: cells: [...[...number]], fields: cells: {rows: 1, cols: 5}}
	nodes: found: {op: "contours", from: "frame", pitch: 10}
	nodes: followed: {op: "track", from: "found", field: "contours", reach: 15}
	nodes: named: {op: "map", from: "followed", set: ids: "map(contours, .id)"}
	input: frame: [{time: 0, cells: [[0, 0, 0, 1, 0]]}, {time: 100, cells: [[1, 0, 0, 0, 1]]}]
	output: [{time: 0, ids: [1]}, {time: 100, ids: [2, 1]}]
}
