name: "steady"

sources: pulse: schema: bpm: number
nodes: moved: {op: "deadband", from: "pulse", field: "bpm", by: 5}
sinks: moved: from: "moved"

tests: "small steps add up": {
	input: pulse: [{time: "0s", bpm: 70}, {time: "1s", bpm: 73}, {time: "2s", bpm: 76}]
	expect: moved: [{bpm: 70}, {bpm: 76}]
}
