package homecare

// The eight bytes in which a beacon passes on what it hears from a tag, for the
// `frame` of a TCP input. Charlon et al. give the order of the fields and the
// emergency codes only; the parameters' defaults are ours.
#Frame: {
	// The first and the last byte.
	#start: *0x02 | int
	#stop:  *0x03 | int
	// The byte order of the battery's reading, and the volts of one step in it.
	order:  *"big" | "little"
	#volts: *0.001 | number

	parts: [
		{mark: [#start]},
		{field: "beacon"},
		{field: "tag"},
		{field: "rssi", type: "i8"},
		{field: "volts", type: "u16", scale: #volts},
		// 0xAA is a fall, and 0xBB a fall after which the wearer lies still.
		{field: "emergency"},
		{mark: [#stop]},
	]
}
