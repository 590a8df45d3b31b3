// Its input was written by `replay --export`, with a warm-up and a rejected message.
name:       "export"
partitions: 1

sources: pulse: schema: bpm: int
nodes: stat: {op: "aggregate", from: "pulse", size: "30s", set: n: "count()"}
sinks: stat: from: "stat"
